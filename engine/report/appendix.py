"""The back of the report: findings, assumptions, work lists, and how to repeat the study."""

from __future__ import annotations

import shlex
from collections import Counter

import numpy as np

from ..markup import Html, columns_of, counted, grid, number, tag
from ..tables.table import cells
from .content import Content

_TOP_FINDINGS = 5
_MOST_STOPS = 1500


def findings(content: Content) -> list[Html | None]:
    """What was wrong in the layers, counted, and the worst of it in full."""
    table = content.tables["findings"]
    title = tag("h2", "What was found in the data")
    if not len(table):
        return [title, tag("p", "Nothing had to be mended, and every customer is fed.")]
    counts = Counter(zip(table["finding"].tolist(), table["severity"].tolist()))
    serious = table["message"][table["severity"] != "info"][:_TOP_FINDINGS]
    return [
        title,
        grid(
            {
                "Finding": [name.replace("_", " ").capitalize() for name, _ in counts],
                "Severity": [severity for _, severity in counts],
                "Places": list(map(number, counts.values())),
            }
        ),
        tag("p", "The layer 'findings' marks each place. These matter most:")
        if len(serious)
        else None,
        tag("ol", [tag("li", message) for message in serious]),
    ]


def assumptions(content: Content) -> list[Html]:
    """All that the run assumed or warned of."""
    parts = [tag("h2", "Assumptions and placeholders")]
    for level, title in (("assumption", None), ("warning", "Warnings")):
        said = [tag("li", text) for kind, text in content.notes if kind == level]
        parts += [tag("h3", title)] if title and said else []
        parts += [tag("ul", said)] if said else []
    return parts


def work_lists(content: Content) -> list[Html | None]:
    """Each crew's stops, for as many crews as fit a report."""
    jobs = content.tables.get("jobs")
    if jobs is None or not len(jobs):
        return []
    asset = [
        f"Span {span}" if node is None else f"Pole {node}"
        for node, span in zip(cells(jobs["node_id"]), cells(jobs["span_id"]))
    ]
    jobs = jobs.with_columns({"asset": np.array(asset, dtype=object)})
    crew = np.ma.filled(jobs["crew"], 0)
    crews, lists, listed = list(dict.fromkeys(crew.tolist())), [], 0
    for one in crews:
        if listed >= _MOST_STOPS:
            break
        stops = jobs.take(crew == one)
        listed += len(stops)
        columns = columns_of(
            stops,
            ("Stop", "order", number),
            ("Repair", "asset", str),
            ("Arrive (h)", "arrive_h", lambda hour: number(hour, 1)),
            ("Finish (h)", "finish_h", lambda hour: number(hour, 1)),
        )
        lists.append(
            grid(columns, f"Crew {one}, from {stops['depot'][0]}" if one else "Out of reach")
        )
    rest = f" The layer 'jobs' has the lists of {counted(len(crews) - len(lists), 'more crew')}."
    return [
        tag("h2", "Work lists for the median storm"),
        tag("p", "Hours count from the end of the storm.", rest * (len(crews) > len(lists))),
        tag("div", lists, class_="lists"),
    ]


def inputs(content: Content) -> list[Html]:
    """Every parameter that has a value, and the command that runs the study again."""
    settings = content.settings
    words = [shlex.quote(f"{setting.name}={setting.value}") for setting in settings]
    command = ["qgis_process run gridbrace:study --", *words, "OUTPUT=study.gpkg REPORT=study.html"]
    return [
        tag("h2", "How to repeat this study"),
        tag(
            "p",
            "The same inputs and seed give the same storms. A slower computer may stop a search "
            "at its time limit, with a slightly different plan.",
        ),
        grid({"Input": [one.label for one in settings], "Value": [one.shown for one in settings]}),
        tag("pre", " ".join(command)),
    ]
