import numpy as np
import pytest

from gridbrace.engine.roads import shortcuts
from support.roads import drive, grid_lines


def test_drives_over_shortcuts_equal_plain_ones(monkeypatch):
    random, lines = np.random.default_rng(0), grid_lines(22)
    speed, oneway = random.uniform(20, 70, len(lines)), random.choice([0, 0, 1, -1], len(lines))
    points = [*random.uniform(0, 2100, (150, 2)), (90_000, 0)]
    travel = drive(lines, points, speed=speed, oneway=oneway)
    origins, ends = random.integers(len(points), size=(2, 400))
    plain = travel.trips(origins, ends)
    monkeypatch.setattr(shortcuts, "WORTH_SHORTCUTS", 1)
    monkeypatch.setattr(shortcuts, "GROUPS", (150, 20))
    quick = travel.trips(origins, ends)
    assert len(travel.streets.tolled.contracted(None)[0].halves)
    assert np.isinf(plain.minutes).any()
    assert quick.minutes == pytest.approx(plain.minutes)
    assert quick.km == pytest.approx(plain.km)
    assert quick.shapes.lengths() == pytest.approx(plain.shapes.lengths())
