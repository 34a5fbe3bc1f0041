"""Everything that a step can reach, found by walking its code.

The walk serves twice: the compiler takes no function or object that it did not find, and it gives
a fingerprint that changes with any of them, in whichever file they are.
"""

import contextlib
import ctypes
import enum
import functools
import hashlib
import opcode
import re
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType, NoneType
from typing import Any

import numpy as np

from scheduler.declare.layout import Compound, Kind, Layout, Number, Pointer
from scheduler.declare.values import OPERATORS, Each, as_written

IMPLICIT = {f"__{r}{name}__" for name in OPERATORS for r in ("", "r")} | {"__neg__", "__abs__"}
_LIBRARIES = {"numpy", "numba", "scipy"}
_STANDARD = sysconfig.get_path("stdlib")
_SCALARS = (bool, int, float, complex, str, bytes, NoneType)
_LOAD_GLOBAL = opcode.opmap["LOAD_GLOBAL"]
# What makes up a function that the user gave to one of numba's decorators.
_JITTED = "py_func", "_pyfunc", "_defn", "_sig", "targetoptions", "locals"


class Sources:
    def __init__(self, roots: Iterable[object], layout: Layout) -> None:
        self.reached: list[Any] = []  # functions, classes, modules and objects with attributes
        self.jitted: list[Any] = []
        self._places: dict[int, int] = {}  # in `reached`, by id
        self._facts: dict[tuple[int, str], str] = {}  # by place and attribute
        self._owners: list[tuple[int, Mapping[str, Any]]] = []
        self._names = set(IMPLICIT)
        self._open: set[int] = set()  # containers on the way here, for one may hold itself
        self._layout = layout
        self._visit_kind(layout)
        self._visit([Each, *roots])
        # Types are unknown here, so any member with a name that the code mentions counts.
        searched = None
        while searched != len(self._names):
            searched = len(self._names)
            for place, members in self._owners:  # it grows meanwhile
                for name in sorted(members.keys() & self._names):
                    if (place, name) not in self._facts:
                        self._facts[place, name] = self._visit(members[name])

    def __contains__(self, value: object) -> bool:
        return id(value) in self._places

    def fingerprint(self) -> str:
        facts = (f"{place}.{name}={fact}" for (place, name), fact in self._facts.items())
        return _digest("\n".join([self._layout.description, *facts]).encode())

    def frozen(self) -> dict[tuple[int, str], str]:
        """What compiling takes for constant, in terms of the identities of this process."""
        ids = [id(value) for value in self.reached]
        facts = {
            (ids[place], name): re.sub("\0(\\d+)", lambda at: f"@{ids[int(at[1])]}", fact)
            for (place, name), fact in self._facts.items()
        }
        # A new attribute may hide an inherited one.
        names = {(ids[place], " "): " ".join(members) for place, members in self._owners
                 if not isinstance(self.reached[place], ModuleType)}  # fmt: skip
        return facts | names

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
        cls = type(value)
        if cls in _SCALARS:
            if cls is str:
                self._names.add(value)  # it may be given to getattr
            return repr(value)
        if cls is FunctionType:
            value = as_written(value)
        if id(value) in self._places:
            return f"\0{self._places[id(value)]}"
        if isinstance(value, FunctionType | type | ModuleType):
            if not is_library(home := home_of(value)):
                return self._follow(value)
            return f"{home}.{getattr(value, '__qualname__', '')}"
        if isinstance(value, property):
            return f"property {self._visit(value.fget)}"
        if isinstance(value, staticmethod | classmethod):
            return f"{cls.__name__} {self._visit(value.__func__)}"
        if isinstance(value, enum.Enum):
            return f"{self._visit(cls)}.{value.name}={self._visit(value.value)}"
        if isinstance(value, tuple | list | dict | set | frozenset):
            return f"{self._visit(cls)}({self._contents(value)})"
        if isinstance(value, np.ndarray | np.generic):
            form = value.dtype, value.shape, value.flags.f_contiguous
            return f"{self._visit(cls)}{form}{_digest(value.tobytes())}"
        if isinstance(value, _SCALARS):
            base = next(base for base in _SCALARS if isinstance(value, base))
            return f"{self._visit(cls)}({base.__repr__(value)})"  # type: ignore[call-arg]
        if cls.__module__.startswith("numba.") and (described := self._jitted(value)):
            return described
        if hasattr(cls, "__get__"):  # it is not followed, lest it be taken for a constant object
            # A library's may be a function, such as `np.max`. Any other is a field, or is refused.
            return self._object(value) if is_library(cls.__module__) else cls.__name__
        return self._follow(value)

    def _contents(self, container: Any) -> str:
        if id(container) in self._open:
            return "..."
        self._open.add(id(container))
        parts = [*map(self._visit, container.items() if isinstance(container, dict) else container)]
        self._open.remove(id(container))
        return ",".join(sorted(parts) if isinstance(container, set | frozenset) else parts)

    def _jitted(self, value: Any) -> str:
        inner = getattr(value, "_dispatcher", value)  # of a ufunc
        if not (parts := [getattr(inner, name) for name in _JITTED if hasattr(inner, name)]):
            return ""
        if not getattr(value, "_can_compile", True):  # it was given its signatures
            parts.append(str(value.nopython_signatures))
        if getattr(value, "_frozen", False):
            parts.append(value.types)
        described = self._visit(parts)
        self.jitted.append(value)  # after those that it calls
        return described

    def _follow(self, value: Any) -> str:
        self._places[id(value)] = place = len(self.reached)
        self.reached.append(value)
        if isinstance(value, FunctionType):
            fact = self._function(value)
        else:
            self._owners.append((place, _attributes(value)))
            fact = self._class(value) if isinstance(value, type) else self._object(value)
        self._facts[place, ""] = fact
        return f"\0{place}"

    def _function(self, function: FunctionType) -> str:
        digest, names, global_names = _read(function.__code__)
        self._names |= names
        scope = function.__globals__
        used = [f"{name}={self._visit(scope[name])}" for name in global_names if name in scope]
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # an empty one
                used.append(self._visit(cell.cell_contents))
        defaults = self._visit(function.__defaults__), self._visit(function.__kwdefaults__)
        return " ".join([digest, *used, *defaults])

    def _class(self, cls: type) -> str:
        own = vars(cls)
        parts = [own[name] for name in ("part_names", "part_type", "_fields") if name in own]
        if "_fields" in own:
            parts.append(cls.__new__.__defaults__)
        if issubclass(cls, tuple | enum.Enum):  # a special method may be cause to refuse a step
            methods = (name for name in own if isinstance(own[name], FunctionType | staticmethod))
            parts.append([name for name in methods if name.startswith("__")])
        if issubclass(cls, enum.Enum):
            parts.append(dict(cls.__members__))
        if jitted := own.get("class_type"):  # numba's jitclass
            parts += [getattr(jitted, name, None) for name in ("struct", "jit_methods")]
        return " ".join([cls.__qualname__, *map(self._visit, [*cls.__bases__, *parts])])

    def _object(self, value: Any) -> str:
        cls = type(value)
        if isinstance(value, ModuleType):
            return "module"
        if isinstance(value, ctypes._CFuncPtr):  # type: ignore[attr-defined]
            address = ctypes.cast(value, ctypes.c_void_p).value
            return f"{address}{value.argtypes}{value.restype}"
        if not is_library(cls.__module__):
            return self._visit(cls)
        # Such as a slice, a range, a dtype or a built-in function.
        text = re.sub(r" at 0x\w+|\0", "", repr(value))
        return f"{self._visit(cls)} {getattr(value, '__module__', '')} {text}"


def home_of(value: FunctionType | type | ModuleType) -> str:
    """The module that holds its code; `functools.wraps` gives a wrapper another's `__module__`."""
    if isinstance(value, FunctionType):
        return value.__globals__.get("__name__") or ""
    return value.__name__ if isinstance(value, ModuleType) else value.__module__


def is_library(home: str) -> bool:
    """A user's file may have the name of a standard module."""
    package = home.partition(".")[0]
    if package not in sys.stdlib_module_names:
        return package in _LIBRARIES
    return (getattr(sys.modules.get(package), "__file__", None) or _STANDARD).startswith(_STANDARD)


@functools.lru_cache(4096)
def _read(code: CodeType) -> tuple[str, frozenset[str], tuple[str, ...]]:
    """A digest of code and the code within it, all names in them, and the global ones."""
    names = set(code.co_names)
    global_names = set(code.co_names)
    if len(names) < 128:  # so that each index fits the one byte
        pairs = zip(code.co_code[::2], code.co_code[1::2], strict=True)
        global_names = {code.co_names[at >> 1] for op, at in pairs if op == _LOAD_GLOBAL}
    constants = []
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constant, inner_names, inner_globals = _read(constant)
            names |= inner_names
            global_names.update(inner_globals)
        elif isinstance(constant, frozenset):
            constant = sorted(map(repr, constant))
        else:
            names.update(_texts(constant))  # each may be handed on to getattr
        constants.append(constant)
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    variables = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    text = repr((arguments, variables, constants, code.co_exceptiontable))
    return _digest(text.encode() + code.co_code), frozenset(names), tuple(sorted(global_names))


def _texts(constant: object) -> list[str]:
    if isinstance(constant, tuple):
        return [text for part in constant for text in _texts(part)]
    return [constant] if isinstance(constant, str) else []


def _attributes(owner: Any) -> Mapping[str, Any]:
    """Its own, without those of its class or its bases."""
    own = getattr(owner, "__dict__", {})
    if isinstance(owner, type | ModuleType):
        return own
    slots = {}
    for base in (base for base in type(owner).__mro__ if "__slots__" in vars(base)):
        for name, slot in vars(base).items():
            if isinstance(slot, MemberDescriptorType):
                with contextlib.suppress(AttributeError):
                    slots[name] = slot.__get__(owner)
    return {**own, **slots}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
