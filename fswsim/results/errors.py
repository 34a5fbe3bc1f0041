"""A recorded signal's ECSS error indices and its spectrum, over its unbroken stretches."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswsim.inputs import units
from fswsim.inputs.statistics import read_direction, read_level
from fswsim.results import spans, vehicle
from fswsim.results.frames import Window, with_units
from fswsim.results.run import RunResults
from scheduler.errors import InputError, keyed
from scheduler.execute.clock import SECOND
from scheduler.observe.digest import percentile
from scheduler.observe.metrics import KNOWLEDGE_INDICES, Reduction
from scheduler.observe.pointing import AXES, OVERLAP, cells_of, projection

SEGMENTS = 8  # to the longest stretch, if their length is not given
LEAST_SAMPLES = 4  # of a segment


class Recorded(NamedTuple):
    """A signal's rows, each of which holds until the next, and the stretches that count."""

    t_ns: Any
    values: Any
    units: dict[str, str]
    stretches: spans.Spans
    writer: dict[str, Any]

    def period_ns(self, at_most: float = np.inf) -> float:
        """The usual time between rows, but no less than the period of the writer's task."""
        usual = float(np.median(np.diff(self.t_ns))) if len(self.t_ns) > 1 else SECOND
        return max(min(usual, at_most), SECOND / (self.writer.get("rate") or SECOND))

    def pieces(self) -> Iterator[tuple[Any, Any]]:
        """For each stretch, the edges in nanoseconds from its start and the values between."""
        for start, stop in zip(*self.stretches, strict=True):
            first, last = self.t_ns.searchsorted(start, "right") - 1, self.t_ns.searchsorted(stop)
            yield np.r_[start, self.t_ns[first + 1 : last], stop] - start, self.values[first:last]


def recorded(
    run: RunResults, topic: str, columns: list[str], window: Window, during: Any, unit: str | None
) -> Recorded:
    stored, stretches = run.stored(topic), spans.valid(run, topic).within(window)
    columns = [column for column in columns if column not in ("t", "t_ns")]
    if during is not None:
        if not isinstance(during, pd.DataFrame) or not {"start", "stop"} <= set(during):
            raise InputError(
                "expected spans with a start and a stop, as `modes` gives", ("during",)
            )
        stretches = stretches.overlap(spans.spans_of(during))[0]
    rows, values = stored.window(columns, *window, True).to_pandas(), []
    unit_of = {column: unit or stored.notes[column]["unit"] for column in columns}
    for column in columns:
        if rows[column].dtype.kind not in "fi":
            raise InputError(f"'{topic}.{column}' is not a number")
        with keyed("unit"):
            own = stored.notes[column]["unit"]
            values.append(units.convert(rows[column], own, unit) if unit else rows[column])
    if not values:
        raise InputError(f"name a signal of '{topic}' other than its time")
    t_ns, writer = rows["t_ns"].to_numpy(), vehicle.writer(run, topic)
    return Recorded(t_ns, np.column_stack(values).astype(float), unit_of, stretches, writer)


def indices(
    signal: Recorded, window: Any, separation: Any, level: Any, boresight: Any
) -> pd.DataFrame:
    window_ns, separation_ns = _length("window", window), _length("separation", separation)
    if separation_ns and not window_ns:
        raise InputError("a drift is between two windows, so give their length", ("window",))
    with keyed("level"):
        level = read_level(level)
    views = _views(list(signal.units), boresight)
    wanted = {Reduction.APE: 1, Reduction.MPE: window_ns, Reduction.RPE: window_ns}
    twins = {index: name for name, index in KNOWLEDGE_INDICES.items()}
    period_ns, rows = signal.period_ns(window_ns / OVERLAP), {}
    for index in (i for i, given in (wanted | {Reduction.PDE: separation_ns}).items() if given):
        found = [
            _errors(index, edges, values, period_ns, window_ns, separation_ns)
            for edges, values in signal.pieces()
        ]
        errors = np.concatenate([signal.values[:0], *(errors for errors, _ in found)])
        weights = np.concatenate([[], *(weights for _, weights in found)])
        name = twins[index] if signal.writer.get("type") == "KnowledgeError" else index.name
        rows[name] = [
            percentile(np.linalg.norm(errors @ view, axis=1), weights, level)
            if len(errors)
            else np.nan
            for view in views.values()
        ]
    frame = pd.DataFrame(list(rows.values()), list(rows), list(views)).rename_axis("index")
    return with_units(frame, dict.fromkeys(views, next(iter(signal.units.values()))))


def course(
    signal: Recorded, index: Reduction, window_ns: int, separation_ns: int
) -> tuple[Any, Any]:
    """Times, and the size of the index's error: of each window, its greatest at its end.

    NaN follows each stretch.
    """
    period_ns, lines = signal.period_ns(window_ns / OVERLAP), [np.zeros((2, 0))]
    for start, (edges, values) in zip(signal.stretches.starts, signal.pieces(), strict=True):
        errors, _ = _errors(index, edges, values, period_ns, window_ns, separation_ns)
        sizes, t_ns = np.linalg.norm(errors, axis=1), edges[:-1]
        if window_ns:
            cells, stride, lag = cells_of(index, period_ns, window_ns, separation_ns)
            steps = np.ceil(lag) + np.arange(len(sizes))
            if index is Reduction.RPE:
                sizes = sizes.reshape(-1, cells).max(axis=1)
                steps = stride * np.arange(len(sizes))
            t_ns = window_ns * (1 + steps / cells)
        lines.append(np.array([(start + np.r_[t_ns, edges[-1]]) / SECOND, np.r_[sizes, np.nan]]))
    t, sizes = np.concatenate(lines, axis=1)
    return t, sizes


def _length(key: str, written: Any) -> int:
    if written is None:
        return 0
    with keyed(key):
        seconds = units.exact(written, "s")
        if round(seconds * SECOND) <= 0:
            raise InputError("must be greater than 0")
    return round(seconds * SECOND)


def _views(columns: list[str], boresight: Any) -> dict[str, Any]:
    """The matrix that gives each column of the table from the error."""
    if len(columns) == 1 and boresight is None:
        return {columns[0]: np.eye(1)}
    if columns != [f"{columns[0][:-2]}_{axis}" for axis in "xyz"]:
        cause = "an error is a vector, such as a PointingError's rotation"
        raise InputError(f"{cause}; without a boresight it may be one column")
    views = {name: axis[:, None] for name, axis in zip("xyz", np.eye(AXES), strict=True)}
    views["total"] = np.eye(AXES)
    if boresight is not None:
        with keyed("boresight"):
            direction = read_direction(boresight)
        views["across_boresight"] = projection(direction, across=True)
        views["about_boresight"] = projection(direction, across=False)
    return views


def _errors(
    index: Reduction, edges: Any, e: Any, period_ns: float, window_ns: int, separation_ns: int
) -> tuple[Any, Any]:
    """An index's values over one stretch with their weights, on the cells that a metric takes."""
    if index is Reduction.APE:
        return e, np.diff(edges)
    cells, stride, lag = cells_of(index, period_ns, window_ns, separation_ns)
    count = (int(edges[-1]) + 1) * cells // window_ns
    if count < cells + lag:
        return e[:0], edges[:0]
    grid, offset = np.arange(count + 1) * (window_ns / cells), e.mean(axis=0)
    integral = np.cumsum(np.r_[[0 * offset], (e - offset) * np.diff(edges)[:, None]], axis=0)
    integral = _interpolated(grid, edges, integral)
    errors = offset + (integral[cells:] - integral[:-cells]) / window_ns
    if index is Reduction.RPE:
        points = e[edges.searchsorted((grid[1:] + grid[:-1]) / 2, "right") - 1]
        windows = np.lib.stride_tricks.sliding_window_view(points, cells, axis=0)[::stride]
        errors = (windows.swapaxes(1, 2) - errors[::stride, None]).reshape(-1, e.shape[1])
    elif index is Reduction.PDE:
        numbers = np.arange(len(errors))
        later = numbers[numbers >= lag]
        errors = errors[later] - _interpolated(later - lag, numbers, errors)
    return errors, np.ones(len(errors))


def _interpolated(at: Any, t: Any, columns: Any) -> Any:
    return np.column_stack([np.interp(at, t, column) for column in columns.T])


def spectrum(signal: Recorded, segment: Any) -> pd.DataFrame:
    """Welch's method: Hann segments that overlap by half, each less its mean."""
    from scipy.signal import welch

    period_ns, evenly = signal.period_ns(), []
    for start, stop in zip(*signal.stretches, strict=True):
        rows = slice(signal.t_ns.searchsorted(start), signal.t_ns.searchsorted(stop, "right"))
        if len(t_ns := signal.t_ns[rows]):
            grid = period_ns * np.arange((t_ns[-1] - t_ns[0] + 1) // period_ns + 1)
            evenly.append(_interpolated(grid, t_ns - t_ns[0], signal.values[rows]))
    longest = max(map(len, evenly), default=0)
    samples = max(longest // SEGMENTS, LEAST_SAMPLES)
    if segment is not None:
        samples = round(_length("segment", segment) / period_ns)
        if not LEAST_SAMPLES <= samples <= longest:
            cause = f"holds {samples} samples, but needs {LEAST_SAMPLES} and an unbroken stretch"
            raise InputError(f"{cause} of as many; the longest has {longest}", ("segment",))
    table = np.zeros((0, 1 + len(signal.units)))
    if usable := [values for values in evenly if len(values) >= samples]:
        found = [welch(values, SECOND / period_ns, nperseg=samples, axis=0) for values in usable]
        segments = [1 + (len(values) - samples) // (samples - samples // 2) for values in usable]
        table = np.c_[found[0][0], np.average([density for _, density in found], 0, segments)]
    unit_of = {"frequency": "Hz"} | {
        column: f"({unit})^2/Hz" if unit else "1/Hz" for column, unit in signal.units.items()
    }
    return with_units(pd.DataFrame(table, columns=list(unit_of)), unit_of)
