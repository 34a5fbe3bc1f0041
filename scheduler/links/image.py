"""A module's memory as another process holds it: the record, then all that it points to."""

import enum
import struct
from dataclasses import dataclass, replace
from math import prod

from scheduler.declare.fields import Role
from scheduler.declare.layout import WORD, Layout, Pointer, Span
from scheduler.declare.module import Module
from scheduler.links.packets import LONGEST

WRITABLE = (Role.OUTPUT, Role.EVENT, Role.STATE, Role.BUFFER)
_PORTS = (Role.INPUT, Role.OUTPUT, Role.EVENT)

Port = tuple[str, Role] | None  # the input, output or event within which a field lies


@dataclass(frozen=True)
class Segment:
    """Adjacent words that travel as one packet."""

    name: str
    role: Role
    offset: int  # in the image
    at: int  # in the block
    size: int
    fixed: bytes = b""  # a pointer's words, which differ between the image and the block


class Image:
    def __init__(self, module: Module) -> None:
        self.size = module._layout.size
        self.segments: list[Segment] = []
        self.fields: list[tuple[str, int, type, str]] = []  # name, offset, type, unit
        self._ints = module._block.ints
        self._arrays: dict[int, int] = {}  # their offsets, by their place in the block
        self._add_record(module._layout, "", 0, module._at)
        self.segments.sort(key=lambda segment: segment.offset)

    def choices(self, segment: Segment) -> list[tuple[str, int, set[int]]]:
        """Each flag or choice in a segment: its name, its word there, and what it may hold."""
        return [
            (name, offset - segment.offset, {0, 1} if kind is bool else {*map(int, kind)})
            for name, offset, kind, _ in self.fields
            if 0 <= offset - segment.offset < segment.size
            and (kind is bool or issubclass(kind, enum.IntEnum))
        ]

    def _add_record(
        self, layout: Layout, prefix: str, offset: int, at: int, port: Port = None
    ) -> None:
        self.fields += [
            (prefix + c.name, offset + c.offset, c.type, c.slot.field.unit) for c in layout.columns
        ]
        self._add_slots(layout, prefix, offset, at, port)

    def _add_slots(self, layout: Layout, prefix: str, offset: int, at: int, port: Port) -> None:
        for slot in layout.slots.values():
            kind, name = slot.kind, prefix + slot.name
            role = port[1] if port else slot.field.role
            here = Segment(name, role, offset + slot.offset, at + slot.offset, kind.size)
            if name == "header":
                continue  # it travels with each step
            if isinstance(kind, Layout):
                inner = port or ((name, role) if role in _PORTS else None)
                self._add_slots(kind, f"{name}.", here.offset, here.at, inner)
            elif isinstance(kind, Span | Pointer):
                self._add_pointed(here, kind)
            else:
                self._add(replace(here, name=port[0] if port else role.value))

    def _add_pointed(self, pointer: Segment, kind: Span | Pointer) -> None:
        distance, *shape = self._ints[pointer.at : pointer.at + pointer.size].tolist()
        at, offset, name = pointer.at + distance, self.size, pointer.name
        if isinstance(kind, Pointer):
            size = kind.layout.size
            self.size += size * shape[0]
            for n in range(shape[0]):
                port, place = f"{name}_{n + 1}", (offset + n * size, at + n * size)
                self._add_record(kind.layout, f"{port}.", *place, (port, Role.INPUT))
        elif at in self._arrays:
            offset = self._arrays[at]  # an AnyMessage has two views of its words
        elif words := prod(shape):
            self._arrays[at] = offset
            self.size += words
            role = pointer.role if pointer.role in (Role.TABLE, Role.INPUT) else Role.BUFFER
            for start in range(0, words, LONGEST // WORD):
                size = min(words - start, LONGEST // WORD)
                self.segments.append(Segment(name, role, offset + start, at + start, size))
        fixed = struct.pack(f"<{pointer.size}q", offset - pointer.offset, *shape)
        self.segments.append(replace(pointer, role=Role.POINTER, fixed=fixed))

    def _add(self, new: Segment) -> None:
        last = self.segments[-1] if self.segments else new
        adjoins = (last.name, last.role, last.at + last.size) == (new.name, new.role, new.at)
        if adjoins and WORD * (last.size + new.size) <= LONGEST:
            self.segments[-1] = replace(last, size=last.size + new.size)
        else:
            self.segments.append(new)


class Mirror:
    """A segment in one end's block, with what the other end is known to hold of it."""

    __slots__ = ("apid", "known", "memory", "segment")

    def __init__(self, apid: int, segment: Segment, module: Module) -> None:
        self.apid, self.segment, self.known = apid, segment, b""
        words = module._block.ints[segment.at : segment.at + segment.size]
        self.memory = (
            memoryview(bytearray(segment.fixed)) if segment.fixed else words.data.cast("B")
        )

    def news(self) -> bytes:
        """Its bytes if the other end lacks them, and else none."""
        if (data := self.memory.tobytes()) == self.known:
            return b""
        self.known = data
        return data

    def line(self, module: int) -> str:
        """As the handshake lists it."""
        segment, place = self.segment, f"{WORD * self.segment.offset} {len(self.memory)}"
        return f"segment {self.apid} {module} {segment.role.value} {place} {segment.name}"


def header_of(module: Module) -> memoryview:
    words = module._block.ints[module._at : module._at + module.header._layout.size]
    return memoryview(words).cast("B")
