"""A mission's metrics and checks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from fswsim.inputs import units
from fswsim.mission.events import FAULT, MISSION, Command
from fswsim.mission.margins import UNITS, Margin, read_margin
from fswsim.mission.reading.schema import CheckSection, MetricSection
from fswsim.mission.signals import Signal, condition, signal
from fswsim.mission.statistics import check_keys, module_for
from scheduler.declare.fields import Role
from scheduler.declare.module import NEVER
from scheduler.errors import InputError, keyed, suggest
from scheduler.execute.clock import SECOND
from scheduler.observe.metrics import KNOWLEDGE_INDICES, Origin, Reduction, Tally
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Connection, Node

_SPREADS = Reduction.STD, *KNOWLEDGE_INDICES.values()


@dataclass(frozen=True)
class Measure:
    """A metric's module, and the units of its result."""

    node: str
    unit: str
    shown: str
    gaps_expected: bool
    has_max_age: bool = False
    margin: Margin | None = None  # in place of a module
    is_difference: bool = False  # a distance, a spread or an error


@dataclass(frozen=True)
class Check:
    metric: str
    at_least: float | None
    at_most: float | None
    shown: str

    def is_below(self, value: float) -> bool:
        return self.at_least is not None and value < self.at_least

    def is_above(self, value: float) -> bool:
        return self.at_most is not None and value > self.at_most

    def admits(self, value: float) -> bool:
        return not (self.is_below(value) or self.is_above(value))


def add_metric(bus: Bus, name: str, section: MetricSection, commands: Iterable[Command]) -> Measure:
    if section.reduce in UNITS:
        with keyed("metrics", name):
            margin, unit, shown = read_margin(bus, section)
        return Measure("", unit, shown, False, margin=margin)
    reduce, key = section.reduce.upper(), ("metrics", name)
    reduction = KNOWLEDGE_INDICES.get(reduce) or Reduction[reduce]
    with keyed(*key):
        check_keys(reduction, section)
    if reduction in (Reduction.COUNT, Reduction.FIRST_TIME):
        return _add_tally(bus, name, section, commands)
    gate = [Connection(condition(bus, section.when, (*key, "when")))] if section.when else []
    with keyed(*key):
        with keyed("of"):
            source = signal(bus, section.of)
            extreme = reduction in (Reduction.LEAST, Reduction.GREATEST, Reduction.SETTLING_TIME)
            if source.per_unit and not extreme:
                cause = f"has a value for each unit; name one, as in {section.of}_1"
                raise InputError(f"{cause}, or take the least or the greatest")
            if source.per_unit and source.columns[0].name != f"{source.columns[0].slot.name}_1":
                cause = "has a vector for each unit; name one column"
                raise InputError(f"{cause}, as in {source.topic.name}.{source.columns[0].name}")
        cls, own = module_for(reduction, source, section, _period_ns(bus, source))
        params = _parameters(reduction, source, section) | own
        unit, shown = _units(reduction, source)
        is_difference = section.about is not None or reduction in _SPREADS
        if is_difference and unit == "K":
            shown = unit
        with keyed("unit"):
            if is_difference:
                units.check_difference(section.unit)
            units.convert(1.0, unit, section.unit or shown)
    inputs = {"signal": [replace(source.connection, max_age_ns=section.max_age)], "condition": gate}
    bus.add(Node(f"metric/{name}", cls, None, params, inputs, internal=True, key=key))
    return Measure(
        f"metric/{name}",
        unit,
        section.unit or shown,
        section.gaps_expected,
        has_max_age=section.max_age is not None,
        is_difference=is_difference,
    )


def _add_tally(bus: Bus, name: str, section: MetricSection, commands: Iterable[Command]) -> Measure:
    reduction, key = Reduction[section.reduce.upper()], ("metrics", name)
    unit = "" if reduction is Reduction.COUNT else "s"
    source, _, event = section.of.strip().rpartition(".")
    with keyed(*key):
        keys = "about", "below", "when", "max_age"
        for other in (k for k in keys if getattr(section, k) is not None):
            raise InputError(f"a {section.reduce} of events does not take this key", (other,))
        writers = [bus.nodes[source]] if source in bus.nodes else []
        named = [command for command in commands if event.startswith(command.name)]
        if f"{source}.{event}" not in _loggable(writers, named):
            known = _loggable(bus.nodes.values(), commands)
            raise InputError(f"no such event; {suggest(section.of, known)}", ("of",))
        params = {"reduction": reduction, "source": source, "event": event} | _window(section)
        with keyed("unit"):
            units.convert(1.0, unit, section.unit or unit)
    bus.add(Node(f"metric/{name}", Tally, None, params, internal=True, key=key))
    return Measure(f"metric/{name}", unit, section.unit or unit, section.gaps_expected)


def _loggable(nodes: Iterable[Node], commands: Iterable[Command]) -> set[str]:
    """Each `source.name` that the event log could hold."""
    known = {f"{MISSION}.*", f"{FAULT}.*", "realtime.overrun"}
    for command in commands:
        endings = ("",) if command.lasting_ns is None else ("", "_ended")
        known.update(f"{command.source}.{command.name}{ending}" for ending in endings)
    for node in (node for node in nodes if not node.internal):
        known.update(f"{node.name}.{n}" for n in (*node.ports(Role.EVENT), "stale_input", "*"))
    return known


def _window(section: MetricSection) -> dict[str, object]:
    start, stop = section.start or 0, NEVER if section.to is None else section.to
    if stop < start:
        raise InputError("the window ends before it starts", ("to",))
    return {"start_ns": start, "stop_ns": stop}


def _parameters(reduction: Reduction, source: Signal, section: MetricSection) -> dict[str, object]:
    if (reduction is Reduction.SETTLING_TIME) != (section.below is not None):
        raise InputError("a settling_time needs this key, and no other metric takes it", ("below",))
    origin, about, threshold = Origin.NONE, 0.0, 0.0
    if section.below is not None:
        with keyed("below"):
            if section.about is not None:
                units.check_difference(section.below)
            origin, threshold = Origin.GIVEN, source.value(section.below)  # about zero by default
    if section.about == "start":
        origin = Origin.START
    elif section.about is not None:
        with keyed("about"):
            origin, about = Origin.GIVEN, source.value(section.about)
    topic = source.topic
    return {
        "reduction": reduction,
        "integer": source.integer,
        "vector": len(source.columns) > 1 and not source.per_unit,
        "smooth": topic.writer.integrates(f"{topic.port}.{source.columns[0].slot.name}"),
        "origin": origin,
        "about": about,
        "threshold": threshold,
        "period_ns": math.ceil(SECOND / topic.writer.task.rate) if topic.writer.task else 0,
        **_window(section),
    }


def _period_ns(bus: Bus, source: Signal) -> int:
    """Of the signal's writer, or of the fastest task if that has none."""
    writers = [source.topic.writer] if source.topic.writer.task else bus.nodes.values()
    return math.ceil(SECOND / max((node.task.rate for node in writers if node.task), default=1))


def _units(reduction: Reduction, source: Signal) -> tuple[str, str]:
    if reduction is Reduction.SETTLING_TIME:
        return "s", "s"
    if reduction is not Reduction.INTEGRAL:
        return source.unit, source.shown
    unit = source.unit
    if unit.endswith("/s"):
        unit = unit.removesuffix("/s").removeprefix("1")
    elif unit.endswith("/s^2"):
        unit = unit.removesuffix("^2")
    else:
        unit = {"W": "J", "": "s"}.get(unit, f"({unit}) s" if "/" in unit else f"{unit} s")
    return unit, units.readable(unit)


def read_check(section: CheckSection, measures: dict[str, Measure]) -> Check:
    if section.metric not in measures:
        raise InputError(f"no such metric; {suggest(section.metric, measures)}", ("metric",))
    measure = measures[section.metric]
    limits: dict[str, float | None] = {}
    for name, written in (("at_least", section.at_least), ("at_most", section.at_most)):
        with keyed(name):
            if measure.is_difference:
                units.check_difference(written)
            limits[name] = None if written is None else units.number(written, measure.unit)
    least, most = limits.values()
    if least is None and most is None:
        raise InputError("give at_least, at_most, or both")
    if least is not None and most is not None and least > most:
        raise InputError("is above at_most, so the check could never pass", ("at_least",))
    return Check(section.metric, least, most, measure.shown)
