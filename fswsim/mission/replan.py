"""Plans for a series of missions that differ only in their modules' numbers and their seed.

The wiring may depend on whether a number is zero, but on no more of it. So the last plan is taken
back to its start, and only the modules that differ are set up again. Any other difference, and any
error, is left to `make_plan`.
"""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fswsim.mission.commands import dry_run
from fswsim.mission.constellation import with_constellations
from fswsim.mission.findings import Findings
from fswsim.mission.parts import check_masses
from fswsim.mission.plan import Plan, make_plan
from fswsim.mission.reading.document import Document, Table, lookup, resolved
from fswsim.mission.reading.values import read_parameters
from scheduler.declare.module import is_bundled
from scheduler.declare.record import counts_in
from scheduler.errors import Key, raise_all
from scheduler.execute.rewind import Rewinder
from scheduler.wiring.nodes import Node


class Replanner:
    """Its plans record nothing and are not described. Each spoils the one before it."""

    def __init__(self) -> None:
        self._first: _Pattern | None = None

    def plan(self, document: Document) -> Plan:
        with contextlib.suppress(Exception):
            if self._first and (plan := self._first.fitted(document)):
                return plan
        plan = make_plan(document, record=False, described=False)
        self._first = None if any(n.outside for n in plan.assembly.order) else _Pattern(plan)
        return plan


class _Pattern:
    """A plan that was made afresh, as it was before its flight."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._rewinder = plan, Rewinder(plan.assembly)
        self._nodes = {node.key: node for node in plan.truth.given}
        self._params = {node: node.params for node in plan.truth.given}
        self._shapes = {node: _shape(node) for node in plan.truth.given}
        self._texts: dict[Key, str] = {}

    def fitted(self, document: Document) -> Plan | None:
        first, assembly = self._plan, self._plan.assembly
        _, table = with_constellations(document, resolved(document.table)[0])
        if (changes := self._changes(table)) is None:
            return None
        truth = first.truth.with_keys(changes)
        changed = {node for node, params in self._params.items() if _differ(params, node.params)}
        if any(_shape(node) != self._shapes[node] for node in changed):
            return None
        seed = table.get("seed", first.seed)
        self._rewinder.rewind(changed, seed)
        dry_run(assembly, first.commands, found := Findings())
        raise_all(found.errors)
        check_masses(assembly.bus, list(self._params), assembly.modules)
        truth.compare(assembly.modules)
        return replace(first, document=document, seed=seed, table=table, truth=truth)

    def _changes(self, table: Table) -> dict[Node, dict[str, Any]] | None:
        """The parameters to be read again, or None if more than they differ."""
        given = self._plan.truth.given
        # A user's module may have altered the values that it was handed.
        names = {node: [*given[node]] for node in given if not is_bundled(node.cls)}
        for key in self._differences(self._plan.table, table, ()):
            if (node := self._nodes.get(key[:-1])) and key[-1] in given[node]:
                names.setdefault(node, []).append(str(key[-1]))
            elif key != ("seed",):
                return None
        return {
            node: read_parameters(node.cls, {n: lookup(table, (*node.key, n)) for n in names[node]})
            for node in names
        }

    def _differences(self, old: Any, new: Any, key: Key) -> Iterator[Key]:
        """Down to a module's keys. As text, since 1, 1.0 and true are equal in Python."""
        if key not in self._texts:
            self._texts[key] = repr(old)
        if key and self._texts[key] == repr(new):
            return
        are_tables = isinstance(old, dict) and isinstance(new, dict)
        if are_tables and list(old) == list(new) and key[:-1] not in self._nodes:
            for name in old:
                yield from self._differences(old[name], new[name], (*key, name))
        else:
            yield key


def _differ(old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    return old.keys() != new.keys() or any(old[name] is not new[name] for name in old)


def _shape(node: Node) -> Any:
    """All of a module's parameters that the wiring may depend on."""
    cls, params = node.cls, node.params
    return _outline(params), counts_in(cls, params), cls.conditions(params), cls.choices(params)


def _outline(value: Any) -> Any:
    if isinstance(value, float):
        return value != 0
    if isinstance(value, list | tuple):
        return [_outline(part) for part in value]
    if isinstance(value, dict):
        return {name: _outline(part) for name, part in value.items()}
    return type(value), value
