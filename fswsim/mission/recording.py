"""Which topics are recorded and how often, and the nodes that record them."""

from collections.abc import Mapping
from typing import Any

from fswsim.inputs import units
from fswsim.mission.faults.sections import faulted_topic
from fswsim.mission.findings import Findings
from fswsim.mission.reading.document import flattened
from fswsim.mission.reading.schema import rate_of
from scheduler.errors import keyed
from scheduler.execute.clock import SECOND, Task
from scheduler.observe.recorder import Recorder
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Connection, Node


def read_recorded(bus: Bus, table: Mapping[str, Any], found: Findings) -> dict[str, Task | None]:
    """Each recorded topic with its rate, or None for every message."""
    settings = dict(flattened(table))
    # What the readers of a faulty topic saw is recorded like the topic itself.
    origins = {name: faulted_topic(bus, name) for name in sorted(bus.topics)}
    writers = {name: bus.topics[origin].writer for name, origin in origins.items()}
    # An emulated processor's load comes from outside code.
    topics = [name for name, writer in writers.items() if not writer.internal or writer.outside]
    for name in sorted(settings.keys() - {"*"}):
        with found, keyed("record", *name.split(".")):
            bus.find(name)
    recorded = {}
    for topic in topics:
        name = next((name for name in (topic, origins[topic]) if name in settings), "*")
        if (setting := settings.get(name, False)) is not False:
            with found, keyed("record", *name.split(".")):
                written = units.unit(units.unit_in(setting) or "Hz")
                is_period = written.powers == units.unit("s").powers
                recorded[topic] = None if setting is True else Task(rate_of(setting, is_period))
    return recorded


def recorder(
    topic: str, recorded: Mapping[str, Task | None], tasks: dict[str, Task], duration_ns: int
) -> Node:
    ticks = recorded[topic]
    rate = ticks.rate if ticks else max((task.rate for task in tasks.values()), default=1)
    params = {
        "ticks": ticks,
        "expected_rows": int(rate * duration_ns / SECOND) + 64,
        "peers": len(recorded),
    }
    name = f"record/{topic.replace('.', '/')}"
    return Node(name, Recorder, None, params, {"source": [Connection(topic)]}, internal=True)
