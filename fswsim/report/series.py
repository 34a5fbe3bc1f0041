"""Telemetry made fit to plot: grouped by quantity, in readable units, and thinned."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow.dataset as ds

from fswsim.inputs import units
from fswsim.runs.run import Run
from scheduler.errors import InputError

BATCH_ROWS = 2**16


@dataclass
class Quantity:
    """The columns of one field of a topic, each as its own times and values."""

    title: str
    doc: str
    unit: str
    lines: dict[str, tuple[Any, Any]] = field(default_factory=dict)


def quantities(run: Run, topic: str, points: int) -> Iterator[Quantity]:
    """Reads a batch at a time, so that a run of any length fits in memory."""
    notes = {name: note for name, note in run._notes(topic).items() if "quantity" in note}
    dataset = ds.dataset(run._topic_folder(topic))
    width = -(-dataset.count_rows() // (points // 2))
    pieces: dict[str, list[tuple[Any, Any]]] = {name: [] for name in notes}
    for batch in dataset.to_batches(batch_size=BATCH_ROWS, use_threads=False):
        t = batch["t"].to_numpy()
        for name in notes if len(t) else ():
            values = batch[name].to_numpy(zero_copy_only=False)
            kept = peaks(values, width)
            pieces[name].append((t[kept], values[kept]))
    found: dict[str, Quantity] = {}
    for name, note in notes.items():
        if pieces[name]:
            t, values = map(np.concatenate, zip(*pieces[name], strict=True))
            unit, values = _readable(note, values)
            title = f"{topic}.{note['quantity']}"
            found.setdefault(title, Quantity(title, note["doc"], unit)).lines[name] = t, values
    yield from found.values()


def peaks(values: Any, width: int) -> Any:
    """The indices of both ends, and of the least and greatest value of every `width` rows."""
    if width <= 2:
        return np.arange(len(values))
    ranks = values if values.dtype.kind in "fi" else np.unique(values, return_inverse=True)[1]
    width = min(width, len(values))
    buckets = np.pad(ranks, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(buckets))
    extremes = starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1)
    return np.unique(np.concatenate([*extremes, [0, len(values) - 1]]))


def _readable(note: dict[str, str], values: Any) -> tuple[str, Any]:
    if values.dtype.kind != "f":
        return note["unit"], values
    try:
        shown = note["shown"] or units.readable(note["unit"])
        return shown, units.convert(values, note["unit"], shown)
    except InputError:  # a user's message may have a unit of its own making
        return note["unit"], values
