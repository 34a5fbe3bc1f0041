"""Telemetry made fit to plot. It is read a batch at a time, so a run of any length fits."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fswsim.results.stored import StoredTopic

Columns = dict[str, Any]  # arrays of one length, `t` among them
Line = tuple[Any, Any]  # times and values
Spans = tuple[Any, Any]  # starts and stops
MISSING = ""  # a choice while its topic is withdrawn


def batches(topic: StoredTopic, columns: Sequence[str]) -> Iterator[Columns]:
    for batch in topic.batches(columns):
        yield {name: _array(batch[name]) for name in batch.schema.names}


def _array(column: Any) -> Any:
    if pa.types.is_dictionary(column.type):
        return np.array(column.dictionary.to_pylist())[_array(column.indices)]
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    return column.to_numpy(zero_copy_only=False)


def with_gaps(source: Iterable[Columns], withdrawals: Any) -> Iterator[Columns]:
    """At each withdrawal, in seconds, the last row ends and a missing one follows: NaN, or ""."""
    if not len(withdrawals):
        yield from source
        return
    before: Columns = {}
    for batch in source:
        if before:
            yield _gapped(before, withdrawals[withdrawals < batch["t"][0]])
        before = batch
    if before:
        yield _gapped(before, withdrawals)


def _gapped(batch: Columns, withdrawals: Any) -> Columns:
    # Of several withdrawals after one row, the first counts.
    places, first = np.unique(batch["t"].searchsorted(withdrawals, "right"), return_index=True)
    places, times = places[places > 0], withdrawals[first][places > 0]
    gapped = {"t": np.insert(batch["t"], places.repeat(2), times.repeat(2))}
    for name in (name for name in batch if name not in ("t", "t_ns")):
        is_text = batch[name].dtype.kind == "U"
        values = batch[name] if is_text else batch[name].astype(float)
        added = values[places - 1].repeat(2)
        added[1::2] = MISSING if is_text else np.nan
        gapped[name] = np.insert(values, places.repeat(2), added)
    return gapped


def thinned(source: Iterable[Columns], rows: int, points: int) -> dict[str, Line]:
    """Each column in at most so many points, with its ends, every stretch's extremes, and gaps."""
    pieces: dict[str, list[Line]] = {}
    for batch in source:
        for name in (name for name in batch if name not in ("t", "t_ns")):
            kept = _peaks(batch[name], _width(rows, points))
            pieces.setdefault(name, []).append((batch["t"][kept], batch[name][kept]))
    lines = {}
    for name, parts in pieces.items():
        t, values = map(np.concatenate, zip(*parts, strict=True))
        # Within a level stretch only its ends matter.
        moves = (values[1:] != values[:-1]) & ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
        corners = np.r_[True, moves] | np.r_[moves, True]
        t, values = t[corners], values[corners]
        kept = _peaks(values, _width(len(t), points))  # each batch has added its own ends
        lines[name] = t[kept], values[kept]
    return lines


def _width(rows: int, points: int) -> int:
    return 1 if rows <= points else -(-rows // (points // 2 - 1))


def _peaks(values: Any, width: int) -> Any:
    """The indices of both ends, and of the least and greatest value of every `width` rows."""
    if (width := min(width, len(values))) <= 2:
        return np.arange(len(values))
    buckets = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(buckets))
    if (missing := np.isnan(buckets)).any():
        least, greatest = np.where(missing, np.inf, buckets), np.where(missing, -np.inf, buckets)
        gap = missing.argmax(axis=1)[missing.any(axis=1)] + starts[missing.any(axis=1)]
        found = [starts + least.argmin(axis=1), starts + greatest.argmax(axis=1), gap]
        found.append(np.maximum(gap - 1, 0))  # so that a line runs up to its gap
    else:
        found = [starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1)]
    return np.unique(np.concatenate([*found, [0, len(values) - 1]]))


def sampled(topic: StoredTopic, columns: Sequence[str], most: int) -> Columns:
    """Whole rows: all of them, or else the first of each of `most` equal times, and the last."""
    step = topic.parts[-1].last_ns // most + 1 if topic.rows > most else 1
    pieces, before = [], -1
    for batch in batches(topic, columns):
        ticks = batch["t_ns"] // step
        kept = (np.diff(ticks, prepend=before) > 0) | (batch["t_ns"] == topic.parts[-1].last_ns)
        pieces.append({name: values[kept] for name, values in batch.items()})
        before = ticks[-1]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def vectors(columns: Columns, quantity: str, parts: str = "xyz") -> Any:
    return np.column_stack([columns[f"{quantity}_{part}"] for part in parts])


def spread(steps: Any, most: int) -> Any:
    """Indices along a path with these steps: most where it moves most, and some everywhere."""
    if len(steps) < most:
        return np.arange(len(steps) + 1)
    way = np.r_[0, np.cumsum(steps + (0.5 * steps.mean() or 1))]
    return np.unique(way.searchsorted(np.linspace(0, way[-1], most)))


def spans(source: Iterable[Line], end: float, most: int) -> dict[Any, Spans]:
    """When each value holds, in at most so many spans each. No visit is lost, however short."""
    found: dict[Any, Spans] = {}

    def add(starts: Any, stops: Any, values: Any) -> None:
        for value in dict.fromkeys(values.tolist()):
            old = found.get(value, ((), ()))
            new = np.r_[old[0], starts[values == value]], np.r_[old[1], stops[values == value]]
            found[value] = merged(new, most)

    held: Line | None = None
    for t, values in source:
        if held:
            t, values = np.r_[held[0], t], np.concatenate([held[1], values])
        changes = np.r_[True, values[1:] != values[:-1]]
        t, values = t[changes], values[changes]
        add(t[:-1], t[1:], values[:-1])
        held = t[-1:], values[-1:]
    if held:
        add(held[0], np.maximum(held[0], end), held[1])
    found.pop(MISSING, None)
    return found


def merged(visits: Spans, most: int) -> Spans:
    """Close the shortest gaps until at most so many spans are left."""
    starts, stops = visits
    if len(starts) <= most:
        return visits
    gaps = np.sort(np.argsort(stops[:-1] - starts[1:], kind="stable")[: most - 1])
    return starts[np.r_[0, gaps + 1]], stops[np.r_[gaps, -1]]
