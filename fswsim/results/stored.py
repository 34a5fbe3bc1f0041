"""One topic's Parquet parts, read no further than is asked."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from scheduler.errors import InputError, suggest

TIMES = "t", "t_ns"
BATCH_ROWS = 2**16


class Part(NamedTuple):
    path: Path
    rows: int
    first_ns: int
    last_ns: int


class StoredTopic:
    def __init__(self, folder: Path) -> None:
        self.name, self._paths = folder.name, sorted(folder.glob("[!.]*.parquet"))

    @cached_property
    def schema(self) -> Any:
        with _opened(self._paths[0]) as file:
            return file.schema_arrow

    @cached_property
    def notes(self) -> dict[str, dict[str, str]]:
        """Each column's `unit`; for a message's own, also its `quantity`, `shown` and `doc`."""
        return {
            field.name: {key.decode(): text.decode() for key, text in field.metadata.items()}
            for field in self.schema
        }

    @cached_property
    def parts(self) -> list[Part]:
        """Those with rows, from their footers alone."""
        parts, t_ns = [], self.schema.get_field_index("t_ns")
        for path in self._paths:
            with _opened(path) as file:
                about = file.metadata
            if about.num_rows:
                groups = map(about.row_group, range(about.num_row_groups))
                spans = [group.column(t_ns).statistics for group in groups]
                first, last = min(s.min for s in spans), max(s.max for s in spans)
                parts.append(Part(path, about.num_rows, first, last))
        return parts

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    def columns(self, name: str) -> list[str]:
        """One column, or all those of a quantity: `rate` gives `rate_x`, `rate_y` and `rate_z`."""
        quantities = {column: note.get("quantity", column) for column, note in self.notes.items()}
        if found := [column for column in quantities if name in (column, quantities[column])]:
            return found
        hint = suggest(name, {*quantities, *quantities.values()})
        raise InputError(f"'{self.name}' has no column '{name}'; {hint}")

    def window(self, columns: Sequence[str], start_ns: int, stop_ns: int, margin: bool) -> Any:
        """An Arrow table, with both ends included. A margin is one more row on either side."""
        parts = self.parts
        first = sum(part.last_ns < start_ns for part in parts)
        last = sum(part.first_ns <= stop_ns for part in parts)
        names = list(dict.fromkeys([*TIMES, *columns]))
        tables = [self.schema.empty_table().select(names)]
        for part in parts[max(first - margin, 0) : last + margin]:
            with _opened(part.path) as file:
                tables.append(file.read(names))
        table = pa.concat_tables(tables)
        t_ns = table["t_ns"].to_numpy()
        first, last = t_ns.searchsorted(start_ns), t_ns.searchsorted(stop_ns, "right")
        return table[max(first - margin, 0) : last + margin]

    def batches(self, columns: Sequence[str]) -> Iterator[Any]:
        """Arrow batches of the times and these columns, so that any length fits in memory."""
        names = list(dict.fromkeys([*TIMES, *columns]))
        for part in self.parts:
            with _opened(part.path) as file:
                yield from file.iter_batches(BATCH_ROWS, columns=names, use_threads=False)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with pq.ParquetFile(path) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot read this telemetry: {error}", (), str(path)) from None
