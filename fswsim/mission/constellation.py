"""Walker constellations: one spacecraft's modules, copied into each slot of each plane.

The copies become ordinary `[spacecraft]`, so nothing after this knows of constellations.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import pi, tau
from typing import Any, get_args

from pydantic import ValidationError

from fsw.models.earth.start import OrbitStart
from fswsim.inputs import limits
from fswsim.mission.events import FAULT, MISSION
from fswsim.mission.reading.catalog import module_type
from fswsim.mission.reading.document import Document, Table, flattened, lookup
from fswsim.mission.reading.schema import ConstellationSection, MissionFile, explained
from fswsim.mission.reading.values import parameters
from scheduler.declare.fields import Role
from scheduler.declare.layout import declarations
from scheduler.errors import InputError, Key, keyed, suggest

_SIGNAL = re.compile(r"(?<![\w.-])[A-Za-z][\w-]*\.[\w.-]+")
_SLOT = r"_\d+_\d+$"


@dataclass(frozen=True)
class Template:
    """The modules to copy, and the names by which the rest of the mission knows them."""

    key: Key
    modules: Table
    names: frozenset[str]

    def renamed(self, path: str, member: str) -> str:
        """A path into the template as the same path into a member. Any other is left."""
        head, dot, rest = path.strip().removeprefix("modules.").partition(".")
        if head not in self.names:
            return path
        return f"{member}.{head}{dot}{rest}" if self.key == ("modules",) else member + dot + rest


def with_constellations(document: Document, table: Table) -> tuple[Document, Table]:
    """A mission's resolved table with the copies in it, and a document that knows their keys."""
    if "constellations" not in table:
        return document, table
    table, inherited = dict(table), set(document.inherited)
    sections = _validated(table).constellations
    del table["constellations"]
    table["spacecraft"] = dict(table.get("spacecraft", {}))
    for name, section in sections.items():
        template = _take_template(document, table, name, section)
        with keyed("constellations", name):
            slots = dict(_slots(name, section, len(template.modules)))
        starts = list(_starts(document, template, name))
        unused = [
            k[len(template.key) :] for k in inherited if k[: len(template.key)] == template.key
        ]
        for craft in table["spacecraft"]:
            if re.fullmatch(name + _SLOT, craft) and craft not in slots:
                cause = f"'{name}' has no such member; they run from {name}_1_1 to {[*slots][-1]}"
                raise InputError(cause, ("spacecraft", craft))
        for member, offsets in slots.items():
            copy = Document("", {"modules": template.modules}).overlaid({}, "")
            for start in starts:
                lookup(copy.table, ("modules", *start)).update(offsets)
            copy = replace(copy, inherited=frozenset(("modules", *key) for key in unused))
            copy = copy.overlaid(table["spacecraft"].get(member, {}), "")
            table["spacecraft"][member] = copy.table
            inherited.update(("spacecraft", member, *key) for key in copy.inherited)
        _copy_sections(table, template, list(slots))
        _gather(table, template, list(slots))
    return replace(document, inherited=frozenset(inherited)), table


def _validated(table: Table) -> MissionFile:
    """A member's own table only amends its copy, so it is checked later, as part of that."""
    crafts = table.get("spacecraft", {})
    if isinstance(crafts, dict):
        amending = {n for n, c in crafts.items() if re.search(_SLOT, n) and isinstance(c, dict)}
        crafts = {name: craft for name, craft in crafts.items() if name not in amending}
    try:
        return MissionFile.model_validate(table | {"spacecraft": crafts})
    except ValidationError as failure:
        raise explained(failure) from None


def _slots(name: str, section: ConstellationSection, modules: int) -> Iterator[tuple[str, Table]]:
    """Walker's t/p/f: each plane's satellites are f turns / t ahead of the plane before."""
    total, planes = section.satellites, section.planes
    if total % planes:
        raise InputError(f"{total} satellites do not divide among {planes} planes", ("planes",))
    if section.phasing >= planes:
        raise InputError(f"must be less than the number of planes, {planes}", ("phasing",))
    if total * modules > limits.MODULES:
        cause = f"a mission has at most {limits.MODULES} modules, not {total * modules}"
        raise InputError(cause, ("satellites",))
    spread = tau if section.pattern == "delta" else pi
    for plane in range(planes):
        for slot in range(total // planes):
            node = spread * plane / planes
            phase = tau * (slot * planes + plane * section.phasing) / total
            offsets = {"node_offset": f"{node!r} rad", "phase_offset": f"{phase!r} rad"}
            yield f"{name}_{plane + 1}_{slot + 1}", offsets


def _take_template(
    document: Document, table: Table, name: str, section: ConstellationSection
) -> Template:
    """The spacecraft of the constellation's name, or else the modules outside all spacecraft."""
    if name in table["spacecraft"]:
        if section.common:
            cause = f"'{name}' is a spacecraft, and all of [modules] is common to its copies"
            raise InputError(cause, ("constellations", name, "common"))
        modules = table["spacecraft"].pop(name)["modules"]
        return Template(("spacecraft", name, "modules"), modules, frozenset([name]))
    modules = table.get("modules", {})
    for index, module in enumerate(section.common):
        if module not in modules:
            cause = f"no module is named '{module}'; {suggest(module, modules)}"
            raise InputError(cause, ("constellations", name, "common", index))
    table["modules"] = {n: keys for n, keys in modules.items() if n in section.common}
    modules = {n: keys for n, keys in modules.items() if n not in section.common}
    names = set(modules)
    for module, keys in modules.items():
        fields = declarations(_class(document, ("modules", module), keys)).items()
        outputs = [(port, field) for port, (field, _) in fields if field.role is Role.OUTPUT]
        for port, field in outputs:
            names.add(keys.get("outputs", {}).get(port) or field.topic or f"{module}_{port}")
    return Template(("modules",), modules, frozenset(names))


def _class(document: Document, key: Key, keys: Table) -> type:
    with keyed(*key, "type"):
        return module_type(keys["type"], document.folders)


def _starts(document: Document, template: Template, name: str) -> Iterator[Key]:
    """The place of each table of elements: the orbit's, and any that other modules hold."""
    found = False
    for module, keys in template.modules.items():
        cls = _class(document, (*template.key, module), keys)
        places: list[Key] = [()] if issubclass(cls, OrbitStart) else []
        for parameter, (_, kind) in parameters(cls).items():
            if OrbitStart in (kind, *get_args(kind)):
                places.append((parameter,))
        for place in places:
            start: Any = keys.get(str(place[0])) if place else keys
            if not isinstance(start, dict):
                continue
            for other in start.keys() & {"position", "tle"}:
                cause = "all the satellites of a constellation would start here; give elements"
                raise InputError(cause, (*template.key, module, *place, other))
            if isinstance(elements := start.get("elements"), dict):
                for offset in elements.keys() & {"node_offset", "phase_offset"}:
                    key = *template.key, module, *place, "elements", offset
                    raise InputError("the constellation sets this; give it for one member", key)
                found = True
                yield (module, *place, "elements")
    if not found:
        cause = f"neither [spacecraft.{name}] nor [modules] has an orbit with elements to copy"
        raise InputError(cause, ("constellations", name))


def _copy_sections(table: Table, template: Template, members: list[str]) -> None:
    """What names the template is there once for each member, as MEMBER_NAME."""
    copied: set[str] = set()  # as other sections name them

    def rename(path: str, member: str) -> str:
        source, _, name = path.partition(".")
        if path not in copied:
            return template.renamed(path, member)
        return f"{member}_{name}" if source == "/metric" else f"{source}.{member}_{name}"

    sources = {"events": MISSION, "faults": FAULT, "metrics": "/metric", "checks": "/check"}
    for section, source in sources.items():
        written, table[section] = table.get(section, {}), {}
        for name, keys in written.items():
            if _for_member(keys, members[0], rename) == keys:
                table[section][name] = keys
                continue
            copied.add(f"{source}.{name}")
            if "lasting" in keys:
                copied.add(f"{source}.{name}_ended")
            for member in members:
                if f"{member}_{name}" in written:
                    cause = f"the copy of '{name}' for {member} has this name"
                    raise InputError(cause, (section, f"{member}_{name}"))
                table[section][f"{member}_{name}"] = _for_member(keys, member, rename)
    if "record" in table:
        given = dict(flattened(table["record"]))
        copies = {template.renamed(n, m): rate for n, rate in given.items() for m in members}
        table["record"] = copies | {n: rate for n, rate in given.items() if n in copies}


def _for_member(keys: Table, member: str, rename: Callable[[str, str], str]) -> Table:
    keys = dict(keys)
    if "of" in keys:
        keys["of"] = rename(keys["of"], member)
    if "metric" in keys:
        keys["metric"] = rename(f"/metric.{keys['metric']}", member).removeprefix("/metric.")
    if keys.get("when"):
        keys["when"] = _SIGNAL.sub(lambda signal: rename(signal[0], member), keys["when"])
    for key in keys.keys() & {"enable", "disable", "readers"}:
        keys[key] = [rename(module, member) for module in keys[key]]
    if changes := keys.get("set"):
        if isinstance(nested := changes.get("modules"), dict):
            changes = nested | {n: value for n, value in changes.items() if n != "modules"}
        if any(rename(path, member) != path for path in changes):
            keys["set"] = {rename(path, member): value for path, value in changes.items()}
    return keys


def _gather(table: Table, template: Template, members: list[str]) -> None:
    """A common module's input that names a topic of the template gets that of every member."""
    for name, keys in table.get("modules", {}).items():
        inputs: Table = {}
        for port, written in keys.get("inputs", {}).items():
            inputs[port] = []
            for one in written if isinstance(written, list) else [written]:
                link = {"topic": one} if isinstance(one, str) else one
                topics = dict.fromkeys(template.renamed(link.get("topic", ""), m) for m in members)
                inputs[port] += [link | {"topic": topic} if topic else link for topic in topics]
        if inputs:
            table["modules"][name] = keys | {"inputs": inputs}
