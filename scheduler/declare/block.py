"""The one piece of memory that holds a run."""

import contextlib
import math
import mmap
import operator
import struct
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from scheduler.declare.layout import WORD, Compound, Number, Span, cached
from scheduler.declare.values import Each

Load = Callable[["Block", int], Any]
Store = Callable[["Block", int, Any], None]


class Block:
    """Words that grow while a run is built, and stay in place once it is sealed."""

    def __init__(self, reserved: int = 0) -> None:
        """Up to `reserved` words it grows in place, so that an array that is held stays its own."""
        self._room = _address_space(reserved)
        self.size = 0
        self.sealed = False
        self.params_read: set[int] | None = None  # the words that `setup` looks at
        self._hold(self._grown(256))

    def _grown(self, words: int) -> Any:
        return self._room[:words] if words <= len(self._room) else np.zeros(words)

    def _hold(self, memory: Any) -> None:
        self.floats, self.ints = memory, memory.view(np.int64)
        self._start = int(memory.ctypes.data)
        # The same words. One at a time, these are several times quicker.
        self.float_words: Any = memoryview(self.floats)
        self.int_words: Any = memoryview(self.ints)

    def allocate(self, words: int) -> int:
        if self.sealed:
            raise ValueError("an array keeps the shape that setup gave it")
        start, self.size = self.size, self.size + words
        if self.size > len(self.floats):
            grown = self._grown(2 * self.size)
            grown[:start] = self.floats[:start]
            self._hold(grown)
        return start

    def address(self, word: int) -> int:
        return self._start + WORD * word

    def point(self, at: int, target: int, *shape: int) -> None:
        """Make the span or pointer at one word refer to another."""
        for place, word in enumerate((target - at, *shape), at):
            self.int_words[place] = word


def _address_space(words: int) -> Any:
    """It takes no memory until it is written. Without it, a block moves as it grows."""
    if words and hasattr(mmap, "MAP_PRIVATE"):
        with contextlib.suppress(OSError):
            return np.frombuffer(mmap.mmap(-1, WORD * words, mmap.MAP_PRIVATE))
    return ()


@cached
def loader(kind: Number | Compound | Span) -> Load:
    """The function that reads a value of a kind at a word."""
    cls: Any = kind.type
    if isinstance(kind, Span):
        return partial(_load_array, kind)
    if isinstance(kind, Number):
        if cls is float:
            return lambda block, at: block.float_words[at]
        if cls is int:
            return lambda block, at: block.int_words[at]
        return lambda block, at: cls(block.int_words[at])
    if kind.part == Number(float):
        unpack = struct.Struct(f"{kind.count}d").unpack_from
        return lambda block, at: tuple.__new__(cls, unpack(block.float_words, WORD * at))
    part, starts = loader(kind.part), range(0, kind.size, kind.part.size)
    return lambda block, at: tuple.__new__(cls, [part(block, at + start) for start in starts])


@cached
def storer(kind: Number | Compound | Span) -> Store:
    """The function that writes one. It raises `TypeError` or `ValueError` if it does not fit."""
    if isinstance(kind, Span):
        return partial(_store_array, kind)
    if isinstance(kind, Compound):
        return _compound_storer(kind)
    if kind.type is float:
        return _store_float
    return _store_flag if kind.type is bool else _store_integer


def _store_float(block: Block, at: int, value: Any) -> None:
    block.float_words[at] = float(value)


def _store_flag(block: Block, at: int, value: Any) -> None:
    block.int_words[at] = 1 if value else 0


def _store_integer(block: Block, at: int, value: Any) -> None:
    block.int_words[at] = operator.index(value)


def _compound_storer(kind: Compound) -> Store:
    cls, count, store_part = kind.type, kind.count, storer(kind.part)
    starts = range(0, kind.size, kind.part.size)

    def store(block: Block, at: int, value: Any) -> None:
        if cls is Each and nesting(value) == depth(kind.part):
            value = [value] * count
        if nesting(value) == 0 or len(value) != count:
            raise ValueError(f"expected {count} values, got {value!r}")
        for start, part in zip(starts, value, strict=True):
            store_part(block, at + start, part)

    pack, levels = struct.Struct(f"{kind.size}d").pack_into, depth(kind)

    def store_value(block: Block, at: int, value: Any) -> None:
        """A `Value` has checked its own parts, so it is copied at once."""
        if type(value) is not cls:
            store(block, at, value)
        else:
            parts: Any = value
            pack(block.float_words, WORD * at, *(parts if levels == 1 else chain(*parts)))

    return store if cls is Each or levels > 2 or not _holds_floats(kind) else store_value


def _holds_floats(kind: Number | Compound) -> bool:
    return kind.type is float if isinstance(kind, Number) else _holds_floats(kind.part)


def _load_array(kind: Span, block: Block, at: int) -> Any:
    distance, *shape = block.int_words[at : at + kind.size].tolist()
    words = block.floats if kind.type is float else block.ints
    view = words[at + distance : at + distance + math.prod(shape)].reshape(shape)
    view.flags.writeable = kind.writable or not block.sealed
    return view


def _store_array(kind: Span, block: Block, at: int, value: Any) -> None:
    array: Any = np.array(value, dtype=kind.type)
    if array.ndim != kind.dims:
        raise ValueError(f"declared with dims={kind.dims}, but has shape {array.shape}")
    if array.shape != _load_array(kind, block, at).shape:
        block.point(at, block.allocate(array.size), *array.shape)
    _load_array(kind, block, at)[...] = array


def nesting(value: Any) -> int:
    """How deeply its numbers lie, as `np.ndim` would find more slowly."""
    if isinstance(value, tuple | list):
        return 1 + (nesting(value[0]) if value else 0)
    return 0 if isinstance(value, int | float) else np.ndim(value)


def depth(kind: Number | Compound) -> int:
    """How deeply the numbers of a value are nested."""
    return 0 if isinstance(kind, Number) else 1 + depth(kind.part)
