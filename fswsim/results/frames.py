"""Telemetry as DataFrames: joined, in other units, against UTC."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fswsim.inputs import units
from fswsim.results import angles
from fswsim.results.stored import TIMES, StoredTopic
from scheduler.errors import InputError, keyed, suggest
from scheduler.execute.clock import SECOND

Window = tuple[int, int]
LATEST = np.iinfo(np.int64).max


def window(start: str | float | None, stop: str | float | None) -> Window:
    ends = {"start": 0, "stop": LATEST}
    for key, time in zip(ends, (start, stop), strict=True):
        if time is not None:
            with keyed(key):
                ends[key] = round(units.exact(time, "s") * SECOND)
    if stop is not None and ends["stop"] < ends["start"]:
        raise InputError(f"the window ends at {stop}, before it starts", ("stop",))
    return ends["start"], ends["stop"]


def read(topic: StoredTopic, names: Sequence[str], span: Window, margin: bool = False) -> Any:
    columns = [column for name in names for column in topic.columns(name)] or list(topic.notes)
    frame = topic.window(columns, *span, margin).to_pandas()
    frame.attrs["units"] = {column: topic.notes[column]["unit"] for column in frame}
    return frame


def with_units(frame: pd.DataFrame, unit_of: Mapping[str, str]) -> pd.DataFrame:
    frame.attrs["units"] = dict(unit_of)
    return frame


def join(
    wanted: Mapping[StoredTopic, Sequence[str]],
    span: Window,
    interpolate: bool,
    withdrawals: Callable[[str], Any],
) -> Any:
    """At the first topic's times. Each of the others is read one row past the window."""
    first = next(iter(wanted))
    rows = read(first, wanted[first], span)
    joined = {name: rows[name] for name in TIMES}
    unit_of = {name: rows.attrs["units"][name] for name in TIMES}
    t_ns = rows["t_ns"].to_numpy()
    for topic, columns in wanted.items():
        if topic is not first:
            rows = _at(t_ns, topic, columns, span, interpolate, withdrawals(topic.name))
        for column in (column for column in columns if column not in TIMES):
            joined[f"{topic.name}.{column}"] = rows[column]
            unit_of[f"{topic.name}.{column}"] = topic.notes[column]["unit"]
    return with_units(pd.DataFrame(joined), unit_of)


def _at(
    t_ns: Any,
    topic: StoredTopic,
    columns: Sequence[str],
    span: Window,
    interpolate: bool,
    withdrawals: Any,
) -> Any:
    """A topic at other times. It is missing before its first row, and while it is withdrawn."""
    quaternions = _quaternions(topic, columns) if interpolate else []
    rows = read(topic, [*columns, *chain(*quaternions)], span, margin=True)
    own = rows["t_ns"].to_numpy()
    expiry = np.r_[withdrawals, LATEST][withdrawals.searchsorted(own)]
    latest = own.searchsorted(t_ns, "right") - 1
    latest[t_ns >= np.r_[expiry, 0][latest]] = -1
    valid, values = latest >= 0, rows.drop(columns=list(TIMES))
    if not valid.all():  # so that flags and counts can be missing, too
        for kind, nullable in ("bool", "boolean"), ("int64", "Int64"):
            values = values.astype(dict.fromkeys(values.select_dtypes(kind), nullable))
    held = values.reindex(latest).reset_index(drop=True)
    if interpolate and valid.any():
        before = latest[valid]
        after = np.minimum(before + 1, len(own) - 1)
        after = np.where(own[after] <= expiry[before], after, before)  # never across a withdrawal
        elapsed, apart = t_ns[valid] - own[before], np.maximum(own[after] - own[before], 1)
        share = np.where(after > before, elapsed / apart, 0)
        for column in held.select_dtypes("float64"):
            x = rows[column].to_numpy()
            if turn := angles.turn_of(column, topic.notes[column]["unit"], x):
                between = angles.short_way(x[before], x[after], share, turn, signed=x.min() < 0)
            else:
                between = (x[after] - x[before]) / apart * elapsed + x[before]
            held.loc[valid, column] = between
        for parts in quaternions:
            q = rows[parts].to_numpy(copy=True)
            q[1:] *= np.cumprod(np.where((q[1:] * q[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
            held.loc[valid, parts] = angles.slerp(q[before], q[after], share)
    return held


def _quaternions(topic: StoredTopic, columns: Sequence[str]) -> list[list[str]]:
    """The four columns of each quaternion that any of these is a part of."""
    names = dict.fromkeys(topic.notes[column].get("quantity") for column in columns)
    candidates = ([f"{name}_{part}" for part in "wxyz"] for name in names)
    return [parts for parts in candidates if set(parts) <= topic.notes.keys()]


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

    if isinstance(seconds, str):
        seconds = units.number(seconds, "s")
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
