"""`list`, `new` and `check`."""

import contextlib
import json
import re
import textwrap
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fswsim
from fswsim.cli.output import print_table
from fswsim.inputs.text import read_text
from fswsim.mission.reading import document
from scheduler.errors import InputError, gathered, keyed, raise_all

if TYPE_CHECKING:
    from fswsim.mission.plan import Plan
    from scheduler.wiring.bus import Bus
    from scheduler.wiring.nodes import Connection, Node

_NAMED_FILE = re.compile(r"""(\b(?:file|extends)\s*=\s*)("(?:[^"\\\n]|\\.)+"|'[^'\n]+')""")


def show_bundled() -> None:
    print_table([n, document.read(n).table.get("description", "")] for n in document.bundled())


def copy(mission: str, file: Path) -> None:
    """The files that it names stay where they are, and the copy points to them."""
    document.read(mission)
    source = document.locate(mission)

    def anchored(match: re.Match[str]) -> str:
        name = typed(match[2])
        if name in document.bundled() or name.startswith("~"):
            return match[0]
        target = (source.parent / name).resolve()
        if source.parent == document.BUNDLED:
            beside = file.parent / target.name
            if not beside.exists():
                beside.write_bytes(target.read_bytes())
            if beside.read_bytes() == target.read_bytes():
                return f'{match[1]}"{target.name}"'
        return f"{match[1]}{json.dumps(target.as_posix(), ensure_ascii=False)}"

    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as opened:
            opened.write(_NAMED_FILE.sub(anchored, read_text(source)))
    except FileExistsError:
        raise InputError("this file exists already; name another", (), str(file)) from None
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", (), str(file)) from None
    print(f"Wrote {file}")


def with_settings(mission: str, settings: Sequence[str] | None) -> "fswsim.Mission":
    changed = document.read(mission)
    for key, text in pairs(settings, "--set"):
        changed = changed.with_value(key, typed(text), f"{mission}, --set")
    return fswsim.Mission(changed)


def pairs(settings: Sequence[str] | None, option: str) -> Iterator[tuple[str, str]]:
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"expected KEY=VALUE, not '{setting}'", (), option)
        yield key.strip(), text.strip()


def typed(text: str) -> Any:
    """TOML if it is that; else text, so that `6000 rpm` needs no second pair of quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def show_wiring(mission: "fswsim.Mission") -> None:
    from fswsim.api.mission import plan_of

    plan = plan_of(mission)
    nodes = [node for node in plan.assembly.order if not node.internal]
    errors: list[InputError] = []
    with contextlib.ExitStack() as closing:  # only at the end, for modules may share a library
        for node in nodes:
            if node.outside:
                closing.callback(node.outside.close)
            with gathered(errors), plan.document.located():
                _check_code(plan, node)
    raise_all(list({error.cause: error for error in errors}.values()))
    bus, rows = plan.assembly.bus, [["module", "type", "rate", "reads", "writes"]]
    for node in nodes:
        rate = f"{float(node.task.rate):g} Hz" if node.task else "on input"
        reads = (
            f"{port} <- {' + '.join(dict.fromkeys(_describe(bus, c) for c in connections))}"
            for port, connections in node.inputs.items()
            if connections
        )
        writes = ", ".join(node.outputs.values())
        kind = node.cls.__name__ + (f"\nby {node.outside.origin}" if node.outside else "")
        rows.append([node.name, kind, rate, "\n".join(map(_wrapped, reads)), writes])
    print("Modules, in the order in which they step:")
    print_table(rows)
    if staged := [node.name for node in plan.assembly.stage_order]:
        print("At each stage of the integrator:", ", ".join(staged))
    print("Recorded:", ", ".join(plan.recorded) or "nothing")
    for warning in plan.warnings:
        print(f"warning: {warning}")
    print(f"{mission.name} is valid.")


def _check_code(plan: "Plan", node: "Node") -> None:
    """Load a module's outside code, and compile the user's own."""
    from fswsim.mission.reading.catalog import type_name
    from scheduler.compiler.cache import compiled
    from scheduler.execute.entries import Hook, hooks_of

    if node.outside:
        node.outside.check()
    with keyed(*node.key):
        for hook, entry in hooks_of(node.cls).items():
            if node.outside and hook in (Hook.INSTANT, Hook.STAGE):
                node.outside.step_of(node, plan.assembly.modules[node.name], hook is Hook.STAGE)
            elif node.cls.compiled and "." in type_name(node.cls):
                compiled(entry, node.layout)


def _wrapped(line: str) -> str:
    """A port that gathers may read a whole fleet."""
    return textwrap.fill(line, 60, subsequent_indent="  ", break_long_words=False)


def _describe(bus: "Bus", connection: "Connection") -> str:
    writer = bus.source(connection).writer
    if not writer.internal:
        return str(connection.topic)
    if "source" not in writer.inputs:
        return "a condition"
    source = _describe(bus, writer.inputs["source"][0])
    if writer.key[0] == "faults":
        return f"{source} (fault {writer.key[1]})"
    return f"{source} (after {writer.params['delay_ns'] / 1e9:g} s)"
