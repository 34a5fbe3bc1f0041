"""Changes from Python, which an optimiser or a learning agent makes at every step."""

from collections.abc import Callable, Mapping
from math import isfinite
from typing import Any

import numpy as np

from fsw.maths import Matrix, Vector
from fswsim.inputs import units
from fswsim.mission.events import Change, declared, read_changes
from scheduler import Each
from scheduler.wiring.bus import Bus

_unchecked: Any = tuple.__new__  # makes a `Value` of parts that are floats already


class Setter:
    """A key that comes again, with plain floats in SI, is not parsed again."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._known: dict[str, tuple[str, str, Callable[[Any], Any]]] = {}

    def changes(self, key: str, value: Any) -> list[Change]:
        if key in self._known:
            module, path, convert = self._known[key]
            if (converted := convert(value)) is not None:
                return [Change(module, path, converted, f"{module}.{path} = {value}")]
        changes = list(read_changes(self._bus, {key: value}))
        if changes and not isinstance(value, Mapping):
            module, path, *_ = changes[0]
            unit, annotation = declared(self._bus.nodes[module].cls, path)
            if annotation in _PLAIN and not units.unit(unit).is_angular:
                self._known[key] = module, path, _PLAIN[annotation]
        return changes


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, float) and isfinite(value) else None


def _vector(value: Any) -> Any:
    parts = _numbers(value)
    return _unchecked(Vector, parts) if parts and len(parts) == 3 else None


def _numbers(value: Any) -> list[float] | None:
    parts = value.tolist() if isinstance(value, np.ndarray) else value
    plain = isinstance(parts, list | tuple) and all(type(part) is float for part in parts)
    return list(parts) if plain and isfinite(sum(parts)) else None


def _multiple(value: Any) -> Matrix | None:
    if (x := _number(value)) is None:
        return None
    first = _unchecked(Vector, (x, 0.0, 0.0))
    second = _unchecked(Vector, (0.0, x, 0.0))
    third = _unchecked(Vector, (0.0, 0.0, x))
    matrix: Matrix = _unchecked(Matrix, (first, second, third))
    return matrix


_PLAIN: dict[Any, Callable[[Any], Any]] = {
    float: _number,
    Vector: _vector,
    Matrix: _multiple,
    Each[float]: _numbers,
}
