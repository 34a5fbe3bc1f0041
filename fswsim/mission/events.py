"""A mission's events: changes made at a time, or when a condition comes to hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple, get_args, get_origin

from fswsim.mission.reading.schema import EventSection, Occasion
from fswsim.mission.reading.values import parameters, read_value
from fswsim.mission.signals import condition
from scheduler import Each
from scheduler.declare.layout import record_class
from scheduler.errors import InputError, Key, keyed, suggest
from scheduler.wiring.bus import Bus

MISSION, FAULT = "mission", "fault"  # the sources under which events and faults are logged


class Change(NamedTuple):
    module: str
    path: str  # a parameter, or "enabled"
    value: Any
    text: str

    @property
    def key(self) -> str:
        return f"{self.module}.{self.path}"


@dataclass(frozen=True)
class Command:
    name: str
    at_ns: int | None
    trigger: str | None  # the module that tests its condition
    repeat: bool
    changes: tuple[Change, ...]
    end: bool
    source: str = MISSION
    lasting_ns: int | None = None  # after this long, a fault's changes are undone

    @property
    def settings(self) -> list[tuple[str, str, Any]]:
        return [(change.module, change.path, change.value) for change in self.changes]


def read_trigger(bus: Bus, section: Occasion, key: Key) -> str | None:
    with keyed(*key):
        section.one_of("at", "when")
        if section.repeat and section.when is None:
            raise InputError("only one with `when` can repeat", ("repeat",))
    return None if section.when is None else condition(bus, section.when, (*key, "when"))


def read_command(bus: Bus, name: str, section: EventSection) -> Command:
    trigger = read_trigger(bus, section, ("events", name))
    with keyed("events", name):
        with keyed("set"):
            changes = list(read_changes(bus, section.set))
        for key, modules in (("enable", section.enable), ("disable", section.disable)):
            with keyed(key):
                changes += read_changes(bus, {f"{m}.enabled": key == "enable" for m in modules})
    return Command(name, section.at, trigger, section.repeat, tuple(changes), section.end)


def read_changes(bus: Bus, table: Mapping[str, Any], prefix: str = "") -> Iterator[Change]:
    """From keys such as `control.kp`, whether dotted or nested."""
    for key, value in sorted(table.items()):
        path = f"{prefix}{key}".removeprefix("modules.")
        module = _module_in(bus, path)
        with keyed(key):
            if module is None and not _holds_modules(bus, path, value):
                raise _no_module(bus, path)
            field = path.removeprefix(module or path).lstrip(".")
            unit, annotation = declared(bus.nodes[module].cls, field) if module else ("", None)
            if module and not record_class(annotation):
                in_si = read_value(annotation, value, unit)
                yield Change(module, field, in_si, f"{path} = {value}")
            elif isinstance(value, Mapping):
                yield from read_changes(bus, value, f"{path}.")
            else:
                raise InputError("name one of its parameters")


def _module_in(bus: Bus, path: str) -> str | None:
    """The module with whose name a path starts."""
    starts = accumulate(path.split("."), "{}.{}".format)
    return next((n for n in starts if n in bus.nodes and not bus.nodes[n].internal), None)


def _holds_modules(bus: Bus, path: str, value: Any) -> bool:
    """Whether this is the table `modules`, or that of a spacecraft."""
    if not isinstance(value, Mapping):
        return False
    if path == "modules" or any(_module_in(bus, f"{path}.{key}") for key in value):
        return True
    return any(node.scope == f"{path}." for node in bus.nodes.values())  # slower, so it comes last


def _no_module(bus: Bus, path: str) -> InputError:
    own = [node for node in bus.nodes.values() if not node.internal]
    first, *rest = path.split(".")
    is_aboard = rest and any(node.scope == f"{first}." for node in own)
    name = f"{first}.{rest[0]}" if is_aboard else first
    return InputError(f"no such module; {suggest(name, (node.name for node in own))}")


def declared(cls: type, path: str) -> tuple[str, Any]:
    if path == "enabled":
        return "", bool
    unit, annotation = "", cls
    for name in filter(None, path.split(".")):
        known = parameters(annotation) if record_class(annotation) else {}
        stem, _, number = name.rpartition("_")
        if name not in known and number.isdecimal() and stem in known:
            field, whole = known[stem]
            if get_origin(whole) is Each:  # one unit's value, named as its column would be
                unit, annotation = field.unit, get_args(whole)[0]
                continue
        if name not in known:
            raise InputError(f"no such parameter; {suggest(name, known)}")
        unit, annotation = known[name][0].unit, known[name][1]
    return unit, annotation
