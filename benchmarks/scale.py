"""A whole utility: each algorithm on large sample towns, beside QGIS's plain copy of its inputs.

python -m benchmarks.scale [POLES ...]
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from gridbrace.processing_provider.algorithms.study.sample import SAMPLE_LAYERS

from .harness import Bench, Timed, bench, heading, row

GUST = 50
SIZES = (100_000, 1_000_000)
_TOWN = ("POLES", "LINES", "SOURCES", "DEVICES", "CUSTOMERS")
_NETWORK = ("NODES", "SPANS")


class Case(NamedTuple):
    """An algorithm, its target, its layers, its other inputs, and the outputs that it writes."""

    algorithm: str
    target: str
    layers: tuple[str, ...]
    values: dict[str, Any]
    outputs: str


def cases(poles: int) -> Iterator[Case]:
    """The runs for a network of this size, each after those whose outputs it reads."""
    storm, budget = {"GUST": GUST}, {"BUDGET": 100 * poles}
    yield Case("buildnetwork", "3 ×, 4 GB", _TOWN, {}, "NODES SPANS FINDINGS")
    yield Case("fragilitymap", "1.5 ×, 2 GB", _NETWORK, storm, "OUTPUT SPAN_OUTPUT")
    yield Case("eorranking", "1.5 ×, 2 GB", _NETWORK, {}, "OUTPUT SPAN_OUTPUT")
    hardened = "OUTPUT CURVE HARDENED_NODES HARDENED_SPANS"
    yield Case("hardeningselection", "1.5 ×, 2 GB", _NETWORK, storm | budget, hardened)
    storms = storm | {"SCENARIOS": 200, "CREWS": poles // 1000 + 1}
    simulated = "OUTPUT CURVE SCENARIO_TABLE DAMAGE"
    yield Case("simulateoutages", "4 ×, 3 GB", _NETWORK, storms, simulated)
    budgets = {"TOTAL_BUDGET": 1500 * poles, "PERIOD_BUDGET": 150 * poles}
    yield Case("replacementplan", "6 ×, 4 GB", _NETWORK, budgets, "OUTPUT BY_YEAR")
    yield Case("study", "20 ×, 6 GB", tuple(SAMPLE_LAYERS), storm | budget, "OUTPUT REPORT")


def with_network(here: Bench, layers: Mapping[str, Any]) -> dict[str, Any]:
    """The layers, and the two that ``buildnetwork``'s case writes."""
    return {**layers, **{name: here.folder / f"{name}.gpkg" for name in _NETWORK}}


def run(here: Bench, case: Case, layers: Mapping[str, Any]) -> Timed:
    """One case, on those of its layers that are there."""
    inputs = {name: layers.get(name) for name in case.layers}
    files = {
        name: here.folder / (name + (".html" if name == "REPORT" else ".gpkg"))
        for name in case.outputs.split()
    }
    return here.time(case.algorithm, **inputs, **case.values, **files)


def waits(done: Timed) -> list[str]:
    """The longest wait for Cancel, and the longest that the bar stands, with their places."""
    return ["{:.1f} ({})".format(*done.waits(kind)[0]) for kind in ("cancel", "bar")]


def check(done: Timed) -> str:
    """A result that shows that the work was done."""
    results = done.run.results
    if "BOUND" in results:
        found = results.get("EXPECTED_OUTAGES") or results["AFTER"]
        return f"{found / results['BOUND'] - 1:.3%} above its bound"
    if "ROUTED_CUSTOMER_HOURS" in results:
        routed = "routed" if results["ROUTED_CUSTOMER_HOURS"] else "not routed"
        return f"{results['EXPECTED_FAILURES']:,.0f} failures, {routed}"
    return f"{results['FED_POLES']:,.0f} poles fed" if "FED_POLES" in results else ""


def growth(small: Timed, large: Timed) -> tuple[str, str]:
    """The larger run's time and memory over the smaller's."""
    return f"{large.seconds / small.seconds:.1f}", f"{large.peak_mb / small.peak_mb:.1f}"


def measure(here: Bench, poles: int) -> dict[str, Timed]:
    """A table for one size of town."""
    columns = ("algorithm", "seconds", "copy (s)", "× copy", "peak MB", "target", "check")
    heading(f"{poles:,} poles", (*columns, "Cancel waits (s)", "the bar stands (s)"))
    town = here.folder / "town.gpkg"
    done = here.time("sampledata", POLE_COUNT=poles, OUTPUT=town)
    row(
        "sampledata",
        f"{done.seconds:.0f}",
        "",
        "",
        f"{done.peak_mb:,.0f}",
        "4 GB",
        "",
        *waits(done),
    )
    layers = with_network(here, {key: f"{town}|layername={n}" for key, n in SAMPLE_LAYERS.items()})
    copy_seconds, runs = cache(here.copy_seconds), {"sampledata": done}
    for case in cases(poles):
        runs[case.algorithm] = done = run(here, case, layers)
        copy = sum(copy_seconds(layers[name]) for name in case.layers)
        times = (f"{done.seconds:.0f}", f"{copy:.0f}", f"{done.seconds / copy:.2f}")
        row(case.algorithm, *times, f"{done.peak_mb:,.0f}", case.target, check(done), *waits(done))
    return runs


def main(sizes: list[int]) -> None:
    """A table for each size, and one that sets the last beside the first."""
    found = []
    for size in sizes:
        with bench(watched=True) as here:
            found.append(measure(here, size))
    if len(sizes) > 1:
        heading(f"{sizes[-1]:,} poles over {sizes[0]:,}", ("algorithm", "time", "memory"))
        for algorithm, small in found[0].items():
            row(algorithm, *growth(small, found[-1][algorithm]))


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:] or SIZES])
