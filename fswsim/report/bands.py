"""When a run was in each state: its modes, eclipses, other choices and flags."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fswsim.report.series import Line, Spans, batches, spans
from fswsim.report.subject import Subject, craft_of

SPANS = 1500  # of a state


class Band(NamedTuple):
    name: str
    states: dict[str, Spans]


def modes(subject: Subject) -> Iterator[Band]:
    """From `entered` events, which are exact at any rate of recording, or else from `mode`."""
    entries = _entries(subject)
    for topic in subject.having("state", named="mode"):
        logged = entries.pop(subject.writer(topic.name).get("name", topic.name), None)
        states: Iterable[Line] = ((b["t"], b["state"]) for b in batches(topic, ["state"]))
        if logged:
            t, first = (part[:1] for part in next(iter(states)))
            states = [(t, first.astype(str)), *logged] if t[0] < logged[0][0][0] else logged
        yield _band(subject, topic.name, states)
    for source, logged in entries.items():
        yield _band(subject, source, logged)


def eclipses(subject: Subject) -> Iterator[Band]:
    names = np.array(["umbra", "penumbra", "lit"])
    for topic in subject.having("lit", "flux"):
        depths = (
            (batch["t"], names[(batch["lit"] > 0).astype(int) + (batch["lit"] >= 1)])
            for batch in batches(topic, ["lit"])
        )
        band = _band(subject, f"{craft_of(topic.name)} eclipse".strip(), depths)
        band.states.pop("lit", None)
        yield band


def choices(subject: Subject) -> Iterator[Band]:
    """Every choice but the mode, then every flag that changes."""
    shown = {f"{topic.name}.state" for topic in subject.having("state", named="mode")}
    yield from (
        band for band in _columns(subject, pa.types.is_dictionary) if band.name not in shown
    )
    for name, states in _columns(subject, pa.types.is_boolean):
        if len(states) > 1:
            yield Band(name, {"true": states["1"]})


def _columns(subject: Subject, is_kind: Any) -> Iterator[Band]:
    for topic in subject.topics.values():
        for name in (field.name for field in topic.schema if is_kind(field.type)):
            values = ((batch["t"], batch[name]) for batch in batches(topic, [name]))
            yield _band(subject, f"{topic.name}.{name}", values)


def _entries(subject: Subject) -> dict[str, list[Line]]:
    entries: dict[str, list[Line]] = {}
    for batch in batches(subject.events, ["source", "name", "text"]) if subject.events else ():
        entered = batch["name"] == "entered"
        for source in dict.fromkeys(batch["source"][entered]):
            own = entered & (batch["source"] == source)
            entries.setdefault(source, []).append((batch["t"][own], batch["text"][own]))
    return entries


def _band(subject: Subject, name: str, values: Iterable[Line]) -> Band:
    found = spans(values, subject.duration, SPANS)
    return Band(name, {str(state): when for state, when in found.items()})
