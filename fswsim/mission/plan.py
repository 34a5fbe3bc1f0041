"""Check a mission whole, and wire it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fswsim.inputs import limits
from fswsim.mission.checks import Check, Measure, add_metric, read_check
from fswsim.mission.commands import dry_run, read_commands, section_of, set_apart
from fswsim.mission.epoch import find_epoch, other_epochs
from fswsim.mission.events import Command
from fswsim.mission.filters import check_filters
from fswsim.mission.findings import CheckedAssembly, Findings
from fswsim.mission.frames import central_truths, check_central_body, check_frames
from fswsim.mission.light import unhold_light
from fswsim.mission.modules import add_gates, check_names, module_sections, read_node, spelt_out
from fswsim.mission.outside import add_links
from fswsim.mission.parts import check_masses, connect_parts
from fswsim.mission.plots import check_plots, fits
from fswsim.mission.power import add_tallies, connect_actuators, off_the_bus, settle_stores
from fswsim.mission.reading.document import Document, Table
from fswsim.mission.reading.schema import MissionFile
from fswsim.mission.recording import read_recorded, recorder
from fswsim.mission.truth import Truth
from scheduler.declare.module import Roster, step_warnings
from scheduler.errors import InputError, keyed, raise_all, suggest
from scheduler.execute.assembly import Assembly
from scheduler.execute.clock import SECOND, Task
from scheduler.execute.plan import Accuracy
from scheduler.garbage import collection_paused
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Node


@dataclass(frozen=True)
class Plan:
    """A mission that has passed every check, with its modules set up. It flies once."""

    document: Document
    resolved: Table  # every value spelt out; a mission in itself
    duration_ns: int
    full_duration_ns: int  # the mission's own, before any shortening
    seed: int
    tasks: dict[str, Task]
    assembly: Assembly
    recorded: dict[str, Task | None]
    commands: tuple[Command, ...]
    measures: dict[str, Measure]
    checks: dict[str, Check]
    warnings: tuple[str, ...]
    table: Table  # as written, with its shared values and its constellations' copies put in
    truth: Truth


@collection_paused()
def make_plan(
    document: Document,
    duration_ns: int | None = None,
    record: bool = True,
    described: bool = True,
    rewire: Callable[[Bus], None] | None = None,
) -> Plan:
    """Unless `described`, it has no warnings and is not spelt out: enough for a case's metrics."""
    found = Findings()  # each `with found` notes an error and carries on
    with document.located(), found.all_raised():
        check_names(document.table, found)
        copied, used, mission = found.read(document)
        _check_shared_is_used(document, used, found)
        duration = mission.duration if duration_ns is None else duration_ns
        tasks = _tasks(mission, duration, found)
        sections = dict(module_sections(mission))
        if len(sections) > limits.MODULES:
            cause = f"a mission has at most {limits.MODULES} modules, not {len(sections)}"
            raise InputError(cause, ("modules" if mission.modules else "spacecraft",))
        nodes, epoch = found.nodes, None
        for key, section in sections.items():
            with found:
                nodes.append(read_node(copied, key, section, tasks, found))
            if not nodes or nodes[-1].key != key:
                found.lose(key)
        for link in mission.links.items():
            with found:
                add_links(nodes, dict([link]), document.folders)
        unhold_light(nodes)
        advice: list[str] = []
        with found:
            advice += check_central_body(mission.central_body, nodes)
        with found:
            epoch = find_epoch(mission.epoch, nodes)
        stated = {"epoch": epoch and epoch.time, "stated_epoch": mission.epoch}
        times = {quantity: time for quantity, time in stated.items() if time}
        truth = found.truth(times | central_truths(mission.central_body))
        advice += settle_stores(nodes)
        bus = Bus(nodes, found)
        own = [node for node in bus.nodes.values() if not node.internal]
        for node in own:
            with found:
                add_gates(bus, node, sections[node.key])
        for node in own:
            with found:
                connect_actuators(bus, [node])
        with found:
            connect_parts(bus, own)
        with found:
            check_filters(bus, own)
        members = {task: [n for n in own if sections[n.key].task == task] for task in tasks}
        commands = read_commands(bus, mission, members, found)
        with found:
            advice += [*off_the_bus(bus, own), *check_frames(bus, own, commands)]
            add_tallies(bus, own)
        if rewire:
            rewire(bus)
        measures, checks = {}, {}
        for name, metric in mission.metrics.items():
            with found:
                measures[name] = add_metric(bus, name, metric, commands)
            if name not in measures:
                found.lose(("metrics", name))
        for name, check in mission.checks.items():
            with found, keyed("checks", name):
                checks[name] = read_check(check, measures)
        # A base may record and plot what its variant has removed.
        gone = {key[1] for key in document.inherited if key[0] == "record"} - {"*", *bus.topics}
        rates = {name: rate for name, rate in mission.record.items() if name not in gone}
        recorded = read_recorded(bus, rates, found)
        plots = mission.report.plots
        if ("report", "plots") in document.inherited:
            plots = [plot for plot in plots if fits(bus, plot, recorded)]
        advice += check_plots(bus, plots, recorded, found)
        if record:
            bus.add(*(recorder(topic, recorded, tasks, duration) for topic in recorded))
        accuracy = Accuracy(mission.integrator.tolerance, mission.integrator.fixed_step)
        assembly = CheckedAssembly(found, bus, duration, mission.seed, accuracy)
        dry_run(assembly, commands, found)
        raise_all(found.errors)
        modules = Roster((n, m) for n, m in assembly.modules.items() if not bus.nodes[n].internal)
        check_masses(bus, own, modules)
        advice += [*truth.compare(modules), *other_epochs(epoch, modules)]
        advice += set_apart(own, commands)
        warnings = _warnings(modules, commands, mission.duration, members)
        said = (*advice, *warnings) if described else ()
    resolved = spelt_out(found.table, mission, own, duration) if described else {}
    if gone and described:
        resolved["record"] = rates
    if "report" in resolved:
        resolved["report"] = {"plots": [plot.model_dump(exclude_none=True) for plot in plots]}
    return Plan(
        document, resolved, duration, mission.duration, mission.seed, tasks, assembly, recorded,
        commands, measures, checks, said, found.table, truth,
    )  # fmt: skip


def _tasks(mission: MissionFile, duration_ns: int, found: Findings) -> dict[str, Task]:
    tasks = dict.fromkeys(mission.tasks, Task(Fraction(1)))  # a stand-in for one with an error
    for name, section in mission.tasks.items():
        with found, keyed("tasks", name):
            tasks[name] = section.task()
            if (ticks := tasks[name].rate * duration_ns / SECOND) > limits.TICKS:
                cause = f"would tick {float(ticks):.3g} times, and the limit is {limits.TICKS:.0e}"
                raise InputError(f"{cause}; lower its rate, or shorten the run")
    return tasks


def _check_shared_is_used(document: Document, used: set[str], found: Findings) -> None:
    """A value that nothing refers to is most likely misspelt. One left by a base mission is not."""
    for name in sorted(document.table.get("shared", {}).keys() - used):
        if ("shared", name) not in document.inherited:
            cause = f'nothing refers to "${name}"; {suggest(name, used)}'
            found.note(InputError(cause, ("shared", name)))


def _warnings(
    own: Roster,
    commands: tuple[Command, ...],
    duration_ns: int,
    members: Mapping[str, list[Node]],
) -> Iterator[str]:
    for name, module in own.items():
        yield from (f"{name}: {warning}" for warning in module.advise(own))
        yield from (f"{name}: {warning}" for warning in step_warnings(module))
    for command in commands:
        if command.at_ns is not None and command.at_ns > duration_ns:
            yield f"{section_of(command)}.{command.name}: it comes after the mission's end"
    yield from (f"tasks.{task}: no module runs in it" for task in members if not members[task])


def with_future(plan: Plan, values: Mapping[str, Any], record: bool) -> Plan:
    """For a fork: the same mission, with another duration, events or faults."""
    document = plan.document
    for key, value in values.items():
        if key.partition(".")[0] not in ("duration", "events", "faults"):
            cause = "a fork takes only duration, events and faults; use `set` for a parameter"
            raise InputError(cause, (key,))
        document = document.with_value(key, value, f"{document.name}, as forked")
    return make_plan(document, None if "duration" in values else plan.duration_ns, record)
