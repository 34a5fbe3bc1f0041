"""A short mark of a layout, which outside code carries to show what it was built against."""

import enum
import hashlib

from scheduler.declare.layout import Compound, Kind, Layout, Number, Span


def stamp(layout: Layout) -> str:
    """16 hex digits. They follow names, places, types and units, but no doc, default or file."""
    return hashlib.sha256(_described(layout).encode()).hexdigest()[:16]


def _described(kind: Kind) -> str:
    if isinstance(kind, Number):
        if issubclass(kind.type, enum.IntEnum):
            return ",".join(f"{member.name}={member.value}" for member in kind.type)
        return kind.type.__name__
    if isinstance(kind, Compound):
        return f"{_described(kind.part)}[{getattr(kind.type, 'part_names', kind.count)}]"
    if isinstance(kind, Span):
        return f"{kind.type.__name__}{'[]' * kind.dims}"
    if isinstance(kind, Layout):
        slots = kind.slots.values()
        fields = (
            f"{s.field.role.name} {s.name} {s.field.unit} {_described(s.kind)}" for s in slots
        )
        return f"{{{';'.join(fields)}}}"
    return f"{_described(kind.layout)}[]"
