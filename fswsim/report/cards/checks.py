"""A plot for each check: its signal, its limit, and the moment that decided it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fswsim.inputs import units
from fswsim.report.cards import plots, results
from fswsim.report.conditions import number
from fswsim.report.evidence import EXTREMES, TALLIES, Evidence, Measured
from fswsim.report.figures import axis, colour
from fswsim.report.page import Page
from fswsim.report.subject import Subject, TimeAxis
from fswsim.results.summary import amount, first_unit, requirement

POINTS, MOST_POINTS = 40_000, 2000  # of all these plots together, and of one
TIMES = "settling_time", "first_time"  # their values and limits lie along the time axis
QUALIFIERS = "about", "level", "axis", "boresight", "window", "separation", "from", "to", "when"
HEIGHT = 290
OF_A_LOOP = "For the Bode plot, run fswsim margins."
NOT_COUNTED = "not counted"
LIMIT, FOUND, IGNORED = "#c4332b", "#1b2433", "#c3c9d4"


class Axes(NamedTuple):
    """How seconds and SI values are placed in one plot."""

    stretch: tuple[float, float]
    origin: float  # seconds
    time_unit: str
    unit: str
    shown: str

    def x(self, seconds: Any) -> Any:
        return units.convert(np.asarray(seconds) - self.origin, "s", self.time_unit)

    def y(self, values: Any) -> Any:
        values = np.asarray(values, float)
        return values if self.unit == self.shown else units.convert(values, self.unit, self.shown)


def add(page: Page, subjects: Sequence[Subject], time: TimeAxis) -> None:
    found = [(subject, *each) for subject in subjects for each in results.checks_of(subject.run)]
    names = list(dict.fromkeys(name for _, name, _, _ in found))
    points = max(min(POINTS // (len(found) or 1), MOST_POINTS), plots.FEWEST_POINTS)
    # The runs of a comparison stand side by side.
    for subject, name, check, metric in sorted(found, key=lambda each: names.index(each[1])):
        written = subject.run.manifest["mission"]["metrics"][check["metric"]]
        given = {key: value for key, value in written.items() if value is not None}  # from Python
        measured = Measured(subject, given, metric)
        title, status = subject.named(name), results.status(check)
        if measured.reduce.endswith("_margin"):
            note = f"{_told(measured, check)} {OF_A_LOOP}"
            page.figure(title, _gauge(measured, check), note, status=status)
            continue
        axes = _axes(measured, check, time)
        evidence = measured.evidence(axes.stretch, points)
        timed = measured.reduce not in TIMES and axes.stretch == (0, time.end)
        marks = _time_marks if measured.reduce in TIMES else _value_marks
        drawn = list(marks(measured, check, evidence, axes))
        layout = _layout(measured, axes, _y_axis(measured, evidence, drawn, axes))
        figure = {"data": [*_signal(evidence, axes), *drawn], "layout": layout}
        note = f"{_told(measured, check)} {evidence.caveat}".strip()
        page.figure(title, figure, note, timed=timed, status=status)


def _limits(check: dict[str, Any], result: dict[str, Any]) -> Iterator[tuple[str, float]]:
    """Each with its label."""
    for key in (key for key in ("at_least", "at_most") if check[key] is not None):
        yield f"{key.replace('_', ' ')} {amount(check[key], result)}", check[key]


def _axes(measured: Measured, check: dict[str, Any], time: TimeAxis) -> Axes:
    """The window with a margin; for a time, no more of it than shows the limit and the value."""
    (start, stop), result = measured.window, measured.result
    if start < time.end:
        stop = min(stop, time.end)
    elif stop == np.inf:  # the window never came, and has no end
        stop = 1.1 * start
    if measured.reduce not in TIMES:
        margin = 0.15 * (stop - start) or 0.05 * time.end
        stretch = max(start - margin, 0), min(stop + margin, max(time.end, stop))
        return Axes(stretch, 0, time.unit, result["unit"], result["shown"])
    limit = max(limit for _, limit in _limits(check, result))
    reach = stop - start
    if result["value"] is not None:
        reach = min(reach, 1.6 * max(result["value"], limit))
    unit = shown = ""
    if signal := measured.signal:
        topic, (column, *_) = signal
        unit, written = topic.notes[column]["unit"], units.unit_in(measured.written["below"])
        shown = first_unit(unit, written, plots.shown_in(topic, column))
    stretch = start, start + (max(reach, 1.05 * limit) or time.end)
    return Axes(stretch, start, result["shown"], unit, shown)


def _signal(evidence: Evidence, axes: Axes) -> Iterator[dict[str, Any]]:
    for name, (t, values), ink in (
        (evidence.label if evidence.caveat else NOT_COUNTED, evidence.ignored, IGNORED),
        (evidence.label, evidence.counted, colour(0)),
    ):
        if np.isfinite(values).any():
            yield {"name": name} | plots.trace((axes.x(t), axes.y(values)), color=ink)


def _rule(name: str, x: Any, y: Any, ink: str, dash: str) -> dict[str, Any]:
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": {"color": ink, "dash": dash}}


def _ring(name: str, x: Any, y: Any) -> dict[str, Any]:
    marker = {"symbol": "circle-open", "size": 12, "color": FOUND, "line": {"width": 2}}
    return {"name": name, "x": x, "y": y, "mode": "markers", "marker": marker, "cliponaxis": False}


def _value_marks(
    measured: Measured, check: dict[str, Any], evidence: Evidence, axes: Axes
) -> Iterator[dict[str, Any]]:
    result, reduce, (start, stop) = measured.result, measured.reduce, measured.window
    across = axes.x([max(start, axes.stretch[0]), min(stop, axes.stretch[1])])
    for name, limit in _limits(check, result):
        yield _rule(name, across, axes.y([limit] * 2), LIMIT, "dash")
    if (value := result["value"]) is None:
        return
    found, (t, values) = f"{measured.statistic} {amount(value, result)}", evidence.counted
    at = result.get("at")
    if reduce in ("final", "integral", "count"):
        at = min(stop, measured.subject.duration)
    if at is not None:
        yield _ring(f"{found}, at {axes.x(at):.6g} {axes.time_unit}", axes.x([at]), axes.y([value]))
        return
    yield _rule(found, across, axes.y([value] * 2), FOUND, "dot")
    if np.isfinite(values).any():
        worst = [np.nanargmax(_badness(values, reduce, check))]
        name = f"worst recorded, at {axes.x(t[worst[0]]):.6g} {axes.time_unit}"
        yield _ring(name, axes.x(t[worst]), axes.y(values[worst]))


def _badness(values: Any, reduce: str, check: dict[str, Any]) -> Any:
    least, most = check["at_least"], check["at_most"]
    if reduce in (*EXTREMES, "rms"):
        return {"least": -values, "greatest": values, "rms": abs(values)}[reduce]
    if least is not None and most is not None:
        return abs(values - (least + most) / 2)
    return -values if most is None else values


def _time_marks(
    measured: Measured, check: dict[str, Any], evidence: Evidence, axes: Axes
) -> Iterator[dict[str, Any]]:
    result, level, below = measured.result, 1.0, measured.written.get("below")
    word = "first at" if below is None else "settled at"
    if measured.signal:
        level = number(below, axes.unit)
        yield _rule(f"below {below}", axes.x(axes.stretch), axes.y([level] * 2), FOUND, "dot")
    for name, limit in _limits(check, result):
        x = axes.x([axes.origin + limit] * 2)
        yield _rule(name, x, [0, 1], LIMIT, "dash") | {"yaxis": "y2"}
    if (value := result["value"]) is not None:
        name = f"{word} {amount(value, result)}"
        yield _ring(name, axes.x([axes.origin + value]), axes.y([level]))


def _gauge(measured: Measured, check: dict[str, Any]) -> dict[str, Any]:
    """A stability margin belongs to a loop and not to a time, so it stands on a scale."""
    result = measured.result
    axes = Axes((0, 0), 0, "s", result["unit"], result["shown"])
    data = [
        _rule(name, axes.y([limit] * 2), [-1, 1], LIMIT, "dash")
        for name, limit in _limits(check, result)
    ]
    if (value := result["value"]) is not None:
        data.append(_ring(f"{measured.statistic} {amount(value, result)}", axes.y([value]), [0]))
    places = [0, *(trace["x"][0] for trace in data)]
    x = axis(axes.shown, range=[1.1 * min(places), 1.1 * max(places)])
    return {
        "data": data,
        "layout": {"xaxis": x, "yaxis": {"visible": False}, "showlegend": True, "height": 150},
    }


def _y_axis(
    measured: Measured, evidence: Evidence, marks: list[dict[str, Any]], axes: Axes
) -> dict[str, Any]:
    """Its range is that of the marks and of what counts, so that the rest cannot flatten them."""
    signal, value = evidence.counted[1], measured.result["value"]
    if not np.isfinite(signal).any():  # nothing did, or it is not known what
        signal = evidence.ignored[1]
        if value is not None and measured.reduce in EXTREMES:
            signal = (np.maximum if measured.reduce == "least" else np.minimum)(signal, value)
    values = np.concatenate([axes.y(signal), *(m["y"] for m in marks if "yaxis" not in m)])
    if not len(values := values[np.isfinite(values)]):
        return axis(axes.shown)
    if measured.reduce == "settling_time" and not measured.signal:
        return {"visible": False}
    below = marks[0]["y"][0] if "below" in measured.written else 0
    if 0 < 20 * below < values.max():  # settling takes several decades
        ends = np.log10([below / 30, 2 * values.max()]).tolist()
        return axis(axes.shown, type="log", dtick=1, range=ends)
    margin = 0.1 * (np.ptp(values) or abs(values[0]) or 10)
    whole = {"dtick": 1} if measured.reduce in TALLIES and values.max() < 6 else {}
    return axis(axes.shown, range=[values.min() - margin, values.max() + margin], **whole)


def _layout(measured: Measured, axes: Axes, y: dict[str, Any]) -> dict[str, Any]:
    first, last = axes.x(axes.stretch)
    since = f" since {measured.written['from']}" if axes.origin else ""
    room = 0.006 * (last - first)
    x = axis(f"time{since} ({axes.time_unit})", range=[first - room, last + room], zeroline=False)
    whole_height = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return {"xaxis": x, "yaxis": y, "yaxis2": whole_height, "showlegend": True, "height": HEIGHT}


def _told(measured: Measured, check: dict[str, Any]) -> str:
    """The check in a sentence or two."""
    written, result = measured.written, measured.result
    name = measured.statistic + " value" * (measured.reduce in ("final", *EXTREMES))
    terms = ", ".join(f"{key} {written[key]}" for key in QUALIFIERS if key in written)
    what = f"{name} of {written['of']}" + f" ({terms})" * bool(terms)
    return (
        f"The {what} must be {requirement(check, result)}. Found: {results.found(check, result)}."
    )
