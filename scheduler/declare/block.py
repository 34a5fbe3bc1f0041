"""The one piece of memory that holds a run."""

import operator
from typing import Any

import numpy as np

from scheduler.declare.layout import WORD, Compound, Number, Span
from scheduler.declare.values import Each


class Block:
    """Words that grow while a run is built, and stay in place once it is sealed."""

    def __init__(self) -> None:
        self.size = 0
        self.sealed = False
        self.params_read: set[int] | None = None  # the words that `setup` looks at
        self._hold(np.zeros(256))

    def _hold(self, memory: Any) -> None:
        self.floats, self.ints = memory, memory.view(np.int64)

    def allocate(self, words: int) -> int:
        if self.sealed:
            raise ValueError("an array keeps the shape that setup gave it")
        start, self.size = self.size, self.size + words
        if self.size > len(self.floats):
            grown = np.zeros(2 * self.size)
            grown[:start] = self.floats[:start]
            self._hold(grown)
        return start

    def address(self, word: int) -> int:
        return int(self.floats.ctypes.data) + WORD * word

    def load(self, kind: Number | Compound | Span, at: int) -> Any:
        if isinstance(kind, Number):
            return self.floats.item(at) if kind.type is float else kind.type(self.ints.item(at))
        if isinstance(kind, Compound):
            if kind.part == Number(float):
                return tuple.__new__(kind.type, self.floats[at : at + kind.count].tolist())
            starts = range(at, at + kind.size, kind.part.size)
            return tuple.__new__(kind.type, [self.load(kind.part, start) for start in starts])
        distance, *shape = self.ints[at : at + kind.size].tolist()
        words = self.floats if kind.type is float else self.ints
        view = words[at + distance :][: np.prod(shape)].reshape(shape)
        view.flags.writeable = kind.writable or not self.sealed
        return view

    def store(self, kind: Number | Compound | Span, at: int, value: Any) -> None:
        if isinstance(kind, Number):
            if kind.type is float:
                self.floats[at] = float(value)
            else:
                self.ints[at] = bool(value) if kind.type is bool else operator.index(value)
        elif isinstance(kind, Compound):
            if kind.type is Each and np.ndim(value) == depth(kind.part):
                value = [value] * kind.count
            if np.ndim(value) == 0 or len(value) != kind.count:
                raise ValueError(f"expected {kind.count} values, got {value!r}")
            for index, part in enumerate(value):
                self.store(kind.part, at + index * kind.part.size, part)
        else:
            array: Any = np.array(value, dtype=kind.type)
            if array.ndim != kind.dims:
                raise ValueError(f"declared with dims={kind.dims}, but has shape {array.shape}")
            if array.shape != self.load(kind, at).shape:
                self.point(at, self.allocate(array.size), *array.shape)
            self.load(kind, at)[...] = array

    def point(self, at: int, target: int, *shape: int) -> None:
        """Make the span or pointer at one word refer to another."""
        self.ints[at : at + 1 + len(shape)] = target - at, *shape


def depth(kind: Number | Compound) -> int:
    """How deeply the numbers of a value are nested."""
    return 0 if isinstance(kind, Number) else 1 + depth(kind.part)
