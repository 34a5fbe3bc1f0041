"""Noticing the state that plain-Python modules keep outside their declarations."""

import inspect
import random
import sys
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scheduler.compiler.sources import is_library
from scheduler.declare.layout import cached
from scheduler.declare.module import Module, is_bundled
from scheduler.declare.record import Record

_OURS = {"_block", "_at", "_layout", "_writable", "_inner", "context"}
_DEPTH = 4


class Undeclared:
    """What `setup` made and no step has changed is made again, and so is not lost."""

    def __init__(self, modules: Mapping[str, Module]) -> None:
        self._modules = {name: module for name, module in modules.items() if not module.compiled}
        self._after_setup = {name: _mark(value) for name, value in self._attributes()}
        self._changed: set[str] = set()

    def changed(self) -> list[str]:
        for name, value in self._attributes():
            if name not in self._changed and self._after_setup.get(name) != _mark(value):
                self._changed.add(name)
        return sorted(self._changed)

    def _attributes(self) -> Iterator[tuple[str, Any]]:
        for owner, module in self._modules.items():
            yield from ((f"{owner}.{n}", v) for n, v in vars(module).items() if n not in _OURS)


def _mark(value: Any, depth: int = _DEPTH) -> Any:
    """Something that changes when the value does, as far as can be seen from outside."""
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        return (repr(value),)
    if isinstance(value, bytearray):
        return zlib.crc32(value)
    if isinstance(value, np.ndarray):
        return value.shape, zlib.crc32(value.tobytes())
    if isinstance(value, Record):
        return _mark(value._block.ints[value._at : value._at + value._layout.size])
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, random.Random):
        return value.getstate()
    if isinstance(value, Iterator):
        return object()  # its place cannot be seen, so it counts as moved
    if depth <= 0 or inspect.isroutine(value) or inspect.ismodule(value) or inspect.isclass(value):
        return id(value)
    if isinstance(value, Mapping):
        return [(key, _mark(part, depth - 1)) for key, part in value.items()]
    if isinstance(value, list | tuple | set | frozenset | deque):
        return [_mark(part, depth - 1) for part in value]
    return id(value), [(name, _mark(part, depth - 2)) for name, part in _fields(value).items()]


def _fields(value: object) -> dict[str, Any]:
    """A library's private attributes are left out, for they are mostly caches."""
    fields = getattr(value, "__dict__", {})
    if not _is_users(type(value)):
        return {name: part for name, part in fields.items() if not name.startswith("_")}
    slots = inspect.getmembers(type(value), inspect.ismemberdescriptor)
    return {**fields, **{name: getattr(value, name, None) for name, _ in slots}}


@cached
def _is_users(cls: type) -> bool:
    file = getattr(sys.modules.get(cls.__module__), "__file__", None) or ""
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or is_library(cls.__module__) or is_bundled(cls))
