"""Telemetry as DataFrames: joined, in other units, against UTC."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fswsim.inputs import units
from fswsim.results.stored import TIMES, StoredTopic
from scheduler.errors import InputError, keyed, suggest
from scheduler.execute.clock import SECOND

Window = tuple[int, int]


def window(start: str | float | None, stop: str | float | None) -> Window:
    ends = {"start": 0, "stop": np.iinfo(np.int64).max}
    for key, time in zip(ends, (start, stop), strict=True):
        if time is not None:
            with keyed(key):
                time = float(time) if isinstance(time, np.number) else time
                ends[key] = round(units.exact(time, "s") * SECOND)
    if stop is not None and ends["stop"] < ends["start"]:
        raise InputError(f"the window ends at {stop}, before it starts", ("stop",))
    return ends["start"], ends["stop"]


def read(topic: StoredTopic, names: Sequence[str], span: Window, margin: bool = False) -> Any:
    columns = [column for name in names for column in topic.columns(name)] or list(topic.notes)
    frame = topic.window(columns, *span, margin).to_pandas()
    frame.attrs["units"] = {column: topic.notes[column]["unit"] for column in frame}
    return frame


def join(wanted: Mapping[StoredTopic, Sequence[str]], span: Window, interpolate: bool) -> Any:
    """At the first topic's times. Each of the others is read one row past the window."""
    frames = [read(t, names, span, i > 0) for i, (t, names) in enumerate(wanted.items())]
    t_ns = frames[0]["t_ns"].to_numpy()
    joined = {name: frames[0][name] for name in TIMES}
    unit_of = {name: frames[0].attrs["units"][name] for name in TIMES}
    for topic, frame in zip(wanted, frames, strict=True):
        own = frame["t_ns"].to_numpy()
        latest = frame.index if frame is frames[0] else own.searchsorted(t_ns, "right") - 1
        values = frame.drop(columns=list(TIMES))
        if len(latest) and latest[0] < 0:  # so that flags and counts can be missing, too
            for kind, nullable in ("bool", "boolean"), ("int64", "Int64"):
                values = values.astype(dict.fromkeys(values.select_dtypes(kind), nullable))
        held = values.reindex(latest).reset_index(drop=True)
        if interpolate and frame is not frames[0] and len(own):
            _interpolate(held, topic, frame, t_ns)
        for column in held:
            joined[f"{topic.name}.{column}"] = held[column]
            unit_of[f"{topic.name}.{column}"] = topic.notes[column]["unit"]
    result = pd.DataFrame(joined)
    result.attrs["units"] = unit_of
    return result


def _interpolate(held: Any, topic: StoredTopic, frame: Any, t_ns: Any) -> None:
    """Real numbers go linearly. A quaternion turns the short way, and stays of unit length."""
    own = frame["t_ns"].to_numpy()

    def linear(values: Any) -> Any:
        return np.interp(t_ns - own[0], own - own[0], values, left=np.nan)

    for column in held.select_dtypes("float64"):
        held[column] = linear(frame[column])
    for name in {topic.notes[column].get("quantity") for column in held}:
        if set(parts := [f"{name}_{part}" for part in "wxyz"]) <= set(held):
            q = frame[parts].to_numpy(copy=True)
            q[1:] *= np.cumprod(np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
            q = np.column_stack([linear(part) for part in q.T])
            length = np.linalg.norm(q, axis=1, keepdims=True)
            held[parts] = q / np.where(length > 0, length, 1)


def convert(
    frame: pd.DataFrame, wanted: Mapping[str, str], columns_of: Callable[[str], list[str]]
) -> pd.DataFrame:
    """Change units in place. `columns_of` gives the columns that a name stands for."""
    if not isinstance(wanted, Mapping):
        raise InputError('name what each unit is for, as in units={"rate": "deg/s"}')
    stored = dict(frame.attrs["units"])
    for name, unit in wanted.items():
        with keyed("units", name):
            columns = [name] if name in stored else [c for c in columns_of(name) if c in stored]
            if not columns:
                raise InputError(f"this was not asked for; {suggest(name, stored)}")
            for column in columns:
                if frame[column].dtype.kind not in "fi":
                    raise InputError("this is not a number, so it has no unit")
                frame[column] = units.convert(frame[column], frame.attrs["units"][column], unit)
                frame.attrs["units"][column] = unit
    return frame


def utc(epoch: datetime, seconds: Any) -> Any:
    """Elapsed time less the leap seconds in it. A leap second reads as 23:59:59 once more."""
    import erfa

    if isinstance(seconds, pd.Series):
        unit = seconds.attrs.get("units", {}).get(seconds.name, "s")
        seconds = units.convert(seconds, unit, "s")
    start, elapsed = pd.Timestamp(epoch).tz_convert("UTC"), np.array(seconds, float)
    for year, month, _ in erfa.leap_seconds.get():
        midnight = (pd.Timestamp(year=year, month=month, day=1, tz="UTC") - start).total_seconds()
        if midnight > 0 and (year, month) > (1972, 1):
            elapsed = elapsed - (elapsed >= midnight)
    t_ns = np.round(elapsed * SECOND).astype(np.int64)
    if isinstance(seconds, Real):
        return start + pd.Timedelta(int(t_ns), "ns")
    times = start + pd.to_timedelta(t_ns, "ns")
    return pd.Series(times, seconds.index, name="utc") if isinstance(seconds, pd.Series) else times
