"""Everything that a step can reach, found by walking its code.

The walk serves twice: it lists the plain functions that must be compiled with the step, and it
gives a fingerprint that changes with any of them, in whichever file they are.
"""

import enum
import hashlib
import inspect
import sys
from collections.abc import Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from scheduler.declare.layout import Compound, Kind, Layout, Number, Pointer
from scheduler.declare.values import OPERATORS, Each

_LIBRARIES = sys.stdlib_module_names | {"numpy", "numba", "scipy"}
_IMPLICIT = {f"__{r}{name}__" for name in OPERATORS for r in ("", "r")} | {"__neg__", "__abs__"}


class Sources:
    def __init__(self, roots: Iterable[object], layout: Layout) -> None:
        self.functions: dict[FunctionType, None] = {}
        self.classes: dict[type, None] = {}
        self.names = set(_IMPLICIT)
        self._modules: dict[ModuleType, None] = {}
        self._facts = {layout.description}
        self._visit_kind(layout)
        self._visit([Each, *roots])
        # Types are unknown here, so any member with a name that the code mentions counts.
        searched = None
        while searched != (reached := (len(self.functions), len(self.classes), len(self._modules))):
            searched = reached
            owners: list[Any] = [*self.classes, *self._modules]
            for owner in owners:
                members = _members(owner)
                for name in sorted(self.names & members.keys()):
                    self._facts.add(f"{owner.__name__}.{name}={self._visit(members[name])}")

    def fingerprint(self) -> str:
        return hashlib.sha256("\n".join(sorted(self._facts)).encode()).hexdigest()

    def _visit_kind(self, kind: Kind) -> None:
        if isinstance(kind, Layout):
            self._visit(kind.cls)
            for slot in kind.slots.values():
                self._visit_kind(slot.kind)
        elif isinstance(kind, Pointer):
            self._visit_kind(kind.layout)
        elif isinstance(kind, Number | Compound):
            self._visit(kind.type)
            if isinstance(kind, Compound):
                self._visit_kind(kind.part)

    def _visit(self, value: Any) -> str:
        """Follow a value, and describe it in words that hold in every process."""
        value = getattr(value, "py_func", value)  # a function that the user gave to numba
        if isinstance(value, property):
            return self._visit(value.fget)
        if isinstance(value, FunctionType | type | ModuleType):
            home = value.__name__ if isinstance(value, ModuleType) else value.__module__
            name = f"{home}.{getattr(value, '__qualname__', '')}"
            if home.partition(".")[0] not in _LIBRARIES:
                self._follow(value, name)
            return name
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, tuple | list):
            return f"{self._visit(type(value))}({','.join(map(self._visit, value))})"
        if isinstance(value, frozenset):
            return repr(sorted(map(self._visit, value)))
        if isinstance(value, CodeType):
            self.names.update(value.co_names)
            parts = value.co_code, value.co_names, value.co_consts, value.co_exceptiontable
            return self._visit((*parts, value.co_varnames, value.co_argcount))
        if isinstance(value, int | float | complex | str | bytes | np.generic):
            return f"{self._visit(type(value))}:{value!r}"
        return f"{type(value).__name__}:{getattr(value, '__name__', '')}"

    def _follow(self, value: FunctionType | type | ModuleType, name: str) -> None:
        if isinstance(value, ModuleType):
            self._modules[value] = None
        elif isinstance(value, type):
            if value not in self.classes:
                self.classes[value] = None
                parts = getattr(value, "part_names", getattr(value, "_fields", ()))
                members = list(value) if issubclass(value, enum.Enum) else ()
                described = self._visit((parts, members, getattr(value, "part_type", None)))
                self._facts.add(f"{name}={described}")
        elif (function := inspect.unwrap(value)) not in self.functions:
            self.functions[function] = None
            code, scope = function.__code__, function.__globals__
            used = [(n, scope[n]) for n in sorted(_names(code)) if n in scope]
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            self._facts.add(f"{name}={self._visit((code, function.__defaults__, used, cells))}")


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _members(owner: type | ModuleType) -> dict[str, Any]:
    if isinstance(owner, ModuleType):
        return vars(owner)
    return {name: member for base in owner.__mro__[::-1] for name, member in vars(base).items()}
