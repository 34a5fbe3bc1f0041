"""All the memory of an exported step, as one struct: its words at the start, and their names."""

import keyword
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from scheduler.declare.block import Block
from scheduler.declare.fields import Field, Role
from scheduler.declare.layout import Compound, Kind, Layout, Number, Pointer, Slot, layout_of
from scheduler.declare.message import HEADER
from scheduler.declare.module import NEVER, Event
from scheduler.declare.values import Each
from scheduler.execute.dispatch import Link
from scheduler.execute.ports import payload_at
from scheduler.export.computer import Computer, Inlet, Report, Suspect
from scheduler.export.excerpt import Excerpt
from scheduler.wiring.nodes import Node, Topic

Member = tuple[str, Kind, int]  # a name, and what lies at a word
Fields = Mapping[str, Any]  # a pointer is given as its target and its count

# What may be a macro or a type. The header itself renames the keywords that Python lacks.
_CLAIMED = re.compile(r"[A-Z0-9_]+|\w*_t")


class Memory:
    """The loop's record, the caller's structs, the excerpt's block, then the rows of the first."""

    def __init__(self, excerpt: Excerpt, name: str) -> None:
        assembly = excerpt.assembly
        self._name = name
        self._modules = assembly.modules
        self._block = Block()
        self._members: list[Member] = []
        computer = layout_of(Computer)
        self._block.allocate(computer.size)
        self._members.append(("next_ns", Number(int), computer.slots["upcoming"].offset))
        events = [(node, event) for node in excerpt.modules for event in node.ports(Role.EVENT)]
        inputs = self._struct("inputs", [(t.name, t.layout) for t in excerpt.inputs])
        outputs = self._struct("outputs", [(t.name, t.layout) for t in excerpt.outputs])
        shown = self._struct("events", [(f"{n.name}_{e}", layout_of(Event)) for n, e in events])

        size = assembly.block.size
        self._origin = self._block.allocate(size)
        self._block.ints[self._origin :][:size] = assembly.block.ints[:size]
        modules = [(n.name, n.layout, self._modules[n.name]._at) for n in excerpt.modules]
        self._members.append(("modules", _layout(f"{name}_modules", modules, size), self._origin))

        self.steps: dict[int, Node] = {}  # by the word that would hold the step's address
        entries = assembly.loop.entries[len(excerpt.inputs) :]  # the players never step
        for entry, node in zip(entries, excerpt.order, strict=True):
            self._fill(entry._layout, self._origin + entry._at, {"busy": True})  # called by name
            self.steps[self._origin + entry._at + entry._layout.slots["step"].offset] = node
        self.suspects = list(dict.fromkeys(excerpt.order))
        suspects = [
            {"header": self._place(self._modules[node.name]), "number": number}
            for number, node in enumerate(self.suspects, 1)
        ]
        clocks = assembly.loop.clocks
        self._fill(computer, 0, {
            "now": -1,
            "end": NEVER,
            "clocks": (self._origin + clocks[0]._at, len(clocks)) if clocks else (0, 0),
            "entries": (self._origin + entries[0]._at, len(entries)),
            "inlets": self._row(Inlet, map(self._inlet, excerpt.inputs, inputs)),
            "outlets": self._row(Link, map(self._outlet, excerpt.outputs, outputs)),
            "reports": self._row(Report, map(self._report, events, shown)),
            "suspects": self._row(Suspect, suspects),
        })  # fmt: skip
        self.words = self._block.ints[: self._block.size]
        self.layout = _layout(f"{name}_state", self._members, len(self.words))

    def _struct(self, name: str, parts: Sequence[tuple[str, Layout]]) -> list[int]:
        """Make room for one of the caller's structs. Returns where its parts lie."""
        start = self._block.size
        places = [self._block.allocate(layout.size) for _, layout in parts]
        members = [(*part, at - start) for part, at in zip(parts, places, strict=True)]
        layout = _layout(f"{self._name}_{name}", members, self._block.size - start)
        self._members.append((name, layout, start))
        return places

    def _place(self, record: Any) -> tuple[int, int]:
        return self._origin + record._at, 1

    def _outlet(self, topic: Topic, at: int) -> Fields:
        port = getattr(self._modules[topic.writer.name], topic.port)
        words = topic.layout.size - HEADER
        return {
            "topic": self._place(port),
            "topic_words": (self._origin + payload_at(port), words),
            "port": (at, 1),
            "port_words": (at + HEADER, words),
            "max_age_ns": NEVER,
        }

    def _inlet(self, topic: Topic, at: int) -> Fields:
        back = self._outlet(topic, at)
        return {
            "link.topic": back["port"],
            "link.topic_words": back["port_words"],
            "link.port_words": back["topic_words"],
            "output.port": back["topic"],
        }

    def _report(self, event: tuple[Node, str], at: int) -> Fields:
        node, name = event
        module = self._modules[node.name]
        return {
            "header": self._place(module),
            "event": self._place(getattr(module, name)),
            "shown": (at, 1),
            "fatal": node.layout.slots[name].field.level == "failure",
        }

    def _row(self, cls: type, records: Iterable[Fields]) -> tuple[int, int]:
        layout, first = layout_of(cls), self._block.size
        for fields in records:
            self._fill(layout, self._block.allocate(layout.size), fields)
        return first, (self._block.size - first) // layout.size

    def _fill(self, layout: Layout, at: int, fields: Fields) -> None:
        for path, value in fields.items():
            slot, offset = layout.find(path)
            if isinstance(slot.kind, Pointer):
                self._block.point(at + offset, *value)
            else:
                self._block.ints[at + offset] = value


def identifiers(names: Iterable[str]) -> list[str]:
    """A mission's names as distinct ones for C and C++."""
    found: list[str] = []
    for name in names:
        plain = re.sub(r"\W", "_", name, flags=re.ASCII)
        plain += "_" * bool(keyword.iskeyword(plain) or _CLAIMED.fullmatch(plain))
        while plain in found:
            plain += "_"
        found.append(plain)
    return found


def _layout(name: str, members: Sequence[Member], size: int) -> Layout:
    """A struct for the header. What lies between its members is not the caller's."""
    slots: list[Slot] = []
    names, end = identifiers(member[0] for member in members), 0

    def hide_up_to(at: int) -> None:
        if at > end:
            words = Compound(Each, Number(int), at - end)
            slots.append(Slot(f"_hidden_{end}", Field(Role.STATE), words, end))

    for plain, (_, kind, at) in zip(names, members, strict=True):
        hide_up_to(at)
        slots.append(Slot(plain, Field(Role.STATE), kind, at))
        end = at + kind.size
    hide_up_to(size)
    return Layout(type(name, (), {}), {slot.name: slot for slot in slots}, size)
