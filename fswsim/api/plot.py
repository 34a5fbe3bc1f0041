"""Signals of a run as a Plotly figure."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from plotly.subplots import make_subplots

from fswsim.report.cards.plots import shown_in
from fswsim.report.series import thinned
from fswsim.results import frames
from fswsim.results.run import RunResults
from scheduler.errors import InputError, suggest

POINTS = 20_000  # of a line; a longer one keeps the extremes of each stretch
PANEL = 220  # pixels


def plot(
    run: RunResults, signals: Sequence[str], window: frames.Window, wanted: Mapping[str, str]
) -> Any:
    panels = _panels(run, signals)
    if not isinstance(wanted, Mapping):
        raise InputError('name what each unit is for, as in units={"attitude.rate": "rpm"}')
    for name in wanted.keys() - panels.keys():
        raise InputError(f"this is not plotted; {suggest(name, panels)}", ("units", name))
    titles = [escape(name, quote=False) for name in panels]
    layout = {"shared_xaxes": True, "vertical_spacing": 0.2 / len(panels)}
    figure = make_subplots(len(panels), subplot_titles=titles, **layout)
    for row, (name, (topic, columns)) in enumerate(panels.items(), 1):
        stored, gaps = run.stored(topic), run.withdrawals(topic)
        rows, notes = frames.read(stored, columns, window), stored.notes[columns[0]]
        unit = wanted.get(name, shown_in(stored, columns[0]))
        gaps = gaps[gaps <= window[1]]
        for column in columns:
            if name in wanted or unit != notes["unit"]:
                frames.convert(rows, {column: unit}, list)
            t, y = _line(rows, column, gaps)
            trace = {"name": escape(f"{topic}.{column}", quote=False), "mode": "lines"}
            shape = "linear" if rows[column].dtype.kind == "f" else "hv"
            figure.add_scatter(x=t, y=y, line_shape=shape, row=row, col=1, **trace)
        figure.update_yaxes(title_text=escape(unit, quote=False), row=row)
    figure.update_xaxes(title_text="time (s)", row=len(panels))
    return figure.update_layout(template="plotly_white", height=160 + PANEL * len(panels))


def _panels(run: RunResults, signals: Sequence[str]) -> dict[str, tuple[str, list[str]]]:
    """One for each quantity, with its topic and columns."""
    panels: dict[str, tuple[str, list[str]]] = {}
    if not all(isinstance(signal, str) for signal in signals):
        raise InputError('give each as an argument of its own: plot("attitude.rate", "cmg")')
    for topic, columns in map(run._signal, signals):  # noqa: SLF001 (no part of the promises)
        notes = run.stored(topic).notes
        for column in (column for column in columns if "quantity" in notes[column]):
            name = column if len(columns) == 1 else notes[column]["quantity"]
            panels.setdefault(f"{topic}.{name}", (topic, []))[1].append(column)
    if not panels:
        raise InputError('name a signal to plot, as in plot("attitude.rate")')
    return panels


def _line(rows: Any, column: str, gaps: Any) -> tuple[Any, Any]:
    """It holds its last value until each withdrawal, and breaks there."""
    t_ns, values = rows["t_ns"].to_numpy(), rows[column]
    is_choice = values.dtype == "category"
    y = (values.cat.codes if is_choice else values).to_numpy(float)
    if not len(y):
        return y, y
    gaps = gaps[gaps >= t_ns[0]]
    before = t_ns.searchsorted(gaps, "right") - 1
    kept = thinned([{"t": np.arange(len(y)), "y": y}], len(y), POINTS)["y"][0]
    kept = np.unique(np.r_[kept, before, np.minimum(before + 1, len(y) - 1)])
    t_ns, y = np.r_[t_ns[kept], gaps, gaps], np.r_[y[kept], y[before], np.full(len(gaps), np.nan)]
    order = np.argsort(t_ns, kind="stable")
    if is_choice:
        names = np.array([*(escape(name) for name in values.cat.categories), None])
        y = names[np.nan_to_num(y, nan=-1).astype(int)]
    return t_ns[order] / 1e9, y[order]
