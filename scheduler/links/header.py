"""The C header of modules: their records as structs, with every offset asserted."""

import enum
import re
from collections.abc import Iterable
from pathlib import Path

from scheduler.declare.fields import Role
from scheduler.declare.layout import WORD, Compound, Kind, Layout, Number, Pointer, Slot, Span
from scheduler.declare.message import PUBLISH, WITHDRAW
from scheduler.declare.values import Each
from scheduler.errors import InputError
from scheduler.links.library import function_of, symbol
from scheduler.links.stamp import stamp

_NOTICE = """\
/* Written by `fswsim header`. Do not edit it: write it again when a declaration changes.
 * All values are SI, with angles in radians. */
"""
_OPENING = f"""\
#ifndef FSWSIM_HEADER_FORMAT
#define FSWSIM_HEADER_FORMAT 1
#include <assert.h>
#include <stddef.h>
#include <stdint.h>

/* A step publishes an output after filling it in, and withholds it by not doing so. */
#define FSWSIM_PUBLISH(output) ((output).fresh = {PUBLISH})
#define FSWSIM_WITHDRAW(output) ((output).fresh = {WITHDRAW})
#define FSWSIM_EMIT(event, number) ((event).pending = 1, (event).value = (number))
/* The first entry of an array (stored by rows), or of an input that gathers topics. */
#define FSWSIM_FIRST(type, field) ((type *)((uintptr_t)&(field) + {WORD} * (field).distance))

#ifdef __cplusplus
#define FSWSIM_LINKAGE extern "C"
#else
#define FSWSIM_LINKAGE
#endif
#ifdef _WIN32
#define FSWSIM_EXPORT FSWSIM_LINKAGE __declspec(dllexport)
#else
#define FSWSIM_EXPORT FSWSIM_LINKAGE __attribute__((visibility("default")))
#endif
#endif
"""
_TAKEN = re.compile(
    "auto|bool|case|catch|char|complex|const|default|delete|do|double|enum|errno|explicit|export|"
    "extern|false|float|friend|goto|inline|int|linux|long|mutable|namespace|new|operator|private|"
    "protected|public|register|restrict|short|signed|sizeof|static|struct|switch|template|this|"
    "throw|true|typedef|union|unix|unsigned|using|virtual|void|volatile|xor|I|"
    "alignas|alignof|and_eq|asm|bitand|bitor|char(8|16|32)_t|co_(await|return|yield)|compl|concept|"
    "const(eval|expr|init)|(const|dynamic|reinterpret|static)_cast|decltype|noexcept|not_eq|nullptr|"
    "or_eq|requires|static_assert|thread_local|typeid|typename|typeof|typeof_unqual|wchar_t|xor_eq|"
    # Macros and types of the standard headers, which may come before this one.
    "NULL|EOF|NAN|INFINITY|HUGE_VAL[FL]?|BUFSIZ|EDOM|ERANGE|CHAR_BIT|CLOCKS_PER_SEC|imaginary|"
    "noreturn|std(in|out|err)|math_errhandling|u?int(8|16|32|64|ptr)_t|_[A-Z_].*|FSWSIM_.*|"
    "M_(PI|E|LN|LOG|SQRT|[12]_)[0-9A-Z_]*|(FLT|DBL)_[A-Z_]+|"
    "(U?INT(8|16|32|64|PTR|MAX)?|U?LONG|U?SHRT|[SU]?CHAR|SIZE|RAND|PATH)_(MIN|MAX)"
)


def c_header(layouts: Iterable[Layout], client: bool = False) -> str:
    """For C11 and C++11. Headers of different modules can be included together."""
    types = _Types()
    for layout in layouts:
        types.record(layout, layout.cls.__name__, _functions(layout))
    # The client comes first, for it asks the system's headers for POSIX.
    first = [Path(__file__).with_name("client.h").read_text("utf-8")] if client else []
    return "\n".join([_NOTICE, *first, _OPENING, *types.definitions.values()])


def _functions(layout: Layout) -> list[str]:
    name = layout.cls.__name__
    lines = [
        f'#define {name}_LAYOUT "{stamp(layout)}"',
        "/* Define this. `header.starting` is set at the first step and after each suspension.",
        " * The exported name carries the layout, so that a stale library is refused. */",
    ]
    for function in dict.fromkeys(function_of(layout.cls, stage) for stage in (False, True)):
        lines.append(f"#define {name}_{function} {symbol(layout, function)}")
        lines.append(f"FSWSIM_EXPORT void {name}_{function}({name} *self, double t, double dt);")
    return lines


class _Types:
    """Each type's definition by its C name, those that others need first."""

    def __init__(self) -> None:
        self.definitions: dict[str, str] = {}

    def record(self, layout: Layout, name: str, more: Iterable[str] = ()) -> str:
        slots = [slot for slot in layout.slots.values() if slot.kind.size]  # C has no empty struct
        members = [self._member(slot) for slot in slots]
        width = max(len(declaration) for declaration, _ in members)
        about = (vars(layout.cls).get("__doc__") or "").strip().partition("\n")[0]
        lines = [_comment(about), f"typedef struct {name} {{"]
        lines += [f"    {declared:{width}} {_comment(note)}".rstrip() for declared, note in members]
        lines += [f"}} {name};", f'static_assert(sizeof({name}) == {WORD * layout.size}, "size");']
        lines += [
            f'static_assert(offsetof({name}, {_name(s.name)}) == {WORD * s.offset}, "{s.name}");'
            for s in slots
        ]
        return self._define(name, [*lines, *more], stamp(layout))

    def _member(self, slot: Slot) -> tuple[str, str]:
        kind, field, name = slot.kind, slot.field, _name(slot.name)
        role = "" if field.role is Role.STATE else field.role.value
        notes = [f"[{field.unit}]" if field.unit else "", f"({role})" if role else "", field.doc]
        if isinstance(kind, Span):
            declaration = f"struct {{ int64_t distance, shape[{kind.dims}]; }} {name};"
            notes.append(f"FSWSIM_FIRST({self._type(Number(kind.type))}, ...)")
        elif isinstance(kind, Pointer):
            declaration = f"struct {{ int64_t distance, count; }} {name};"
            notes.append(f"FSWSIM_FIRST({self._type(kind.layout)}, ...)")
        elif isinstance(kind, Compound) and kind.type is Each:
            declaration = f"{self._type(kind.part)} {name}[{kind.count}];"
        else:
            declaration = f"{self._type(kind)} {name};"
        return declaration, " ".join(filter(None, notes))

    def _type(self, kind: Kind) -> str:
        if isinstance(kind, Layout):
            return self.record(kind, f"fswsim_{kind.cls.__name__}")
        assert isinstance(kind, Number | Compound)
        name = f"fswsim_{kind.type.__name__}"
        if isinstance(kind, Compound):
            parts = ", ".join(map(_name, vars(kind.type)["part_names"]))
            return self._define(
                name, [f"typedef struct {{ {self._type(kind.part)} {parts}; }} {name};"]
            )
        if issubclass(kind.type, enum.IntEnum):
            members = [f"    {name}_{member.name} = {member.value}," for member in kind.type]
            return self._define(name, [f"typedef int64_t {name};", "enum {", *members, "};"])
        return "double" if kind.type is float else "int64_t"

    def _define(self, name: str, lines: list[str], mark: str = "1") -> str:
        guard = f"FSWSIM_HAS_{name}"
        text = "\n".join([
            f"#ifndef {guard}", f"#define {guard} 0x{mark}u", *filter(None, lines),
            f"#elif {guard} != 0x{mark}u", f'#error "two headers differ on {name}"', "#endif\n",
        ])  # fmt: skip
        if self.definitions.setdefault(name, text) != text:
            raise InputError(f"two different types are named {name}; write separate headers")
        return name


def _name(name: str) -> str:
    return f"{name}_" if _TAKEN.fullmatch(name) else name


def _comment(text: str) -> str:
    plain = " ".join(text.split()).replace("*/", "* /").replace("/*", "/ *")
    return f"/* {plain} */" if plain else ""
