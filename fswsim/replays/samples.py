"""A topic's messages from a file: our own Parquet, or the user's CSV or Parquet."""

import contextlib
import enum
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fswsim.inputs import limits, units
from fswsim.inputs.headers import Keys, headings_for
from fswsim.inputs.tables import read_rows
from fswsim.mission.reading.schema import time_ns
from fswsim.mission.reading.values import read_value
from scheduler.declare.layout import Column, IntArray
from scheduler.errors import InputError
from scheduler.execute.clock import SECOND

TIMES = ("t_ns", "t", "time")

# For a whole array with its unit, which may decline with None; and for one cell.
Readers = tuple[Callable[[Any, str], Any], Callable[[Any], Any]]


@dataclass(frozen=True)
class Samples:
    t_ns: IntArray
    words: dict[str, IntArray]  # by column; a float as its bits


@dataclass(frozen=True)
class _Table:
    cells: dict[str, Any]  # by column: an array of numbers, or a list of texts
    units: dict[str, str]  # of the arrays; a text has its own
    places: Sequence[int]  # of the rows, for errors
    counted_in: str


def read_samples(path: Path, columns: Sequence[Column], si: bool, whole: bool = True) -> Samples:
    """With `si`, an angle needs no unit. Unless `whole`, any one of the columns will do."""
    names = [column.name for column in columns]
    is_parquet = path.is_dir() or path.suffix.lower() in (".parquet", ".pq")
    headings = headings_for({"time": "s"} | {c.name: c.slot.field.unit for c in columns}, {})
    if si:
        headings = {name: heading._replace(plainly="") for name, heading in headings.items()}
    keys = Keys([*TIMES, *names], (), headings)
    table = _parquet(path, keys) if is_parquet else _csv(path, keys)
    if not (clock := next((name for name in TIMES if name in table.cells), None)):
        raise InputError("has no rows with a column `t` of seconds", (), str(path))
    missing = [name for name in names if name not in table.cells]
    if missing and (whole or missing == names):
        raise InputError(f"lacks the columns {', '.join(missing)}", (), str(path))

    def converted(name: str, bulk: Callable[[Any, str], Any], one: Callable[[Any], Any]) -> Any:
        """The whole column at once if it can be; else cell by cell, to name the one at fault."""
        cells, unit, values = table.cells[name], table.units.get(name, ""), []
        if isinstance(cells, np.ndarray):
            with contextlib.suppress(InputError):
                if np.isfinite(cells).all() and (result := bulk(cells, unit)) is not None:
                    return result
            cells = [f"{cell} {unit}".strip() for cell in cells.tolist()]
        for place, cell in zip(table.places, cells, strict=True):
            try:
                if cell is None:
                    raise InputError("this cell is empty")
                values.append(one(cell))
            except InputError as error:
                source = f"{path}, {table.counted_in} {place}"
                raise InputError(error.cause, (name,), source) from None
        return values

    clock_readers = _integer_readers("ns") if clock == "t_ns" else (_times, time_ns)
    t_ns = np.array(converted(clock, *clock_readers), np.int64)
    if len(early := np.flatnonzero(np.diff(t_ns, prepend=-1) <= 0)):
        source = f"{path}, {table.counted_in} {table.places[early[0]]}"
        raise InputError("times must start from 0 or later, and increase", (clock,), source)
    words = {}
    for column in (column for column in columns if column.name in table.cells):
        values = converted(column.name, *_readers(column, si))
        numbers = np.array(values, float if column.type is float else np.int64)
        words[column.name] = numbers.view(np.int64)
    return Samples(t_ns, words)


def _integer_readers(wanted: str) -> Readers:
    """An integer is not converted, so it is in its field's own unit or in none."""

    def bulk(cells: Any, unit: str) -> Any:
        return cells if cells.dtype.kind in "iu" and unit in ("", wanted) else None

    def one(cell: Any) -> Any:
        return read_value(int, cell.removesuffix(f" {wanted}") if type(cell) is str else cell, "")

    return bulk, one


def _times(cells: Any, unit: str) -> Any:
    if cells.dtype == np.float32:  # by its digits, or 16.1 s would come just after that tick
        cells = cells.astype(str).astype(float)
    return np.round(cells * (SECOND * units.number(f"1 {unit}", "s")))


def _readers(column: Column, si: bool) -> Readers:
    kind, wanted = column.type, column.slot.field.unit
    if kind is int:
        return _integer_readers(wanted)
    if kind is not float:
        named = functools.cache(lambda cell: read_value(kind, cell, ""))
        return (lambda cells, _: cells if kind is bool and cells.dtype == bool else None), named

    @functools.cache
    def line(unit: str) -> tuple[float, float]:
        if unit == wanted or (si and not unit):
            return 1.0, 0.0
        if unit.startswith("dB") and wanted == "W":
            raise InputError("a level is not linear")  # so it is read cell by cell
        zero = units.number(f"0 {unit}", wanted)
        return units.number(f"1 {unit}", wanted) - zero, zero

    def bulk(cells: Any, unit: str) -> Any:
        slope, zero = line(unit)
        return cells * slope + zero if zero else cells.astype(float) * slope

    def one(cell: Any) -> float:
        number, _, unit = str(cell).partition(" ")
        with contextlib.suppress(ValueError):  # the slow way then explains
            value = float(number)
            if math.isfinite(value) and "_" not in number and not unit[:1].isdigit():
                slope, zero = line(unit)
                return value * slope + zero
        try:
            return units.number(cell, wanted)
        except InputError as error:
            if "must name its unit" not in error.cause:
                raise
            fix = f"head the column `{column.name} ({units.readable(wanted)})`, or use --si"
            raise InputError(f"an angle or angular rate must name its unit: {fix}") from None

    return bulk, one


def _csv(path: Path, keys: Keys) -> _Table:
    rows = read_rows(path, keys, most=limits.REPLAY_VALUES)
    found = {name for row in rows.values() for name in row}
    cells = {name: [row.get(name) for row in rows.values()] for name in found}
    return _Table(cells, {}, list(rows), "line")


def _parquet(path: Path, keys: Keys) -> _Table:
    try:
        parts = sorted(path.glob("[!._]*.parquet")) if path.is_dir() else [path]
        table = pa.concat_tables(pq.ParquetFile(part).read() for part in parts)
        columns = keys.columns(table.column_names)
    except (OSError, pa.ArrowException, InputError) as error:
        raise InputError(f"cannot read this as Parquet: {error}", (), str(path)) from None
    cells, given = {}, {}
    for field, values, (name, unit, fit) in zip(table.schema, table.columns, columns, strict=True):
        if fit is not None:
            numeric = pa.types.is_floating(field.type) or pa.types.is_integer(field.type)
            plain = (numeric or pa.types.is_boolean(field.type)) and not values.null_count
            given[name] = unit or (field.metadata or {}).get(b"unit", b"").decode()
            cells[name] = values.to_numpy() if plain else _with_unit(values, given[name])
    return _Table(cells, given, range(1, len(table) + 1), "row")


def _with_unit(values: Any, unit: str) -> list[Any]:
    """The cells of a column of texts or decimals, or of one with gaps."""
    return [
        f"{cell} {unit}" if unit and cell is not None and not units.unit_in(cell) else cell
        for cell in values.to_pylist()
    ]


def shown(column: Column, word: int) -> float | int | bool | str:
    """A word as the value that it stands for."""
    if column.type is float:
        return float(np.int64(word).view(np.float64))
    if issubclass(column.type, enum.IntEnum):
        return next((member.name.lower() for member in column.type if member == word), int(word))
    return bool(word) if column.type is bool else int(word)
