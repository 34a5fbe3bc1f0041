"""A mission as the scheduler sees it: named modules, and the topics between them."""

from dataclasses import dataclass, field
from typing import Any

from scheduler.declare.fields import Field, Role
from scheduler.declare.layout import Column, Layout, declarations, layout_of
from scheduler.declare.message import Message
from scheduler.declare.module import Module
from scheduler.errors import Key
from scheduler.execute.clock import Task


@dataclass(frozen=True)
class Connection:
    """How one input is fed. Without a topic, the one of the right type is found."""

    topic: str | None = None
    delay_ns: int = 0
    max_age_ns: int | None = None
    gate: str | None = None  # a Flag topic; the input is valid only while it holds
    columns: tuple[Column, ...] | None = None  # for an AnyMessage: only these adjacent ones


@dataclass(eq=False)
class Node:
    """One module. A dot in its name puts it in a scope, such as a spacecraft: `chief.orbit`."""

    name: str
    cls: type[Module]
    task: Task | None = None
    params: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, list[Connection]] = field(default_factory=dict)
    outputs: dict[str, str] = field(default_factory=dict)
    enabled: bool = True
    gate: str | None = None  # a Flag topic; the module is suspended unless it holds
    internal: bool = False  # not the mission's own: its topics are neither recorded nor offered
    key: Key = ()  # where errors point
    counts: dict[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.key = self.key or (self.name,)

    @property
    def scope(self) -> str:
        return self.name[: self.name.rfind(".") + 1]

    @property
    def layout(self) -> Layout:
        return layout_of(self.cls, self.counts)

    def ports(self, role: Role) -> dict[str, tuple[Field, Any]]:
        return {name: d for name, d in declarations(self.cls).items() if d[0].role is role}

    def integrates(self, path: str) -> bool:
        """Whether the integrator advances this output or field, or a part of it."""
        rates = (declared.rate_of for declared, _ in declarations(self.cls).values())
        return any(f"{rate}.".startswith(f"{path}.") for rate in rates)


@dataclass(eq=False)
class Topic:
    name: str
    writer: Node
    port: str
    cls: type[Message]

    @property
    def layout(self) -> Layout:
        return layout_of(self.cls, self.writer.counts)
