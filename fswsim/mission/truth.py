"""One truth: a key that is left out is taken from its owner, and one that differs is warned of.

Modules declare this with `param(owns=, takes=, sums=)` and `derived_truths`. Values are handed
over before the wiring and any `setup`, so the order of the modules does not matter.
"""

import operator
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple, get_args

import numpy as np

from fswsim.mission.reading.values import parameters
from scheduler import Group, Module
from scheduler.declare.fields import REQUIRED, Field
from scheduler.declare.layout import cached, record_class
from scheduler.errors import InputError, keyed, suggest
from scheduler.wiring.nodes import Node

Path = tuple[str, ...]  # a key, or a key within a table


class Claim(NamedTuple):
    """A key that stands for a quantity. `field` is the module's own, which may be a table."""

    quantity: str
    path: Path
    field: Field


class Owner(NamedTuple):
    """Its path is empty if the module derives the quantity from several keys."""

    node: Node
    quantity: str
    path: Path

    def __str__(self) -> str:
        return ".".join((self.node.name, *self.path))


@cached
def claims(cls: type, kind: str) -> list[Claim]:
    """The keys of a class that own, take or sum a quantity."""
    found = []
    for name, (field, _) in parameters(cls).items():
        declared = getattr(field, kind)
        if isinstance(declared, str):
            declared = {"": declared} if declared else {}
        for inner, quantity in declared.items():
            found.append(Claim(quantity, (name, *filter(None, inner.split("."))), field))
    return found


def named_owners(cls: type, given: Mapping[str, Any]) -> dict[str, str]:
    """The keys that hold the name of an owner in place of a table."""
    tables = (c.path[0] for c in claims(cls, "takes") if len(c.path) == 1 and _table(cls, c.path))
    return {key: given[key] for key in tables if isinstance(given.get(key), str)}


class Truth:
    """Making one fills in the nodes' keys. `stated` are the quantities of the whole mission."""

    def __init__(self, nodes: list[Node], stated: Mapping[str, Any]) -> None:
        self._nodes, self._stated = nodes, stated
        self.given = {node: node.params.copy() for node in nodes}
        self._owners: dict[tuple[str, str], list[Owner]] = {}  # by quantity and scope
        self._sources: dict[tuple[Node, Path], list[Owner]] = {}
        self._derived: dict[Owner, Any] = {}
        for node in sorted(nodes, key=lambda node: node.name):
            owned = [(claim.quantity, claim.path) for claim in claims(node.cls, "owns")]
            for quantity, path in (*owned, *((name, ()) for name in node.cls.derived_truths())):
                owner = Owner(node, quantity, path)
                self._owners.setdefault((quantity, node.scope), []).append(owner)
        for node in nodes:
            self._fill(node)

    def with_keys(self, changes: Mapping[Node, Mapping[str, Any]]) -> "Truth":
        """Fill in the same nodes afresh, after some of the keys that they were given change."""
        for node, given in self.given.items():
            node.params = {**given, **changes.get(node, {})}
            node.taken = set()
            node.followers = []
        return Truth(self._nodes, self._stated)

    def compare(self, modules: Mapping[str, Module]) -> list[str]:
        """After `setup`. A key that agrees with its owner follows it from then on."""
        warnings = []
        for node in self._nodes:
            for claim in (c for c in claims(node.cls, "takes") if not c.field.may_differ):
                if not (owners := self._sources[node, claim.path]):
                    continue
                ours, key = reduce(getattr, claim.path, modules[node.name]), ".".join(claim.path)
                taken = key in node.taken
                same = [
                    o for o in owners if taken or _agree(ours, self._as_set_up(o, modules, ours))
                ]
                if not same:
                    warnings.append(_disagreement(node, key, owners))
                elif len(same) == 1 and same[0].path and claim.path[0] in node.layout.slots:
                    same[0].node.followers.append((".".join(same[0].path), node.name, key))
        return warnings

    def _as_set_up(self, owner: Owner, modules: Mapping[str, Module], like: Any) -> Any:
        if owner.path:
            return reduce(getattr, owner.path, modules[owner.node.name])
        value = self._value(owner)
        return type(like)(**value) if isinstance(like, Group) else value

    def _fill(self, node: Node, only: str = "") -> None:
        for claim in claims(node.cls, "takes"):
            if (node, claim.path) not in self._sources and only in ("", claim.path[0]):
                self._sources[node, claim.path] = []
                self._take(node, claim)
        for claim in claims(node.cls, "sums"):
            parts = self._owners.get((claim.quantity, node.scope), ())
            if parts and claim.path[0] not in node.params and only in ("", claim.path[0]):
                _put(node, claim.path, reduce(operator.add, map(self._value, parts)))

    def _take(self, node: Node, claim: Claim) -> None:
        key, *inner = claim.path
        if bool(inner) if key in node.owners else _is_unused(node, claim.path):
            return
        owners = self._sources[node, claim.path] = self._find(node, claim)
        if _given(node.params, claim.path) is not REQUIRED:
            return
        values = [self._value(owner) for owner in owners]
        if claim.quantity in self._stated:
            _put(node, claim.path, self._stated[claim.quantity])
        elif values and all(value == values[0] for value in values):
            _put(node, claim.path, values[0])
        elif claim.field.default is REQUIRED and not inner:
            cause = f"no module owns the {claim.quantity}"
            if owners:
                cause = f"{' and '.join(map(str, owners))} differ"
            elif claim.quantity == "epoch":
                cause = "so is the mission's epoch"
            raise InputError(f"this key is missing, and {cause}", (*node.key, key))

    def _find(self, node: Node, claim: Claim) -> list[Owner]:
        """The one named; else those on the same spacecraft; else those outside all spacecraft."""

        def within(scope: str) -> list[Owner]:
            owners = [
                o for o in self._owners.get((claim.quantity, scope), ()) if o.node is not node
            ]
            return [owner for owner in owners if owner.node.enabled] or owners

        if (name := node.owners.get(claim.path[0])) is None:
            return within(node.scope) or within("")
        for full in (node.scope + name, name):
            owners = self._owners.get((claim.quantity, full[: full.rfind(".") + 1]), ())
            if named := [o for o in owners if o.node.name == full and o.node is not node]:
                return named
        if len(aboard := within(f"{name}.")) == 1:
            return aboard
        everyone = (o for row in self._owners.values() for o in row if o.node is not node)
        known = [owner.node.name for owner in everyone if owner.quantity == claim.quantity]
        cause = f"'{name}' owns no {claim.quantity}; {suggest(name, known)}"
        raise InputError(cause, (*node.key, claim.path[0]))

    def _value(self, owner: Owner) -> Any:
        node = owner.node
        self._fill(node, *owner.path[:1])
        if not owner.path:
            if owner not in self._derived:
                with keyed(*node.key):
                    self._derived[owner] = node.cls.derived_truths()[owner.quantity](node.params)
            return self._derived[owner]
        if (value := _given(node.params, owner.path)) is REQUIRED:
            value = _declared(node.cls, owner.path)[0].default
        if value is REQUIRED:
            raise InputError("this key is missing", (*node.key, *owner.path))
        return value


def as_given(node: Node, written: dict[str, Any]) -> dict[str, Any]:
    """Spelt-out keys less those that were taken, so that they follow their owners still."""
    for *tables, key in (path.split(".") for path in node.taken):
        reduce(operator.getitem, tables, written).pop(key, None)
    return written | node.owners


def _disagreement(node: Node, key: str, owners: list[Owner]) -> str:
    names = (str(owner) if owner.path else f"that of '{owner}'" for owner in owners)
    fix = ", which is the truth; leave it out, and it is taken from there"
    return f"{node.name}: its {key} differs from {' and '.join(names)}" + fix * (len(owners) == 1)


def _is_unused(node: Node, path: Path) -> bool:
    """Whether a key is, or lies in, an optional table that the mission leaves out."""
    return any(
        _declared(node.cls, outer)[0].default is None
        and _table(node.cls, outer)
        and _given(node.params, outer) is REQUIRED
        for outer in (path[: depth + 1] for depth in range(len(path)))
    )


def _declared(cls: type, path: Path) -> tuple[Field, Any]:
    field, annotation = parameters(_table(cls, path[:-1]) if path[1:] else cls)[path[-1]]
    return field, annotation


def _table(cls: type, path: Path) -> Any:
    """The group that a key holds, if it holds one."""
    annotation = _declared(cls, path)[1]
    return record_class(
        get_args(annotation)[0] if type(None) in get_args(annotation) else annotation
    )


def _given(params: Mapping[str, Any], path: Path) -> Any:
    with suppress(KeyError, TypeError):
        return reduce(operator.getitem, path, params)
    return REQUIRED


def _put(node: Node, path: Path, value: Any) -> None:
    table = node.params
    for key in path[:-1]:
        table[key] = dict(table.get(key, {}))
        table = table[key]
    table[path[-1]] = value
    node.taken.add(".".join(path))


def _agree(ours: Any, theirs: Any) -> bool:
    """To nine digits of the largest part, so that a change of units is no difference."""
    if ours == theirs:
        return True
    if isinstance(ours, Group) and type(ours) is type(theirs):
        return all(map(_agree, ours.essence(), theirs.essence()))
    try:
        a, b = np.array(ours, float), np.array(theirs, float)
    except (TypeError, ValueError):
        rows = isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs)
        return rows and all(map(_agree, ours, theirs))
    return a.shape == b.shape and bool(np.abs(a - b).max() <= 1e-9 * np.abs(b).max() < np.inf)
