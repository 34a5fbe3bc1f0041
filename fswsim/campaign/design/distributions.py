"""Distributions. Each turns numbers between 0 and 1 into a value, so any sampling can feed it."""

import itertools
import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from fsw.maths import Matrix, Quaternion, Vector, rotation
from fswsim.campaign.design.schema import StepsSection, TurnSection, VarySection
from fswsim.campaign.design.targets import Target, written
from fswsim.inputs import units
from fswsim.mission.reading.values import read_value
from scheduler import Each, Value
from scheduler.errors import InputError, keyed

GAUSS = NormalDist()
TENSOR = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
Uniforms = Sequence[float]


class Drawn(NamedTuple):
    value: Any  # as a mission would write it
    cells: list[Any]  # for the results, in SI


@dataclass(frozen=True)
class Distribution:
    dimensions: int
    columns: Mapping[str, str | None]  # by the ending of its name, each one's unit; None for text
    draw: Callable[[Uniforms], Drawn | None]  # None if no real body has that inertia
    points: Sequence[Drawn] = ()  # of a choice, or of a grid, which has no dimensions


def distribution(section: VarySection, target: Target) -> Distribution:
    kind, is_tensor = section.kind, isinstance(target.nominal, Matrix) and target.is_inertia
    spreads = kind in ("normal", "uniform")
    if section.tilt is not None and not (spreads and is_tensor):
        raise InputError("only an inertia tensor with normal or uniform takes this", ("tilt",))
    if section.together and not spreads:
        raise InputError("only normal and uniform take this", ("together",))
    if spreads and is_tensor:
        return _tensor(section, target)
    with keyed(kind):
        if spreads:
            return _numbers(section, target)
        if kind in ("choice", "grid"):
            return _options(getattr(section, kind), target, kind == "grid")
        return (_direction if kind == "direction" else _attitude)(getattr(section, kind), target)


def _numbers(section: VarySection, target: Target) -> Distribution:
    if not target.is_numeric:
        raise InputError("needs a value that is a real number; use choice or grid for this one")
    if isinstance(_first(target.nominal), Quaternion):
        raise InputError("would not give an attitude; use attitude")
    nominal = np.array(target.nominal)
    if isinstance(target.nominal, Matrix) and (nominal == np.diag(np.diag(nominal))).all():
        return _numbers(section, replace(target, nominal=Vector.of(np.diag(nominal))))
    dimensions, spread = _spread(section, nominal, target.unit)
    are_moments = target.is_inertia and isinstance(_first(target.nominal), Vector)

    def draw(u: Uniforms) -> Drawn | None:
        value = spread(u)
        if are_moments:  # a rotor that is symmetric about its spin axis stays so
            symmetric = nominal[..., 1] == nominal[..., 2]
            value[..., 2] = np.where(symmetric, value[..., 1], value[..., 2])
        if (target.is_inertia and value.min() < 0) or (are_moments and not _is_triangle(value)):
            return None
        return Drawn(written(value.tolist(), target.unit), value.ravel().tolist())

    return Distribution(dimensions, dict.fromkeys(_endings(target.nominal), target.unit), draw)


def _tensor(section: VarySection, target: Target) -> Distribution:
    """The principal moments are spread, and the principal axes turned."""
    tensor = np.array(target.nominal)
    moments, axes = np.diag(tensor), np.eye(3)
    if (tensor != np.diag(moments)).any():
        moments, axes = np.linalg.eigh(tensor)
    with keyed(section.kind):
        dimensions, spread = _spread(section, moments, target.unit)
    with keyed("tilt"):
        tilt = 0.0 if section.tilt is None else _angle(section.tilt)

    def draw(u: Uniforms) -> Drawn | None:
        value = spread(u[:dimensions])
        if value.min() <= 0 or not _is_triangle(value):
            return None
        turned = axes @ np.array(_turn(u[dimensions:], tilt).matrix()) if tilt else axes
        whole = (turned * value) @ turned.T
        rows = ((whole + whole.T) / 2).tolist()
        return Drawn(written(rows, target.unit), [rows[i][j] for i, j in TENSOR.values()])

    columns = {f"_{name}": target.unit for name in TENSOR}
    return Distribution(dimensions + 3 * bool(tilt), columns, draw)


def _is_triangle(moments: Any) -> bool:
    return bool(np.all(2 * moments.max(axis=-1) <= moments.sum(axis=-1) * (1 + 1e-12)))


def _spread(section: VarySection, nominal: Any, unit: str) -> tuple[int, Callable[[Uniforms], Any]]:
    """Normal or uniform values in the shape of the nominal one."""
    if normal := section.normal:
        centre = _amount("mean", normal.mean, nominal, unit)
        scale = _width("sigma", normal.sigma, centre, unit)
        tail = np.zeros(nominal.shape)  # the share cut off each side
        if normal.within is not None:
            reach = np.abs(_width("within", normal.within, centre, unit))
            tail += np.vectorize(GAUSS.cdf)(-reach / np.where(scale, np.abs(scale), 1))
        quantile = np.vectorize(GAUSS.inv_cdf, otypes=[float])

        def standard(u: Any) -> Any:
            return quantile(tail + u * (1 - 2 * tail))
    else:
        uniform = section.uniform
        assert uniform
        if [uniform.start is None, uniform.to is None] != [uniform.within is not None] * 2:
            raise InputError("give either within, or both from and to")
        if uniform.within is not None:
            centre = _amount("within", None, nominal, unit)
            scale = _width("within", uniform.within, centre, unit)
        else:
            start = _amount("from", uniform.start, nominal, unit)
            stop = _amount("to", uniform.to, nominal, unit)
            centre, scale = (start + stop) / 2, (stop - start) / 2

        def standard(u: Any) -> Any:
            return 2 * u - 1

    shape = () if section.together else nominal.shape
    return math.prod(shape), lambda u: np.array(centre + scale * standard(np.reshape(u, shape)))


def _amount(name: str, value: Any, nominal: Any, unit: str) -> Any:
    """One value for all parts, or one for each; if none is given, the nominal."""
    with keyed(name):
        if value is None:
            if not np.isfinite(nominal).all():
                raise InputError("the mission gives this key no nominal value to vary about")
            return nominal
        annotation: Any = list[Each[float]] if _is_compound(value) else float
        amounts = read_value(annotation, value, unit)
        try:
            return np.broadcast_to(amounts, nominal.shape)
        except ValueError:
            parts = " by ".join(map(str, nominal.shape))
            raise InputError("expected one value" + f", or {parts}" * bool(parts)) from None


def _width(name: str, value: Any, centre: Any, unit: str) -> Any:
    """A share of the centre keeps its sign, so that parts varied together keep their ratios."""
    share = re.fullmatch(r"(.*(?:%|percent|ppm))( of nominal)?", str(value).strip())
    width = _amount(name, share[1] if share else value, centre, "" if share else unit)
    with keyed(name):
        units.check_difference(value)
        if share and not share[2] and not any(units.unit(unit).powers):
            fix = f'write "{share[1]} of nominal", or a plain number'
            raise InputError(f"is ambiguous for a value that has no unit; {fix}")
        if width.min() < 0 or not width.any():
            raise InputError("must be greater than 0")
        if share and not np.any(centre):
            raise InputError("a share of zero is zero; give an amount")
    return width * centre if share else width


def _direction(section: TurnSection, target: Target) -> Distribution:
    """Vectors keep their length."""
    is_triple = target.is_numeric and np.shape(target.nominal)[-1:] == (3,)
    if not is_triple or isinstance(target.nominal, Matrix) or target.is_inertia:
        raise InputError("needs a value that is a vector")
    vectors = [Vector.of(row) for row in np.reshape(target.nominal, (-1, 3))]
    if not all(map(any, vectors)):
        raise InputError("keeps a vector's length, and this one is zero; give it a nominal value")
    within, sigma = _limits(section)

    def turned(vector: Vector, u: float, v: float) -> tuple[Vector, float]:
        angle = 2 * math.asin(math.sqrt(u) * math.sin(within / 2))  # even over the cap
        if sigma:
            angle = sigma * math.sqrt(-2 * math.log(1 - u))  # normal about both axes across it
        across = vector.cross(Vector.of(np.eye(3)[np.argmin(np.abs(list(vector)))])).unit()
        axis = rotation(2 * math.pi * v * vector.unit()).rotate(across)
        return rotation(angle * axis).rotate(vector), angle

    def draw(u: Uniforms) -> Drawn:
        results, angles = zip(*map(turned, vectors, u[::2], u[1::2]), strict=True)
        value = np.reshape(results, np.shape(target.nominal))
        return Drawn(written(value.tolist(), target.unit), [*value.ravel().tolist(), *angles])

    return Distribution(2 * len(vectors), _with_offsets(target, len(vectors)), draw)


def _attitude(section: TurnSection, target: Target) -> Distribution:
    if not isinstance(nominal := target.nominal, Quaternion):
        raise InputError("needs a parameter that is one attitude")
    within, sigma = _limits(section)

    def draw(u: Uniforms) -> Drawn:
        turn = rotation(sigma * Vector.of(map(GAUSS.inv_cdf, u))) if sigma else _turn(u, within)
        q = (nominal * turn).unit().shortest()
        return Drawn(list(q), [*q, turn.angle()])

    return Distribution(3, _with_offsets(target, 1), draw)


def _turn(u: Uniforms, within: float) -> Quaternion:
    """Even among all rotations up to an angle. The share below a grows as a - sin(a)."""

    def below(a: float) -> float:
        return a - math.sin(a) if a > 0.01 else a**3 / 6 * (1 - a * a / 20)

    angle, step, wanted = 0.0, within, u[0] * below(within)
    for _ in range(40):
        step /= 2
        angle += step if below(angle + step) < wanted else 0
    z, longitude = 2 * u[1] - 1, 2 * math.pi * u[2]
    radius = math.sqrt(1 - z * z)
    return rotation(angle * Vector(radius * math.cos(longitude), radius * math.sin(longitude), z))


def _limits(section: TurnSection) -> tuple[float, float]:
    if section.within is not None and section.sigma is not None:
        raise InputError("give within or sigma, or neither for any at all")
    with keyed("within"):
        within = math.pi if section.within is None else _angle(section.within)
    with keyed("sigma"):
        return within, 0.0 if section.sigma is None else _angle(section.sigma)


def _angle(value: Any) -> float:
    if not 0 < (angle := units.number(value, "rad")) <= math.pi:
        raise InputError("must be greater than 0 and at most 180 deg")
    return angle


def _with_offsets(target: Target, count: int) -> dict[str, str]:
    offsets = ["_offset"] if count == 1 else [f"_{n + 1}_offset" for n in range(count)]
    return dict.fromkeys(_endings(target.nominal), target.unit) | dict.fromkeys(offsets, "rad")


def _options(given: Any, target: Target, is_grid: bool) -> Distribution:
    if isinstance(given, dict):
        given = _steps(StepsSection.model_validate(given), target)
    if not isinstance(given, list) or not given:
        raise InputError("expected a list of values" + ", or { from, to, count }" * is_grid)
    are_numbers = target.is_numeric and not any(map(_is_compound, given))
    points = []
    for index, option in enumerate(given):
        with keyed(index):
            if target.annotation is not None:
                read_value(target.annotation, option, target.unit)
            text = option if isinstance(option, str) else json.dumps(_label(option), default=str)
            cell = units.number(option, target.unit) if are_numbers else text
            points.append(Drawn(option, [cell]))
    columns = {"": target.unit if are_numbers else None}
    if is_grid:
        return Distribution(0, columns, lambda _: points[0], points)
    return Distribution(1, columns, lambda u: points[int(u[0] * len(points))], points)


def _is_compound(value: Any) -> bool:
    return isinstance(value, list | tuple | dict | np.ndarray) or bool(units.split_list(str(value)))


def _steps(steps: StepsSection, target: Target) -> list[Any]:
    if not target.is_numeric:
        raise InputError("only real numbers take steps; list the values")
    with keyed("from"):
        start = units.number(steps.start, target.unit)
    with keyed("to"):
        stop = units.number(steps.to, target.unit)
    return list(written(np.linspace(start, stop, steps.count).tolist(), target.unit))


def _label(option: Any) -> Any:
    """A file goes by its name alone, so that results do not depend on where it lies."""
    if isinstance(option, dict):
        return {
            k: re.split(r"[/\\]", v)[-1] if k == "file" else _label(v) for k, v in option.items()
        }
    if isinstance(option, list):
        return list(map(_label, option))
    return option.__name__ if isinstance(option, type) else option


def _first(value: Any) -> Any:
    """The first unit's value, if there is one for each."""
    return value[0] if isinstance(value, Each | list) else value


def _endings(value: Any) -> Iterator[str]:
    if not isinstance(value, tuple | list):
        yield ""
        return
    names = value.part_names if isinstance(value, Value) else itertools.count(1)
    for name, part in zip(names, value, strict=False):
        yield from (f"_{name}{ending}" for ending in _endings(part))
