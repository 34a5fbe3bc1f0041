"""A mission's events and faults together: read, and tried out before the flight."""

from collections.abc import Iterator, Mapping

from fswsim.mission.events import FAULT, Command, read_command
from fswsim.mission.faults.sections import acting_order, add_fault, reading_sites
from fswsim.mission.findings import Findings
from fswsim.mission.reading.schema import MissionFile
from scheduler.errors import keyed
from scheduler.execute.assembly import Assembly
from scheduler.execute.parameters import Setting, restore, set_parameters
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Node


def read_commands(
    bus: Bus, mission: MissionFile, members: Mapping[str, list[Node]], found: Findings
) -> tuple[Command, ...]:
    faults: list[Command] = []
    events: list[Command] = []
    sites = reading_sites(bus) if mission.faults else {}  # before any relay is put in
    for name, fault in sorted(mission.faults.items(), key=acting_order):
        with found:
            faults.append(add_fault(bus, name, fault, members, sites))
    for name, event in sorted(mission.events.items()):
        with found:
            events.append(read_command(bus, name, event))
    for name in {*mission.faults, *mission.events} - {c.name for c in (*events, *faults)}:
        found.lose(("events", name))
    return (*events, *faults)


def dry_run(assembly: Assembly, commands: tuple[Command, ...], found: Findings) -> None:
    """Try every change, and undo it. Timed events build on one another, in their order."""
    lasting: list[Setting] = []
    for command in sorted(commands, key=lambda command: command.at_ns or 0):
        undo = []
        if not any(found.is_spoilt(assembly.bus.nodes[c.module].key) for c in command.changes):
            with found, keyed(section_of(command), command.name, "set"):
                undo = set_parameters(assembly, command.settings)
        if command.at_ns is not None and command.source != FAULT:
            lasting[:0] = undo
        else:
            restore(assembly, undo)
    restore(assembly, lasting)
    assembly.changed_words.clear()


def set_apart(nodes: list[Node], commands: tuple[Command, ...]) -> Iterator[str]:
    """Warn of a change in flight to a key that follows its owner, if the owner stays as it is."""
    owners = {f"{m}.{key}": f"{n.name}.{owned}" for n in nodes for owned, m, key in n.followers}
    for command in commands:
        values = {change.key: change.value for change in command.changes}
        for key, value in values.items():
            table, _, leaf = key.rpartition(".")
            owner = owners.get(key) or (table in owners and f"{owners[table]}.{leaf}")
            if owner and values.get(owner) != value:
                where = f"{section_of(command)}.{command.name}"
                yield f"{where}: it sets {key} apart from {owner}, which is the truth; set that"


def section_of(command: Command) -> str:
    return "faults" if command.source == FAULT else "events"
