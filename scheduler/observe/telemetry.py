"""Parquet parts, written during the run by a thread of their own. Each appears whole."""

import enum
import os
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from scheduler.declare.layout import Column, IntArray
from scheduler.declare.message import payload
from scheduler.execute.bus import EVENTS
from scheduler.execute.clock import SECOND
from scheduler.execute.executor import Executor
from scheduler.execute.timeline import Logged
from scheduler.observe.recorder import Recorder

FLUSH_INTERVAL = 1.0  # seconds of wall time; with a stretch and a write, a kill loses under 2 s
BACKLOG = 16  # parts that may wait for the disk before the run does


class Telemetry:
    """Drains every recorder of a run, and its event log, into `folder/TOPIC/`."""

    def __init__(self, executor: Executor, folder: Path) -> None:
        self.folder = folder
        self.parts: dict[str, int] = {}
        self._events: list[Logged] = []
        self._recorders: list[Recorder] = []
        self._tables: dict[str, Callable[[], pa.Table]] = {EVENTS: partial(_event_table, [])}
        self._writer = ThreadPoolExecutor(1, "telemetry")
        self._pending: deque[Future[None]] = deque()
        self._flushed = time.monotonic()
        bus = executor.assembly.bus
        for name, module in executor.modules.items():
            if isinstance(module, Recorder):
                topic = bus.source(bus.nodes[name].inputs["source"][0])
                columns = payload(topic.layout)
                vars(module)["sink"] = partial(self._submit_rows, topic.name, columns)
                self._tables[topic.name] = partial(_topic_table, columns, module.rows[:0])
                self._recorders.append(module)
        executor.listeners.append(self._events.append)

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed >= FLUSH_INTERVAL:
            self.flush()

    def flush(self) -> None:
        self._flushed = time.monotonic()
        for recorder in self._recorders:
            recorder.drain()
        if self._events:
            self._submit(EVENTS, partial(_event_table, self._events.copy()))
            self._events.clear()

    def wait(self, backlog: int = 0) -> None:
        """Wait for the disk. An error in writing is raised here."""
        while len(self._pending) > backlog or (self._pending and self._pending[0].done()):
            self._pending.popleft().result()

    def close(self, complete: bool) -> None:
        """A topic without rows gets an empty part, so that it still reads as a table."""
        try:
            for recorder in self._recorders if complete else ():
                recorder.keep_last()
            self.flush()
            for topic in self._tables.keys() - self.parts.keys():
                self._submit(topic, self._tables[topic])
            self.wait()
        finally:
            self._writer.shutdown()

    def _submit_rows(self, topic: str, columns: Sequence[Column], rows: IntArray) -> None:
        self._submit(topic, partial(_topic_table, columns, rows))

    def _submit(self, topic: str, table: Callable[[], pa.Table]) -> None:
        number = self.parts[topic] = self.parts.get(topic, 0) + 1
        path = self.folder / topic / f"part-{number:09d}.parquet"
        self._pending.append(self._writer.submit(lambda: _write(table(), path)))
        self.wait(BACKLOG)


def _write(table: pa.Table, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}")
    text = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    pq.write_table(table, unfinished, use_dictionary=text, write_statistics=["t", "t_ns"])
    os.replace(unfinished, path)


def _topic_table(columns: Sequence[Column], rows: IntArray) -> pa.Table:
    words = np.ascontiguousarray(rows.T)
    arrays = {column.name: _column(column.type, words[1 + column.offset]) for column in columns}
    fields = {column.name: column.slot for column in columns}
    notes = {
        name: {"unit": s.field.unit, "shown": s.field.shown, "quantity": s.name, "doc": s.field.doc}
        for name, s in fields.items()
    }
    return _table(words[0], arrays, notes)


def _event_table(events: Sequence[Logged]) -> pa.Table:
    names = "source", "name", "level", "text"
    arrays = {name: _text([getattr(event, name) for event in events]) for name in names}
    values = [np.nan if event.value is None else event.value for event in events]
    arrays["value"] = _numbers(np.array(values, np.float64))
    return _table(np.array([event.time_ns for event in events], np.int64), arrays, {})


def _table(t_ns: IntArray, arrays: Mapping[str, Any], notes: Mapping[str, Any]) -> pa.Table:
    arrays = {"t": _numbers(t_ns / SECOND), "t_ns": _numbers(t_ns), **arrays}
    notes = {"t": {"unit": "s"}, "t_ns": {"unit": "ns"}, **notes}
    fields = [pa.field(n, a.type, metadata=notes.get(n, {"unit": ""})) for n, a in arrays.items()]
    return pa.Table.from_arrays(list(arrays.values()), schema=pa.schema(fields))


def _column(kind: type, words: IntArray) -> Any:
    if kind is float:
        return _numbers(words.view(np.float64))
    if issubclass(kind, enum.IntEnum):
        members = sorted(kind)
        places = np.searchsorted(members, words).astype(np.int32)
        names = _text([member.name.lower() for member in members])
        return pa.DictionaryArray.from_arrays(_numbers(places), names)
    if kind is bool:
        bits = pa.py_buffer(np.packbits(words != 0, bitorder="little"))
        return pa.Array.from_buffers(pa.bool_(), len(words), [None, bits])
    return _numbers(words)


# Arrays are made from buffers because `pa.array` imports pandas, which takes longer than most runs.


def _numbers(values: Any) -> Any:
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def _text(values: Sequence[str]) -> Any:
    encoded = [value.encode() for value in values]
    offsets = pa.py_buffer(np.cumsum([0, *map(len, encoded)], dtype=np.int32))
    return pa.StringArray.from_buffers(len(values), offsets, pa.py_buffer(b"".join(encoded)))
