"""A power budget: what each load asked of its bus in each mode."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswsim.results import spans, vehicle
from fswsim.results.frames import Window, with_units
from fswsim.results.run import RunResults
from scheduler.errors import InputError, suggest
from scheduler.execute.clock import SECOND

# No topic or mode has a space in its name.
OTHER_LOADS, ALL_LOADS, ALL_MODES = "other loads", "all loads", "all modes"
UNITS = {"mean": "W", "peak": "W", "energy": "J"}
LOADS = "PowerDraw", "LoadState"
NOT_LOADS = "PowerSupply", "BatteryState", "PackState", "FlywheelState"


class Steps(NamedTuple):
    """A power that holds from each time to the next. The first time is 0."""

    t_ns: Any
    power: Any

    def at(self, t_ns: Any) -> Any:
        return self.power[self.t_ns.searchsorted(t_ns, "right") - 1]


def power_budget(
    run: RunResults, quantity: str, spacecraft: str | None, window: Window
) -> pd.DataFrame:
    if quantity not in UNITS:
        raise InputError(f"a budget has no '{quantity}'; {suggest(quantity, UNITS)}")
    topics = vehicle.aboard(run, vehicle.of_type(run, "BusState", *LOADS), spacecraft)
    when = {ALL_MODES: spans.Spans(np.array([0]), np.array([spans.end_ns(run)]))}
    if topics:
        modes = spans.modes(run, vehicle.craft_of(run, topics[0]))
        main = sorted(modes["topic"], key=lambda topic: topic.rpartition(".")[2] != "mode")[:1]
        groups = modes[modes["topic"].isin(main)].groupby("mode", sort=False)
        when = {str(mode): spans.spans_of(group) for mode, group in groups} | when
    when = {mode: times.within(window) for mode, times in when.items()}
    when = {mode: times for mode, times in when.items() if len(times.starts)}
    rows = {
        load: [_figure(steps, times, quantity) for times in when.values()]
        for load, steps in _loads(run, topics).items()
    }
    frame = pd.DataFrame(list(rows.values()), list(rows), list(when), float)
    frame = frame.rename_axis(index="load", columns="mode")
    frame.attrs["durations"] = {
        mode: float((times.stops - times.starts).sum() / SECOND) for mode, times in when.items()
    }
    return with_units(frame, dict.fromkeys(when, UNITS[quantity]))


def _loads(run: RunResults, topics: list[str]) -> dict[str, Steps]:
    """What the buses ask for beyond the recorded loads is booked as other loads."""
    types, recorded = vehicle.types(run), set(run.topics)
    buses = [topic for topic in topics if types[topic] == "BusState"]
    read = [topic for bus in buses for topic in vehicle.writer(run, bus)["reads"]]
    possible = [t for t in dict.fromkeys(read or topics) if types.get(t) not in NOT_LOADS]
    named = [topic for topic in possible if types.get(topic) in LOADS and topic not in buses]
    loads = {topic: _steps(run, topic, "power") for topic in named if topic in recorded}
    if len(loads) < len(set(possible) - set(buses)):
        if buses and recorded.issuperset(buses):
            # Only at the buses' own rows, which may be rarer than the loads'.
            demand = _sum([_steps(run, bus, "demand") for bus in buses])
            t_ns = np.unique(np.r_[demand.t_ns, *(run.read(bus, "t")["t_ns"] for bus in buses)])
            loads[OTHER_LOADS] = Steps(t_ns, demand.at(t_ns) - _sum([*loads.values()]).at(t_ns))
        else:
            loads[OTHER_LOADS] = Steps(np.array([0]), np.array([np.nan]))
    return loads | {ALL_LOADS: _sum([*loads.values()])} if loads else {}


def _steps(run: RunResults, topic: str, column: str) -> Steps:
    """A load draws nothing before its first row, or while it is withdrawn."""
    rows, off = run.read(topic, column), run.withdrawals(topic)
    t_ns, power = np.r_[0, rows["t_ns"], off], np.r_[0.0, rows[column], np.zeros(len(off))]
    order = np.argsort(t_ns, kind="stable")
    changes = order[np.diff(power[order], prepend=np.nan) != 0]
    return Steps(t_ns[changes], power[changes])


def _sum(loads: list[Steps]) -> Steps:
    t_ns = np.unique(np.concatenate([[0], *(load.t_ns for load in loads)]))
    return Steps(t_ns, sum((load.at(t_ns) for load in loads), np.zeros(len(t_ns))))


def _figure(load: Steps, times: spans.Spans, quantity: str) -> float:
    held, step = spans.Spans(load.t_ns, np.r_[load.t_ns[1:], np.iinfo(np.int64).max]).overlap(times)
    power, seconds = load.power[step], (held.stops - held.starts) / SECOND
    if quantity == "peak":
        return float(power.max())
    return float(power @ seconds / (seconds.sum() if quantity == "mean" else 1))
