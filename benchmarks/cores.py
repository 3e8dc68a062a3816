"""Scenario work on two cores beside the same run held to one: ``python -m benchmarks.cores``."""

from __future__ import annotations

import os
from typing import Any

from gridbrace.processing_provider.algorithms.study.sample import SAMPLE_LAYERS

from . import galveston_network, scale
from .harness import Bench, Timed, bench, heading, row

TOWN = 100_000


def on_cores(count: int, here: Bench, algorithm: str, given: dict[str, Any]) -> Timed:
    """A run that may use only this many."""
    usual = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(usual)[:count])
    try:
        return here.time(algorithm, **given, OUTPUT=here.folder / "output.gpkg")
    finally:
        os.sched_setaffinity(0, usual)


def compare(here: Bench, label: str, algorithm: str, **given: Any) -> None:
    """One row."""
    one, two = (on_cores(count, here, algorithm, given) for count in (1, 2))
    row(
        *(f"`{algorithm}`", label, f"{one.seconds:.0f}", f"{two.seconds:.0f}"),
        *(f"{one.seconds / two.seconds:.2f}", f"{one.peak_mb:,.0f}", f"{two.peak_mb:,.0f}"),
        "yes" if one.run.results == two.run.results else "no",
    )


def main() -> None:
    columns = ("algorithm", "case", "one core (s)", "two (s)", "speed-up", "one (MB)", "two (MB)")
    heading("One core and two", (*columns, "same figures"))
    with bench() as here:
        network = dict(zip(("NODES", "SPANS"), galveston_network.build(here)))
        storms = {"GUST": 70, "SPAN_FAILURES": True, "SCENARIOS": 3000}
        compare(here, "Galveston, 3,000 storms", "simulateoutages", **network, **storms)
        hardening = {"GUST": 58, "BUDGET": 1_500_000, "OBJECTIVE": 1}
        compare(here, "Galveston, 58 m/s", "hardeningselection", **network, **hardening)
        layers = {"ROADS": "roads", "DEPOTS": "depots", "SITES": "staging_sites"}
        bases = {key: f"{galveston_network.SOURCE}|layername={n}" for key, n in layers.items()}
        compare(here, "Galveston, 55 m/s", "crewstaging", **network, **bases, GUST=55)

        town = here.folder / "town.gpkg"
        here.time("sampledata", POLE_COUNT=TOWN, OUTPUT=town)
        drawn = {key: f"{town}|layername={name}" for key, name in SAMPLE_LAYERS.items()}
        scale.run(here, next(scale.cases(TOWN)), drawn)
        network = scale.with_network(here, {})
        storms = {"GUST": scale.GUST, "SCENARIOS": 5000}
        compare(here, f"{TOWN:,} poles, 5,000 storms", "simulateoutages", **network, **storms)
        hardening = {"GUST": scale.GUST, "BUDGET": 100 * TOWN, "OBJECTIVE": 1}
        compare(here, f"{TOWN:,} poles", "hardeningselection", **network, **hardening)


if __name__ == "__main__":
    main()
