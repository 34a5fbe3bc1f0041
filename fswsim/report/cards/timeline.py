"""Modes, eclipses, other choices, flags and events on one time axis."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from fswsim.report.bands import SPANS, Band, choices, eclipses, modes
from fswsim.report.cards.events import Logged, foremost
from fswsim.report.page import Page
from fswsim.report.series import merged
from fswsim.report.subject import Subject, TimeAxis

MARKS = 1500  # events drawn; the runs of a page share them, as they do a band's spans
BANDS, LANES, STATES = 32, 16, 40
LABELLED = 80  # a state with more spans than this has no names written on them

PALE = "#cddcf2"  # for the state that lasts longest, so that brief ones stand out
INKS = PALE, "#1f8f63", "#e8862e", "#7c55c7", "#2563c9", "#12a3b8", "#c95fa8", "#a3841c", "#6f9428"
UNLABELLED = {"umbra": "#273248", "penumbra": "#98a3b8", "true": "#7d889b"}
ALARM = "#c4332b"
LEVELS = {  # the gravest is drawn last
    "info": {"color": "#2563c9", "symbol": "diamond", "size": 8},
    "end": {"color": "#1b2433", "symbol": "square", "size": 9},
    "warning": {"color": "#e09a12", "symbol": "triangle-up", "size": 12},
    "failure": {"color": ALARM, "symbol": "x", "size": 12},
}


def add(page: Page, subjects: Sequence[Subject], time: TimeAxis) -> None:
    inks: dict[tuple[str, str], str] = {}  # a state has one colour in all runs
    for subject in subjects:
        found = chain(modes(subject), eclipses(subject), choices(subject))
        bands = list(islice(found, BANDS + 1))
        note = "Drag across any plot to zoom them all; double-click to go back."
        if bands[BANDS:]:
            bands, note = bands[:BANDS], f"{note} Only the first {BANDS} bands are shown."
        share = SPANS // len(subjects)
        if any(len(w[0]) * len(b.states) > share for b in bands for w in b.states.values()):
            note += " Where spans crowd, the shortest gaps between them are closed."
        data = [
            bars for row, band in enumerate(bands) for bars in _bars(band, row, time, inks, share)
        ]
        events = foremost(subject, max(MARKS // len(subjects), 1))
        marks, lanes = _marks([e for e in events if e.name != "entered"], len(bands), time)
        if rows := [band.name for band in bands] + lanes:
            figure = {"data": data + marks, "layout": _layout(rows, time)}
            page.figure(subject.named("Modes and events"), figure, note, wide=True, timed=True)


def _bars(band: Band, row: int, time: TimeAxis, inks: Any, most: int) -> Iterator[Any]:
    """The briefest state is drawn last, so that it shows where thinned spans overlap."""

    def brevity(state: str) -> tuple[bool, float]:
        return state != "penumbra", np.subtract(*band.states[state]).sum()

    states = sorted(band.states, key=brevity)[:STATES]
    for state in states:
        taken = sum(name == band.name for name, _ in inks)
        own = ALARM if state.lower().startswith("safe") else INKS[taken % len(INKS)]
        ink = inks.setdefault((band.name, state), UNLABELLED.get(state, own))
        starts, stops = map(time.place, merged(band.states[state], max(most // len(states), 1)))
        yield {
            "type": "bar",
            "orientation": "h",
            "name": state,
            "showlegend": row == 0 and state != "true",
            "base": starts,
            "x": stops - starts,
            "y": np.full(len(starts), row),
            "width": 0.76,
            "marker": {"color": ink, "line": {"color": ink, "width": 0.6}},
            "text": state if len(starts) <= LABELLED and state not in UNLABELLED else "",
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": "#1b2433" if ink == PALE else "white", "size": 11},
            "hovertemplate": f"%{{base:.6~g}} to %{{x:.6~g}} {time.unit}",
        }


def _marks(events: Sequence[Logged], row: int, time: TimeAxis) -> tuple[list[Any], list[str]]:
    """A trace for each level, and the names of the lanes from this row on."""
    sources = list(dict.fromkeys(event.source for event in events))
    lanes = [f"{source} events" for source in [*sources[:LANES], "other"][: len(sources)]]
    marks = [
        {
            "name": level,
            "mode": "markers",
            "x": [time.place(event.t) for event in own],
            "y": [row + min(sources.index(event.source), LANES) for event in own],
            "text": [f"{e.source} {e.name}, at {e.t:.9g} s\n{e.text[:120]}" for e in own],
            "hoverinfo": "text",
            "marker": marker,
        }
        for level, marker in LEVELS.items()
        if (own := [event for event in events if event.level == level])
    ]
    return marks, lanes


def _layout(rows: Sequence[str], time: TimeAxis) -> dict[str, Any]:
    return {
        "height": 90 + 28 * len(rows),
        "barmode": "overlay",
        "showlegend": True,
        "uniformtext": {"mode": "hide", "minsize": 11},
        "xaxis": time.layout(),
        "yaxis": {
            "tickvals": list(range(len(rows))),
            "ticktext": rows,
            "ticklabelstandoff": 10,
            "range": [len(rows) - 0.5, -0.5],
            "fixedrange": True,
            "zeroline": False,
        },
    }
