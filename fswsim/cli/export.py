"""`export`."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from fswsim.api.mission import plan_of
from fswsim.cli.missions import with_settings
from fswsim.mission.events import FAULT
from fswsim.mission.faults.sections import faulted_topic
from fswsim.mission.fmu.module import Fmu
from fswsim.mission.plan import Plan
from fswsim.results.folder import check_replaceable, write_whole, writing_to
from scheduler.errors import InputError, keyed
from scheduler.export.emulator import Emulated
from scheduler.export.excerpt import Excerpt
from scheduler.export.library import MARK, Export, check_exportable, export
from scheduler.export.targets import target_named
from scheduler.links.library import Library
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Node


def write_library(
    mission: str,
    modules: Sequence[str],
    settings: Sequence[str] | None,
    target_name: str,
    name: str,
    out: Path,
) -> None:
    with keyed("--target"):
        target = target_named(target_name)
    if not re.fullmatch(r"(?!fswsim)[a-z][a-z0-9_]{0,31}", name):
        cause = "expected up to 32 small letters, digits or _, that start with a letter"
        raise InputError(f"{cause} and not with fswsim", ("--name",))
    plan = plan_of(with_settings(mission, settings), record=False)
    bus = plan.assembly.bus
    _bypass_faults(bus)
    with plan.document.located():
        for node in (bus.nodes[module] for module in modules if module in bus.nodes):
            check_exportable(node)
        excerpt = Excerpt(plan.assembly, modules, plan.seed)
        in_c = set(filter(_is_in_c, excerpt.modules))
        written = export(excerpt, target, name, in_c)
    _write(written, name, out)
    for warning in _warnings(plan, excerpt):
        print(f"warning: {warning}", file=sys.stderr)
    print(f"Wrote {', '.join(written.files)} to {out}, for {target.name}")
    for node in excerpt.modules:
        rate = f"{float(node.task.rate):g} Hz" if node.task else "on new inputs"
        print(f"  {node.name}: {node.cls.__name__}, {rate}{'; link its C code' * (node in in_c)}")
    print(f"Inputs: {', '.join(topic.name for topic in excerpt.inputs) or 'none'}")
    print(f"Outputs: {', '.join(topic.name for topic in excerpt.outputs) or 'none'}")
    sizes = f"Flash {written.flash:,} bytes, RAM {written.ram:,}, stack {written.stack:,}"
    print(f"{sizes}; libm{' and your C code' * bool(in_c)} not counted")


def _bypass_faults(bus: Bus) -> None:
    """They are tests, and no part of the flight software."""
    for row in (row for node in bus.nodes.values() for row in node.inputs.values()):
        row[:] = [replace(one, topic=faulted_topic(bus, one.topic or "")) for one in row]


def _is_in_c(node: Node) -> bool:
    if isinstance(node.outside, Emulated):
        return node in node.outside.in_c()
    if isinstance(node.outside, Fmu):
        raise InputError(f"it is run by {node.outside.origin}, which cannot be exported", node.key)
    return isinstance(node.outside, Library) or not hasattr(node.cls, "step")


def _warnings(plan: Plan, excerpt: Excerpt) -> Iterator[str]:
    for name in excerpt.between():
        yield f"'{name}' runs between these modules, and is not exported, so its answer comes late"
    names = {node.name for node in excerpt.modules}
    for command in (command for command in plan.commands if command.source != FAULT):
        if changes := [change.text for change in command.changes if change.module in names]:
            yield f"events.{command.name} is not exported; your code must set {', '.join(changes)}"


def _write(written: Export, name: str, out: Path) -> None:
    with writing_to(out):
        for file in written.files:
            check_replaceable(out / file, f"{name}_init" if file.endswith(".a") else MARK)
        out.mkdir(parents=True, exist_ok=True)
        for file, content in written.files.items():
            write_whole(out / file, content)
