"""A plot against time for every recorded quantity, in the room that the page has left."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fswsim.inputs import units
from fswsim.report.figures import axis, colour
from fswsim.report.page import Page
from fswsim.report.series import Line, batches, thinned
from fswsim.report.subject import Subject, TimeAxis
from fswsim.results.stored import StoredTopic
from scheduler.errors import InputError

FEWEST_POINTS, MOST_POINTS = 64, 4000  # of a line
POINT_BYTES, LINE_BYTES = 22, 900  # at worst: two doubles in base 64, and a card of its own
DASHES = "solid", "dash", "dot", "dashdot", "longdash", "longdashdot"


class Curve(NamedTuple):
    run: int  # its place among the subjects
    name: str
    line: Line


def add(page: Page, subjects: Sequence[Subject], time: TimeAxis) -> None:
    names = dict.fromkeys(name for subject in subjects for name in subject.topics)
    lines_left = sum(len(_numeric(topic)) for s in subjects for topic in s.topics.values())
    # The truth comes first, and the topics of all spacecraft before the lesser ones of any.
    for name in sorted(names, key=lambda name: (_rank(name), name)):
        share = (page.room // max(lines_left, 1) - LINE_BYTES) // POINT_BYTES
        points = min(max(share, FEWEST_POINTS), MOST_POINTS)
        found: dict[tuple[str, str], tuple[str, list[Curve]]] = {}
        for run, subject in enumerate(subjects):
            if topic := subject.topics.get(name):
                lines_left -= len(_numeric(topic))
                for column, unit, line in _lines(topic, points):
                    note = topic.notes[column]
                    curves = found.setdefault((note["quantity"], unit), (note["doc"], []))[1]
                    curves.append(Curve(run, column, line))
        for (quantity, unit), (doc, curves) in found.items():
            page.figure(f"{name}.{quantity}", figure(subjects, time, curves, unit), doc, timed=True)


def figure(
    subjects: Sequence[Subject], time: TimeAxis, curves: Sequence[Curve], unit: str
) -> dict[str, Any]:
    """A colour for each name and a dash for each run; with only one name, a colour for each run."""
    names = list(dict.fromkeys(curve.name for curve in curves))
    data = [
        {
            "name": subjects[run].named(name) if names[1:] else subjects[run].label or name,
            "x": time.place(t),
            "y": values,
            "mode": "lines" if len(t) > 1 else "markers",
            "line": {
                "color": colour(names.index(name) if names[1:] else run),
                "dash": DASHES[run % len(DASHES)],
                "shape": "linear" if values.dtype.kind == "f" else "hv",
            },
        }
        for run, name, (t, values) in curves
    ]
    layout = {"xaxis": time.layout(), "yaxis": axis(unit, **_level(curves))}
    return {"data": data, "layout": layout | {"showlegend": bool(names[1:] or subjects[1:])}}


def _level(curves: Sequence[Curve]) -> dict[str, Any]:
    """A value that changes only by rounding is drawn level."""
    values = np.concatenate([curve.line[1] for curve in curves]).astype(float)
    least, greatest = values.min(), values.max()
    margin = 1e-3 * abs(greatest)
    return (
        {"range": [least - margin, greatest + margin]} if greatest - least < 1e-8 * margin else {}
    )


def _rank(topic: str) -> int:
    truth = "attitude", "orbit", "cmg", "battery"
    name = topic.rpartition(".")[2]
    return truth.index(name) if name in truth else len(truth)


def _numeric(topic: StoredTopic) -> list[str]:
    """A choice is a band of the timeline instead."""
    own = (field for field in topic.schema if "quantity" in topic.notes[field.name])
    return [field.name for field in own if not pa.types.is_dictionary(field.type)]


def _lines(topic: StoredTopic, points: int) -> Iterator[tuple[str, str, Line]]:
    for column, (t, values) in thinned(batches(topic, _numeric(topic)), topic.rows, points).items():
        unit = topic.notes[column]["unit"]
        try:
            shown = topic.notes[column]["shown"] or units.readable(unit)
            if shown != unit:
                unit, values = shown, units.convert(values, unit, shown)
        except InputError:  # a user's message may have a unit of its own making
            pass
        yield column, unit, (t, values)
