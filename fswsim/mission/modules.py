"""From a module's section to its node, and back again with every value spelt out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from fswsim.inputs import limits
from fswsim.mission.findings import Findings
from fswsim.mission.outside import library_at
from fswsim.mission.reading.catalog import module_type, type_name
from fswsim.mission.reading.document import Document, Table, lookup
from fswsim.mission.reading.schema import MissionFile, ModuleSection
from fswsim.mission.reading.values import parameters, read_parameters, written_parameters
from fswsim.mission.signals import condition
from fswsim.mission.truth import as_given, named_owners
from scheduler.declare.fields import Role
from scheduler.declare.record import counts_in
from scheduler.errors import InputError, Key, closest, keyed, suggest
from scheduler.execute.clock import SECOND, Task
from scheduler.links.library import Library
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Connection, Node


def check_names(table: Table, found: Findings) -> None:
    """A module without a type is most likely one of the base's, misspelt."""
    modules = table.get("modules")
    sections = modules.items() if isinstance(modules, dict) else ()
    typed = {
        name: bool(keys.keys() & {"type", "like"})
        for name, keys in sections
        if isinstance(keys, dict)
    }
    for name in (name for name in typed if not typed[name]):
        if close := closest(name, filter(typed.get, typed)):
            cause = f"no such module, and no type for a new one; did you mean '{close}'?"
            found.note(InputError(cause, ("modules", name)))
            found.spoil(("modules", name, "type"))


def module_sections(mission: MissionFile) -> Iterator[tuple[Key, ModuleSection]]:
    if not mission.modules and not mission.spacecraft:
        raise InputError("this key is missing: a mission needs a module", ("modules",))
    for name, section in mission.modules.items():
        yield ("modules", name), section
    for craft, own in mission.spacecraft.items():
        for name, section in own.modules.items():
            yield ("spacecraft", craft, "modules", name), section


def read_node(
    document: Document, key: Key, section: ModuleSection, tasks: dict[str, Task], found: Findings
) -> Node:
    with keyed(*key):
        with keyed("type"):
            cls = module_type(section.type, document.folders)
        if section.task is not None and section.task not in tasks:
            found.note(InputError(f"no such task; {suggest(section.task, tasks)}", (*key, "task")))
        if found.is_spoilt(("tasks", section.task or "")):
            found.spoil(key)
        # A variant that changes the type keeps those of the base's keys that the new type has.
        given = {
            name: value
            for name, value in (section.model_extra or {}).items()
            if name in parameters(cls) or (*key, name) not in document.inherited
        }
        for name in (name for name in given if name not in parameters(cls)):
            known = [*parameters(cls), *ModuleSection.model_fields]
            cause = f"{cls.__name__} has no such key; {suggest(name, known)}"
            found.note(InputError(cause, (*key, name)))
        owners = named_owners(cls, given)
        params: dict[str, Any] = {}
        for name in (name for name in given if name in parameters(cls) and name not in owners):
            with found, keyed(*key):
                params |= read_parameters(cls, {name: given[name]})
            if name not in params:
                found.spoil((*key, name))
        if found.is_spoilt(key) and cls.choices.__qualname__ != "Module.choices":
            found.lose(key[-1:])  # the names of its choices may be in what was left out
        if not found.is_spoilt(key):
            cls.choices(params)  # which may refuse them, and is otherwise first asked by a reader
        for per, count in counts_in(cls, params).items():
            if count > limits.UNITS:
                raise InputError(f"a module has at most {limits.UNITS} {per}, not {count}")
    node = Node(
        ".".join(map(str, key[1::2])), cls, tasks.get(section.task or ""), params,
        outputs=dict(section.outputs), enabled=section.enabled, key=key, owners=owners,
    )  # fmt: skip
    for port in cls.conditions(params):
        if port in section.inputs:
            raise InputError("the module's own conditions feed this", (*key, "inputs", port))
        node.inputs[port] = []
    if section.library is not None and (*key, "library") not in document.inherited:
        node.outside = library_at(section.library, document.folders)
    for port, connections in section.inputs.items():
        if port in node.ports(Role.INPUT) or (*key, "inputs") not in document.inherited:
            node.inputs[port] = [Connection(c.topic, c.delay, c.max_age) for c in connections]
    return node


def add_gates(bus: Bus, node: Node, section: ModuleSection) -> None:
    if section.when:
        node.gate = condition(bus, section.when, (*node.key, "when"), node.scope)
    for port, texts in node.cls.conditions(node.params).items():
        if not node.task:
            raise InputError("this key is missing: name the task that runs it", (*node.key, "task"))
        for number, (key, text) in enumerate(texts.items(), 1):
            flag = condition(bus, text, (*node.key, *key), node.scope)
            late = Connection(flag, SECOND // node.task.rate)
            node.inputs[port].append(bus.delayed(node, f"{port}_{number}", late))
    for port in section.inputs.keys() & node.inputs.keys():
        asked, wired = section.inputs[port], node.inputs[port]
        for index, connection in enumerate(asked):
            if connection.when:
                key = (*node.key, "inputs", port, index, "when")
                if len(asked) != len(wired):
                    raise InputError("name the topic to which this applies", key)
                wired[index] = replace(
                    wired[index], gate=condition(bus, connection.when, key, node.scope)
                )


def spelt_out(table: Table, mission: MissionFile, nodes: list[Node], duration_ns: int) -> Table:
    seconds, rest = divmod(duration_ns, SECOND)
    table = table | {"duration": f"{seconds}.{rest:09d}".rstrip("0").rstrip(".") + " s"}
    table["seed"] = mission.seed
    if mission.epoch:
        table["epoch"] = mission.epoch.isoformat()
    table.pop("campaign", None)  # it may name shared values, which are gone
    for node in nodes:
        section = lookup(table, node.key)
        wiring = {key: section[key] for key in ModuleSection.model_fields if key in section}
        wiring.pop("library", None)
        if isinstance(node.outside, Library):
            wiring["library"] = node.outside.written()
        if "inputs" in wiring:
            wiring["inputs"] = {p: c for p, c in wiring["inputs"].items() if p in node.inputs}
        keys = as_given(node, written_parameters(node.cls, node.params))
        spelt = wiring | {"type": type_name(node.cls)} | keys
        lookup(table, node.key[:-1])[node.key[-1]] = spelt
    return table
