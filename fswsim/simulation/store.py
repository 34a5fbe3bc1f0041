"""All that a run writes to its folder, in an order that survives a kill at any moment."""

import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fswsim.mission.plan import Plan
from fswsim.results.folder import (
    CHECKPOINT,
    DISCARDED,
    MANIFEST,
    REPORT,
    SUMMARY,
    watched,
    write_json,
)
from fswsim.simulation.checkpoint import Checkpoint, digest, write_checkpoint
from scheduler.declare.layout import WORD
from scheduler.execute.clock import SECOND
from scheduler.execute.executor import Executor
from scheduler.observe.parts import rewind
from scheduler.observe.telemetry import FLUSH_INTERVAL, Telemetry, writing

WORDS_A_SECOND = 100_000  # a state larger than this is saved less often than once a second
TOPICS_A_SECOND = 100  # each takes a file, so more than this are flushed less often

Take = Callable[[], Callable[[], Checkpoint]]


class Store:
    def __init__(
        self, folder: Path, manifest: dict[str, Any], executor: Executor, parts: dict[str, int]
    ) -> None:
        """Telemetry beyond `parts` is from after the checkpoint, and will be written again."""
        self.folder, self._manifest = folder, manifest
        with writing(folder / MANIFEST):
            write_json(folder / MANIFEST, manifest)
        self.is_replaced = watched(folder / MANIFEST)
        for name in (SUMMARY, REPORT):
            (folder / name).unlink(missing_ok=True)
        shutil.rmtree(folder / DISCARDED, ignore_errors=True)
        rewind(folder, parts)
        self.telemetry = Telemetry(executor, folder, parts)
        self._interval = max(FLUSH_INTERVAL, self.telemetry.topics / TOPICS_A_SECOND)
        self._mission = digest(manifest["mission"])
        self._flushed = self._saved = time.monotonic()

    def keep_up(self, take: Take, words: int) -> None:
        if (now := time.monotonic()) - self._flushed >= self._interval:
            self._flushed = now
            if now - self._saved >= words / WORDS_A_SECOND:
                self.checkpoint(take)
            else:
                self.telemetry.flush()

    def checkpoint(self, take: Take) -> None:
        """It reaches the disk after the parts that it counts, from the same thread."""
        self.telemetry.flush()
        self._saved, taken, path = time.monotonic(), take(), self.folder / CHECKPOINT
        known = {"mission": self._mission, "parts": self.telemetry.parts.copy()}
        self.telemetry.submit(path, lambda: write_checkpoint(path, taken() | known))
        self.telemetry.merge_saved()

    def conclude(self, summary: dict[str, Any]) -> None:
        for name, content in ((SUMMARY, summary), (MANIFEST, self._manifest)):
            with writing(self.folder / name):
                write_json(self.folder / name, content)
        if summary["status"] == "complete":
            (self.folder / CHECKPOINT).unlink(missing_ok=True)


def lack_of_room(plan: Plan, folder: Path) -> str:
    """A warning if the telemetry may not fit, judged by its size before compression."""
    bus, size = plan.assembly.bus, 0.0
    fastest = max((task.rate for task in plan.tasks.values()), default=0)
    for name, ticks in plan.recorded.items():
        topic = bus.topics[name]
        written = topic.writer.task.rate if topic.writer.task else fastest
        rows = min(ticks.rate if ticks else written, fastest) * plan.duration_ns / SECOND
        size += float(rows) * WORD * (2 + len(topic.columns))
    if size <= (free := shutil.disk_usage(folder).free):
        return ""
    room = f"up to {size / 1e9:.3g} GB, and its disk has {free / 1e9:.3g} GB free"
    return f"record: the telemetry may take {room}; record fewer topics, or less often"
