"""What a run's folder can tell a replay."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fswsim.mission.events import MISSION, Command
from fswsim.mission.plan import Plan
from fswsim.replays.samples import Samples, read_samples
from fswsim.results.folder import TELEMETRY, WITHDRAWN
from fswsim.results.run import RunResults
from scheduler.declare.layout import IntArray
from scheduler.declare.module import is_continuous
from scheduler.errors import InputError
from scheduler.execute.clock import SECOND, Task
from scheduler.wiring.nodes import Node, Topic

log = logging.getLogger("fswsim.replay")


class Recording:
    def __init__(self, run: RunResults, plan: Plan) -> None:
        assert run.folder
        self.run, self._folder = run, run.folder
        self.rates = plan.recorded

    def has(self, topic: Topic) -> bool:
        return topic.name in self.run.topics

    def samples(self, topic: Topic) -> Samples:
        return read_samples(self._folder / TELEMETRY / topic.name, topic.columns, si=True)

    def withdrawals(self, topic: Topic) -> IntArray:
        path = self._folder / WITHDRAWN / topic.name
        written = any(path.glob("part-*"))
        return read_samples(path, (), si=True).t_ns if written else np.zeros(0, np.int64)

    def is_whole(self, topic: Topic, readers: list[Node]) -> bool:
        """Whether it has every message of a topic that its readers could have seen."""
        if not self.has(topic) or not (kept := self.rates.get(topic.name)):
            return self.has(topic)
        if not (written := topic.writer.task):
            return False
        if kept.rate >= written.rate and not is_continuous(topic.writer.cls):
            return True
        looks = (reader.task and _within(reader.task, kept) for reader in readers)
        return _within(kept, written) and all(looks)

    def end_ns(self, samples: list[Samples], duration_ns: int) -> int:
        """The last time for which the folder is sure to hold everything."""
        if self.run.status == "running" or "cannot write" in self.run.manifest.get("error", ""):
            return min((int(s.t_ns[-1]) for s in samples if len(s.t_ns)), default=0)
        end = min(round(self.run.manifest["time"] * SECOND), duration_ns)
        return int(max(0, end - 1) if self.run.status == "failed" else end)

    def timed(self, commands: list[Command], module: str) -> Iterator[Command]:
        """One that waits for a condition is put just after each instant at which it was logged."""
        if "events" not in self.run.topics:
            yield from (command for command in commands if command.trigger is None)
            return
        events: Any = self.run["events"]
        for command in commands:
            if command.trigger is None:
                yield command
            else:
                own = events[(events.source == command.source) & (events.name == command.name)]
                lasting = command.lasting_ns and command.lasting_ns - 1
                for time_ns in own.t_ns.tolist():
                    name = f"{command.name}/{time_ns}"
                    yield replace(
                        command, name=name, at_ns=time_ns + 1, trigger=None, lasting_ns=lasting
                    )
        by_hand = events[(events.source == MISSION) & (events.name == "set")].text
        for text in (text for text in by_hand if text.startswith(f"{module}.")):
            log.warning("warning: a change made from Python is not replayed: %s", text)


def lacking(topics: list[str], recorded: bool) -> InputError:
    if not recorded:
        return InputError("give " + " ".join(f"--input {topic}=FILE" for topic in topics))
    flags = " ".join(f"--set record.{topic}=true" for topic in topics)
    return InputError(f"the run lacks messages of {', '.join(topics)}; fly it again with {flags}")


def _within(ticks: Task, others: Task) -> bool:
    """Whether each tick of one task is also a tick of another."""
    return (others.rate / ticks.rate).denominator == 1 and ticks.offset_ns == others.offset_ns
