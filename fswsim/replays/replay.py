"""Feed recorded inputs to one module, and compare what it writes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from fsw.messages import Saturation
from fswsim.mission.events import Command
from fswsim.mission.plan import Plan, make_plan
from fswsim.mission.reading.document import Document
from fswsim.replays.compare import Difference, differences
from fswsim.replays.recording import Recording, lacking, log
from fswsim.replays.samples import Samples, read_samples
from fswsim.results.run import RunResults
from fswsim.simulation.agenda import Agenda
from fswsim.simulation.resume import flown_mission
from scheduler.declare.layout import IntArray
from scheduler.declare.module import is_continuous
from scheduler.errors import InputError, suggest
from scheduler.execute.assembly import Assembly
from scheduler.execute.clock import Task
from scheduler.execute.executor import Executor
from scheduler.observe.recorder import Recorder
from scheduler.observe.telemetry import topic_table
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Connection, Node, Topic

if TYPE_CHECKING:
    import pandas as pd

Files = Mapping[str, str | Path]


@dataclass(frozen=True)
class Replay:
    """`replay["control"]` is the DataFrame of an output, by its topic."""

    difference: Difference | None  # the first
    compared: dict[str, int]  # how many samples of each topic
    outputs: dict[str, pa.Table]

    def __getitem__(self, topic: str) -> pd.DataFrame:
        frame: pd.DataFrame = self.outputs[topic].to_pandas()
        return frame


def replay_module(
    source: RunResults | Document,
    module: str,
    values: Mapping[str, Any],
    inputs: Files,
    expected: Files,
    tolerance: float,
    si: bool,
    compiled: bool,
) -> Replay:
    if not tolerance >= 0:
        raise InputError(f"must be at least 0, not {tolerance}", ("tolerance",))
    plan, recording = _planned(source, values)
    node = _target(plan.assembly.bus, module)
    commands, bus, played = _excerpt(plan, node, recording)
    outputs = [bus.topics[name] for name in node.outputs.values()]
    fed = _read(inputs, _input_ports(plan.assembly.bus, node), list(played), si, whole=True)
    wanted = _read(expected, node.outputs, outputs, si, whole=False)
    given = [*fed.values(), *wanted.values()]
    if any(len(s.t_ns) == 0 or s.t_ns[0] > plan.full_duration_ns for s in given):
        raise InputError(
            "a file has no row within the mission; `t` counts from the mission's start"
        )
    absent = [
        t for t in played if t not in fed and not (recording and recording.is_whole(t, played[t]))
    ]
    # Saturation only holds a controller's integral, so a replay may do without it.
    unheard = [topic for topic in absent if topic.cls is Saturation]
    if absent := [topic for topic in absent if topic not in unheard]:
        raise lacking(sorted(topic.name for topic in absent), recording is not None)
    recorded: dict[Topic, Samples] = {}
    end = max((int(samples.t_ns[-1]) for samples in given), default=plan.duration_ns)
    if recording:
        topics = [t for t in (*played, *outputs) if t not in fed | wanted and recording.has(t)]
        topics = [topic for topic in topics if topic not in unheard]
        recorded = {topic: recording.samples(topic) for topic in topics}
        end = recording.end_ns(list(recorded.values()), plan.duration_ns)
        end = max([end, *(int(samples.t_ns[-1]) for samples in wanted.values())])
    order = plan.assembly.order
    for topic in played:
        gaps = recording.withdrawals(topic) if recording and topic in recorded else None
        # Its name keeps it before or after the module, as its writer was.
        name = f"{'!' if order.index(topic.writer) < order.index(node) else '~'}{topic.name}"
        script = None if topic in unheard else _script(topic, (recorded | fed)[topic], gaps)
        bus.play(name, topic.name, topic.cls, topic.writer.counts, script)
    rates = {t: recording.rates.get(t.name) for t in outputs if recording and t in recorded}
    with plan.document.located():
        executor, every, thinned = _executor(bus, outputs, rates, end, plan.seed, compiled)
    _fly(executor, commands, keep_last=bool(recording and recording.run.status == "complete"))
    found, compared, tables = list[Difference](), {}, {}
    for topic in outputs:
        columns, rows = topic.columns, _messages(every[topic])
        tables[topic.name] = topic_table(columns, rows)
        if samples := wanted.get(topic) or recorded.get(topic):
            samples, held = _until(samples, end), topic in wanted
            rows = rows if held else _messages(thinned[topic])
            found += differences(topic.name, columns, samples, rows, tolerance, held)
            compared[topic.name] = len(samples.t_ns)
    if found and unheard:
        names = ", ".join(topic.name for topic in unheard)
        log.warning("warning: replayed without %s, which may hold the integral", names)
    return Replay(min(found, key=lambda one: one.time, default=None), compared, tables)


def _planned(
    source: RunResults | Document, values: Mapping[str, Any]
) -> tuple[Plan, Recording | None]:
    if isinstance(source, Document):
        return make_plan(source.with_values(values), record=False), None
    if source.folder is None:
        raise InputError("this run has no telemetry: it was started without a folder")
    flown, duration_ns = flown_mission(source.folder, source.manifest)
    plan = make_plan(flown.with_values(values), duration_ns, record=False)
    return plan, Recording(source, plan)


def _target(bus: Bus, name: str) -> Node:
    own = {name: node for name, node in bus.nodes.items() if not node.internal}
    if name not in own:
        raise InputError(f"no module is named '{name}'; {suggest(name, own)}")
    if is_continuous(own[name].cls):
        raise InputError(f"'{name}' runs within the integrator, whose stages are not recorded")
    return own[name]


def _excerpt(
    plan: Plan, target: Node, recording: Recording | None
) -> tuple[list[Command], Bus, dict[Topic, list[Node]]]:
    """The module with its delays, faults and conditions, and the commands that act on those.
    The topics that they read are still to be played.
    """
    whole, bus, waiting = plan.assembly.bus, Bus(()), [target]
    played: dict[Topic, list[Node]] = {}
    while waiting:
        if (node := waiting.pop()).name in bus.nodes:
            continue
        bus.nodes[node.name] = node
        bus.topics |= {name: whole.topics[name] for name in node.outputs.values()}
        read = [name for row in node.inputs.values() for c in row for name in (c.topic, c.gate)]
        if not recording:
            acting = (c for c in plan.commands if any(x.module == node.name for x in c.changes))
            read += [command.trigger for command in acting]
        for topic in (whole.topics[name] for name in (node.gate, *read) if name):
            if topic.writer.internal or topic.writer is target:
                waiting.append(topic.writer)
            else:
                played.setdefault(topic, []).append(node)
    commands = [
        replace(command, changes=changes, end=False)
        for command in plan.commands
        if (changes := tuple(change for change in command.changes if change.module in bus.nodes))
    ]
    return list(recording.timed(commands, target.name)) if recording else commands, bus, played


def _input_ports(bus: Bus, node: Node) -> dict[str, str]:
    """The topic behind each port that reads just one."""
    ports: dict[str, str] = {}
    for port, connections in node.inputs.items():
        if len(connections) != 1:
            continue
        connection = connections[0]
        while (writer := bus.source(connection).writer).internal and "source" in writer.inputs:
            connection = writer.inputs["source"][0]
        ports[port] = bus.source(connection).name
    return ports


def _read(
    files: Files, ports: Mapping[str, str], topics: list[Topic], si: bool, whole: bool
) -> dict[Topic, Samples]:
    known = {topic.name: topic for topic in topics}
    known |= {port: known[name] for port, name in ports.items() if name in known}
    for name in (name for name in files if name not in known):
        kind = "input" if whole else "output"
        raise InputError(f"the module has no {kind} '{name}'; {suggest(name, known)}")
    return {
        known[name]: read_samples(Path(file), known[name].columns, si, whole)
        for name, file in files.items()
    }


def _script(topic: Topic, samples: Samples, withdrawals: IntArray | None) -> IntArray:
    rows = np.column_stack([samples.t_ns, *(samples.words[c.name] for c in topic.columns)])
    if withdrawals is not None:
        gaps = np.zeros((len(withdrawals), rows.shape[1]), np.int64)
        gaps[:, 0] = ~withdrawals
        rows = np.vstack([rows, gaps])[np.argsort([*samples.t_ns, *withdrawals], kind="stable")]
    return rows


Collected = dict[Topic, list[IntArray]]


def _executor(
    bus: Bus,
    outputs: list[Topic],
    rates: Mapping[Topic, Task | None],
    end: int,
    seed: int,
    compiled: bool,
) -> tuple[Executor, Collected, Collected]:
    """With the rows that it will collect: all, and those that the run would have kept."""
    every: Collected = {topic: [] for topic in outputs}
    thinned: Collected = {topic: [] for topic in rates}
    sinks = {}
    for label, collected in (("every", every), ("thinned", thinned)):
        for topic, rows in collected.items():
            params = {
                "ticks": rates[topic] if collected is thinned else None,
                "expected_rows": 4096,
            }
            name, source = f"{label}/{topic.name}", {"source": [Connection(topic.name)]}
            bus.add(Node(name, Recorder, None, params, source, internal=True))
            rows.append(np.zeros((0, 1 + len(topic.columns)), np.int64))
            sinks[name] = rows.append
    executor = Executor(Assembly(bus, end, seed), compiled)
    for name, sink in sinks.items():
        vars(executor.modules[name])["sink"] = sink
    return executor, every, thinned


def _fly(executor: Executor, commands: list[Command], keep_last: bool) -> None:
    Agenda(executor, commands).start()
    try:
        executor.advance(executor.loop.end)
    finally:
        executor.close()
    for recorder in (m for m in executor.modules.values() if isinstance(m, Recorder)):
        if keep_last:
            recorder.keep_last()
        recorder.drain()


def _messages(collected: list[IntArray]) -> IntArray:
    rows = np.concatenate(collected)
    return rows[rows[:, 0] >= 0]


def _until(samples: Samples, end_ns: int) -> Samples:
    kept = samples.t_ns <= end_ns
    return Samples(samples.t_ns[kept], {name: words[kept] for name, words in samples.words.items()})
