"""Code from outside that a mission puts in a module's place: `library`, and `[links]`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fswsim.mission.reading.schema import LinkSection
from scheduler.declare.module import is_continuous
from scheduler.errors import InputError, keyed, suggest
from scheduler.execute.clock import SECOND
from scheduler.links.address import Address
from scheduler.links.host import Host
from scheduler.links.library import Library
from scheduler.links.program import Program
from scheduler.links.serial import Board
from scheduler.wiring.nodes import Node


def library_at(written: str | Path | Mapping[str, Any], folders: Sequence[Path]) -> Library:
    """It need not exist yet, for its header comes from the mission."""
    keys = dict(written) if isinstance(written, Mapping) else {"file": written}
    with keyed("library"):
        if not isinstance(file := keys.pop("file", None), str | Path):
            raise InputError("give the path of the library or FMU", ("file",))
        path = _found(file, folders).resolve()
        if Path(file).suffix.lower() == ".fmu":
            from fswsim.mission.fmu.module import Fmu

            return Fmu(path, keys)
        if keys:
            raise InputError("only an FMU has other keys than `file`", (min(keys),))
        return Library(path)


def add_links(nodes: list[Node], links: Mapping[str, LinkSection], folders: Sequence[Path]) -> None:
    """An emulated processor adds a node, which publishes its load."""
    known = {node.name: node for node in nodes}
    for name, section in links.items():
        with keyed("links", name):
            _check_keys(section)
            linked = []
            with keyed("modules"):
                if not section.modules:
                    raise InputError("name the modules that the program runs")
                for module in section.modules:
                    if section.modules.count(module) > 1:
                        raise InputError(f"'{module}' is already run by link '{name}'")
                    linked.append(_replaceable(module, known, section))
            seconds = section.timeout / SECOND, section.startup / SECOND
            if section.target is None:
                host = Host(name, _program(section, folders), *seconds)
            else:
                from scheduler.export.emulator import Emulated
                from scheduler.export.targets import target_named

                sources = [_found(file, folders) for file in section.sources]
                with keyed("target"):
                    target = target_named(section.target)
                    host = Emulated(name, target, linked, sources, section.flags, *seconds)
                if name in known:
                    raise InputError("a module has this name, which the link's topic needs")
                nodes.append(host.meter())
            for node in linked:
                node.outside = host


def _check_keys(section: LinkSection) -> None:
    for key in (key for key in ("timeout", "startup") if not getattr(section, key)):
        raise InputError("must be greater than 0", (key,))
    given = section.model_fields_set
    for key, needed in (("sources", "target"), ("flags", "sources"), ("baud", "serial")):
        if key in given and needed not in given:
            raise InputError(f"only a link with `{needed}` takes this key", (key,))
    for way in sorted(given & {"target", "serial"}):
        for key in sorted(given & {"launch", "address", "target", "serial"} - {way}):
            raise InputError(f"a link with `{way}` does not take this key", (key,))


def _replaceable(name: str, nodes: Mapping[str, Node], section: LinkSection) -> Node:
    if not (node := nodes.get(name)):
        raise InputError(f"no module is named '{name}'; {suggest(name, nodes)}")
    if node.outside:
        fix = "; set its `library = false`, and give its C files as the link's `sources`"
        is_c = section.target and isinstance(node.outside, Library)
        raise InputError(f"'{name}' is already run by {node.outside.origin}{fix if is_c else ''}")
    if is_continuous(node.cls):
        raise InputError(f"'{name}' runs within the integrator; a C library can take its place")
    return node


def _found(written: str | Path, folders: Sequence[Path]) -> Path:
    name = os.path.expanduser(written)  # `Path.expanduser` raises for a name such as "~old.so"
    return (_holding([name], folders) / name).absolute()


def _program(section: LinkSection, folders: Sequence[Path]) -> Program:
    if section.serial is not None:
        return Board(_found(section.serial, folders), section.baud)
    command, folder = section.launch, _holding(section.launch, folders)
    with keyed("address"):
        address = Address.parse(str(section.address), folder)
        if not (command or address.port or address.path):
            raise InputError("give a port for the program to connect to, or a command to `launch`")
    return Program(address, command, folder)


def _holding(names: Sequence[str], folders: Sequence[Path]) -> Path:
    """The mission's folder, unless only a base mission's or the working one has such a file."""
    candidates = [*folders, Path.cwd()]
    found = (f for f in candidates if any(os.path.isfile(f / name) for name in names))
    return next(found, candidates[0])
