"""Everything that a step can reach, found by walking its code.

The walk serves twice: it lists the plain functions that must be compiled with the step, and it
gives a fingerprint that changes with any of them, in whichever file they are.
"""

import enum
import hashlib
import inspect
import re
import sys
import sysconfig
from collections.abc import Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from scheduler.declare.layout import Compound, Kind, Layout, Number, Pointer
from scheduler.declare.values import OPERATORS, Each

_LIBRARIES = {"numpy", "numba", "scipy"}
_STANDARD = sysconfig.get_path("stdlib")
_IMPLICIT = {f"__{r}{name}__" for name in OPERATORS for r in ("", "r")} | {"__neg__", "__abs__"}


class Sources:
    def __init__(self, roots: Iterable[object], layout: Layout) -> None:
        self.functions: dict[FunctionType, int] = {}
        self.constants: dict[FunctionType, str] = {}  # what compiling each one freezes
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
        if type(value).__module__.startswith("numba."):  # a function that the user gave to numba
            value = getattr(getattr(value, "_dispatcher", value), "py_func", value)
        if isinstance(value, enum.Enum):
            return f"{self._visit(type(value))}.{value.name}={self._visit(value.value)}"
        if isinstance(value, property):
            return self._visit(value.fget)
        if isinstance(value, FunctionType | type | ModuleType):
            home = value.__name__ if isinstance(value, ModuleType) else value.__module__
            name = f"{home}.{getattr(value, '__qualname__', '')}"
            if _is_library(home):
                return name
            self._follow(value, name)
            # Closures and lambdas share their names.
            return f"{name}#{self.functions.get(inspect.unwrap(value), '')}"  # type: ignore[arg-type]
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
            self.functions[function] = place = len(self.functions)
            code, scope = function.__code__, function.__globals__
            used = [(n, scope[n]) for n in sorted(_names(code)) if n in scope]
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            described = self._visit((code, function.__defaults__, used, cells))
            self._facts.add(f"{name}#{place}={described}")
            self.constants[function] = re.sub(r"#\d*", "", described)


def _is_library(home: str) -> bool:
    """A user's file may have the name of a standard module."""
    package = home.partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or _STANDARD
    return package in _LIBRARIES or (
        package in sys.stdlib_module_names and file.startswith(_STANDARD)
    )


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _members(owner: type | ModuleType) -> dict[str, Any]:
    if isinstance(owner, ModuleType):
        return vars(owner)
    return {name: member for base in owner.__mro__[::-1] for name, member in vars(base).items()}
