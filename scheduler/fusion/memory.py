"""Records, as the translator sees them: places in the block, counted from the loop's record."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir

from scheduler.declare.fields import Role
from scheduler.declare.layout import Layout, Number, Pointer
from scheduler.fusion.arithmetic import BOOL, FLOAT, INT, TYPES, Arithmetic, is_known


@dataclass(frozen=True)
class Place:
    """One record. Where it lies may be known, or be a value of the running loop."""

    layout: Layout
    at: Any


@dataclass(frozen=True)
class Row:
    """`All[...]` of records."""

    first: Place
    count: Any


@dataclass(frozen=True)
class Known:
    """What one mission fixes: its plan's words, and the steps whose code is linked in."""

    words: Sequence[int]  # by their place; only pointers and parameters are looked at
    steps: Mapping[int, str]  # a function's name, by the place of the word that holds its address
    # By the place of each module: the words that lead to its gathered inputs, by their own places.
    rows: Mapping[int, Mapping[int, int]] = field(default_factory=dict)


class Memory(Arithmetic):
    def __init__(self, builder: Any, known: Known | None) -> None:
        super().__init__(builder)
        self.known = known

    def address(self, at: Any) -> Any:
        base = self.builder.function.args[0]
        return self.builder.gep(base, [self.cast(at, INT)], inbounds=True, source_etype=INT)

    def read(self, record: Place, name: str) -> Any:
        slot = record.layout.slots[name]
        kind, at = slot.kind, self.binary(ast.Add, record.at, slot.offset)
        if isinstance(kind, Layout):
            return Place(kind, at)
        if isinstance(kind, Pointer):
            first = Place(kind.layout, self.binary(ast.Add, at, self._fixed(at)))
            return Row(first, self._fixed(self.binary(ast.Add, at, 1))) if kind.many else first
        assert isinstance(kind, Number)
        if self.known and is_known(at) and at in self.known.steps:
            return self.builder.module.get_global(self.known.steps[at])
        if kind.type is float:
            return self.builder.load(self.address(at), typ=FLOAT)
        word = self._fixed(at) if slot.field.role is Role.PARAM else self._load(at)
        return self.compare(ast.NotEq, word, 0) if kind.type is bool else word

    def write(self, record: Place, name: str, value: Any) -> None:
        slot = record.layout.slots[name]
        assert isinstance(slot.kind, Number)
        assert slot.field.role is Role.STATE, f"{name} is part of the plan"
        value = self.cast(value, TYPES[slot.kind.type])
        word = self.cast(value, INT) if value.type == BOOL else value
        self.builder.store(word, self.address(self.binary(ast.Add, record.at, slot.offset)))

    def item(self, items: Row | tuple[float, ...], index: Any) -> Any:
        if isinstance(items, Row):
            offset = self.binary(ast.Mult, index, items.first.layout.size)
            return Place(items.first.layout, self.binary(ast.Add, items.first.at, offset))
        if is_known(index):
            return items[index]
        module, numbers = self.builder.module, ir.ArrayType(FLOAT, len(items))(list(items))
        table = ir.GlobalVariable(module, numbers.type, module.get_unique_name("table"))
        table.initializer, table.global_constant, table.linkage = numbers, True, "internal"
        return self.builder.load(self.builder.gep(table, [INT(0), index]), typ=FLOAT)

    def assume_rows(self, module: Place) -> None:
        """Tell LLVM where a module's gathered inputs lie, so that its loops over them unroll."""
        rows = self.known.rows.get(module.at, {}) if self.known and is_known(module.at) else {}
        for at, word in rows.items():
            self.builder.assume(self.compare(ast.Eq, self._load(at), word))

    def _fixed(self, at: Any) -> Any:
        return self.known.words[at] if self.known and is_known(at) else self._load(at)

    def _load(self, at: Any) -> Any:
        return self.builder.load(self.address(at), typ=INT)
