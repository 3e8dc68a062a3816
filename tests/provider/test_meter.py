from itertools import pairwise

import pytest
from qgis.core import QgsProcessingFeedback

from gridbrace.processing_provider.qgis_host import feedback


@pytest.fixture
def watched(monkeypatch):
    """A meter, a way to work for some seconds, and each (time, value) that QGIS passes on."""
    clock, moves, told = [0.0], [], QgsProcessingFeedback()
    monkeypatch.setattr(feedback, "monotonic", lambda: clock[0])
    told.progressChanged.connect(lambda value: moves.append((clock[0], value)))
    meter = feedback.Meter(told)

    def work(seconds):
        for _ in range(4 * seconds):
            clock[0] += 0.25
            meter.working.check()

    return meter, work, moves


def test_the_bar_moves_while_work_only_checks_in(watched):
    meter, work, moves = watched
    meter.reading.step(1)
    work(20)
    meter.working.step(0.5)
    work(20)
    assert max(later[0] - earlier[0] for earlier, later in pairwise(moves)) == 0.75
    assert moves[-1][0] > 39
    assert all(later[1] > earlier[1] for earlier, later in pairwise(moves))


def test_the_bar_stays_near_the_truth(watched):
    meter, work, moves = watched
    meter.reading.step(1)
    work(1000)
    assert 24 < moves[-1][1] <= 25
    meter.working.step(1)
    meter.writing.step(0.9)
    assert moves[-1][1] == pytest.approx(97)
    work(1000)
    assert moves[-1][1] < 100
