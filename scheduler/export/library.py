"""A static library and its header, for some modules of a mission."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import llvmlite.binding as llvm

from scheduler.compiler.machine import SYMBOL
from scheduler.declare.layout import WORD, layout_of
from scheduler.errors import InputError, keyed
from scheduler.export.computer import NOT_LATER, Computer
from scheduler.export.excerpt import Excerpt
from scheduler.export.memory import Memory, identifiers
from scheduler.export.objects import Object, archive, compile_object
from scheduler.export.steps import obstacle, step_object
from scheduler.export.targets import Target
from scheduler.fusion.memory import Known
from scheduler.fusion.translate import translate
from scheduler.garbage import collection_paused
from scheduler.links.header import c_header
from scheduler.links.library import symbol
from scheduler.links.stamp import stamp
from scheduler.wiring.nodes import Node

FORMAT = 1  # of the functions and structs that the header declares
MARK = "fswsim export"
CLIENT = Path(__file__).parents[1] / "links/fswsim_serial.h"

_FUNCTIONS = """
@start = constant [{size} x i64] [{words}]
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
define void @{name}_init(ptr %state) {{
  call void @llvm.memcpy.p0.p0.i64(ptr align 8 %state, ptr @start, i64 {bytes}, i1 false)
  ret void
}}
define i32 @{name}_step(ptr %state, i64 %now) {{
  %horizon = getelementptr i64, ptr %state, i32 {horizon}
  store i64 %now, ptr %horizon, align 8
  call void @{run}(ptr %state, double 0.0, double 0.0)
  %at = getelementptr i64, ptr %state, i32 {status}
  %status = load i64, ptr %at, align 8
  %result = trunc i64 %status to i32
  ret i32 %result
}}
"""
_HEADER = """\
/* Written by `{mark}` for {target}. This code is not qualified for flight.
 * All values are SI, with angles in radians. */
#ifndef {NAME}_FORMAT
#define {NAME}_FORMAT {format}
{types}
/* Give the state its parameters and the results of `setup`. It holds no address. */
FSWSIM_LINKAGE void {name}_init({name}_state *state);

/* Run all that is due up to a time, counted from 0. First fill in each of `state->inputs` that is
 * new, and FSWSIM_PUBLISH it. Afterwards read `outputs` and `events`; `next_ns` is when something
 * is due again. After a failure nothing runs until the next init. */
FSWSIM_LINKAGE int {name}_step({name}_state *state, int64_t now_ns);

/* What it returns */
enum {{
    {NAME}_NOT_LATER = {not_later}, /* the time is not after the last one; nothing ran */
    {NAME}_OK = 0,
{failures}
}};

/* Each module's own step, for a link: fswsim_module modules[] = {NAME}_MODULES; */
{prototypes}
#define {NAME}_MODULES {{ \\
{modules}
}}
#endif
"""


@dataclass(frozen=True)
class Export:
    files: dict[str, bytes]
    flash: int  # bytes, like the next two, without libm and the steps that are in C
    ram: int
    stack: int


def export(excerpt: Excerpt, target: Target, name: str, in_c: set[Node]) -> Export:
    """The steps of those `in_c` are left for the linker to find."""
    memory = Memory(excerpt, name)
    symbols, steps = step_objects(memory.suspects, in_c, target)
    with collection_paused():
        loop = _loop_object(memory, symbols, name, target)
    return Export(
        {
            f"{name}.h": _header(memory, symbols, name, target).encode(),
            f"lib{name}.a": archive([loop, *steps]),
            CLIENT.name: CLIENT.read_bytes(),
        },
        flash=sum(one.flash for one in (loop, *steps)),
        ram=WORD * len(memory.words),
        stack=loop.stack({step.defines[0]: step.stack({}) for step in steps}),
    )


def check_exportable(node: Node) -> None:
    if cause := obstacle(node.cls):
        raise InputError(f"{node.cls.__name__} {cause}", node.key)


def step_objects(
    nodes: list[Node], in_c: set[Node], target: Target
) -> tuple[dict[Node, str], list[Object]]:
    """The name of each module's step, and the code of those that are in Python."""
    for node in nodes:
        check_exportable(node)
    symbols, objects = {}, {}
    for node in nodes:
        if node not in in_c and node.layout not in objects:
            with keyed(*node.key):
                objects[node.layout] = step_object(node.layout, target)
        symbols[node] = (
            symbol(node.layout, "step") if node in in_c else objects[node.layout].defines[0]
        )
    return symbols, list(objects.values())


def module_table(symbols: Mapping[Node, str]) -> tuple[str, list[str]]:
    """The steps' prototypes, and the rows of an array of `fswsim_module`."""
    # Under names of their own, so as not to clash with the typed prototypes of steps in C.
    prototypes = (
        f'FSWSIM_LINKAGE void {name}_untyped(void *, double, double) __asm__("{name}");'
        for name in dict.fromkeys(symbols.values())
    )
    rows = [f'{{"{n.name}", "{stamp(n.layout)}", {name}_untyped}},' for n, name in symbols.items()]
    return "\n".join(prototypes), rows


def _loop_object(memory: Memory, symbols: Mapping[Node, str], name: str, target: Target) -> Object:
    layout, words = layout_of(Computer), memory.words.tolist()
    loop = translate(layout, Known(words, {at: symbols[n] for at, n in memory.steps.items()}))
    functions = _FUNCTIONS.format(
        name=name, run=SYMBOL, size=len(words), bytes=WORD * len(words),
        words=", ".join(f"i64 {word}" for word in words),
        horizon=layout.slots["horizon"].offset, status=layout.slots["status"].offset,
    )  # fmt: skip
    module = llvm.parse_assembly(loop + functions)
    return compile_object(module, [f"{name}_init", f"{name}_step"], target)


def _header(memory: Memory, symbols: Mapping[Node, str], name: str, target: Target) -> str:
    # The state is no module, so it has no step for the user to define.
    types = c_header([memory.layout]).partition("*/\n")[2]
    types = re.sub(rf"#define {name}_state_LAYOUT.*?(?=#elif)", "", types, flags=re.S)
    prototypes, rows = module_table({n: s for n, s in symbols.items() if not n.internal})
    return _HEADER.format(
        mark=MARK, format=FORMAT, name=name, NAME=name.upper(), types=types, not_later=NOT_LATER,
        target=f"{target.name} ({target.flags or target.triple})", prototypes=prototypes,
        failures="\n".join(_failures(memory, name.upper())),
        modules="\n".join(f"    {row} \\" for row in rows),
    )  # fmt: skip


def _failures(memory: Memory, prefix: str) -> Iterator[str]:
    names = identifiers(f"{prefix}_FAILED_{node.name}" for node in memory.suspects)
    return (f"    {name} = {number}," for number, name in enumerate(names, 1))
