"""A cluster of gimballed wheels, as both the plant and the flight software describe it."""

from collections.abc import Mapping
from functools import lru_cache
from math import cos, inf, pi, sin
from typing import Any, Literal, NamedTuple

from fsw.maths.linear import ZERO, Vector
from fsw.models.directions import check_direction
from scheduler import Each, Group, InputError, each, param, state

ROOF = [0.0, 0.0, 0.5, 0.5]


class Axes(NamedTuple):
    """Each unit's spin, transverse and gimbal axis, in body axes."""

    spin: Each[Vector]
    transverse: Each[Vector]
    gimbal: Each[Vector]


class Cluster(Group):
    """Geometry and inertias of N variable-speed CMGs."""

    geometry: Literal["pyramid", "roof", "custom"] = param(
        "", "A roof is two pairs, whose gimbal axes lean towards +x and -x", default="pyramid"
    )
    skew: float | None = param("rad", "Tilt of a preset's gimbal axes from +z", default=None)
    faces: int | None = param("", "Units in a pyramid; four if not given", default=None, ge=3)
    gimbal_axes: list[Vector] | None = param("", "For a custom geometry; body axes", default=None)
    spin_axes: list[Vector] | None = param(
        "", "For a custom geometry, at zero gimbal angle", default=None
    )
    wheel_inertia: Each[Vector] = param(
        "kg m^2", "About the spin, transverse and gimbal axes", per="cmgs", gt=0
    )
    frame_inertia: Each[Vector] = param(
        "kg m^2", "The gimbal frame's, about the same axes", per="cmgs", default=ZERO, ge=0
    )

    spin0: Each[Vector] = state("", "Spin axes at zero gimbal angle", per="cmgs")
    transverse0: Each[Vector] = state("", "Transverse axes at zero gimbal angle", per="cmgs")
    gimbal: Each[Vector] = state("", "Gimbal axes", per="cmgs")
    Iw: Each[float] = state("kg m^2", "The wheel's own spin moment", per="cmgs")
    Js: Each[float] = state("kg m^2", "Wheel plus frame, about the spin axis", per="cmgs")
    Jt: Each[float] = state("kg m^2", "The same about the transverse axis", per="cmgs")
    Jg: Each[float] = state("kg m^2", "The same about the gimbal axis", per="cmgs")

    @classmethod
    def counts(cls, values: Mapping[str, Any]) -> Mapping[str, int]:
        axes = values.get("gimbal_axes")
        return {"cmgs": (values.get("faces") or 4) if axes is None else len(axes)}

    def validate(self) -> None:
        needed = ("gimbal_axes", "spin_axes") if self.geometry == "custom" else ("skew",)
        allowed = (*needed, "faces") if self.geometry == "pyramid" else needed
        for key in ("skew", "faces", "gimbal_axes", "spin_axes"):
            given = getattr(self, key) is not None
            if key in needed and not given:
                raise InputError(f"a {self.geometry} geometry needs this key", (key,))
            if given and key not in allowed:
                raise InputError(f"a {self.geometry} geometry takes no such key", (key,))
        for spin, transverse, gimbal in self.wheel_inertia:
            if transverse != gimbal or spin > (transverse + gimbal) * (1 + 1e-9):
                cause = "a wheel's last two moments are equal, and together no less than the first"
                raise InputError(cause, ("wheel_inertia",))

    def setup(self) -> None:
        if self.skew is not None:
            count = len(self.wheel_inertia)
            turns = ROOF if self.geometry == "roof" else [unit / count for unit in range(count)]
            gimbal, spin = _skewed_axes(self.skew, *turns)
        else:
            gimbal, spin = _custom(self.gimbal_axes or [], self.spin_axes or [])
        self.gimbal, self.spin0 = gimbal, spin
        self.transverse0 = each(Vector.cross, gimbal, spin)
        self.Iw = Each(wheel.x for wheel in self.wheel_inertia)
        self.Js, self.Jt, self.Jg = map(
            Each, zip(*(self.wheel_inertia + self.frame_inertia), strict=True)
        )

    def axes(self, angle: Each[float]) -> Axes:
        return self.axes_at(each(cos, angle), each(sin, angle))

    def axes_at(self, c: Each[float], s: Each[float]) -> Axes:
        """From the cosine and sine of each gimbal angle."""
        spin = c * self.spin0 + s * self.transverse0
        return Axes(spin, c * self.transverse0 - s * self.spin0, self.gimbal)

    def momentum(self, angle: Each[float], speed: Each[float]) -> Vector:
        """The wheels', relative to their gimbals."""
        return (self.axes(angle).spin * (self.Iw * speed)).sum()


class CmgLimits(Group):
    """What the units' motors can do. A limit that is not given does not apply."""

    gimbal_rate: float = param("rad/s", "The most for any gimbal, either way", default=inf, gt=0)
    gimbal_acceleration: float = param(
        "rad/s^2", "The most for any gimbal, either way", default=inf, gt=0
    )
    wheel_acceleration: float = param(
        "rad/s^2", "The most for any wheel, either way", default=inf, gt=0
    )
    least_wheel_speed: float = param(
        "rad/s", "Signed; a flywheel store is empty here", default=-inf
    )
    greatest_wheel_speed: float = param(
        "rad/s", "Signed; a flywheel store is full here", default=inf
    )

    def validate(self) -> None:
        if self.least_wheel_speed >= self.greatest_wheel_speed:
            raise InputError("must be below greatest_wheel_speed", ("least_wheel_speed",))


@lru_cache
def _skewed_axes(skew: float, *turns: float) -> tuple[Each[Vector], Each[Vector]]:
    """Gimbal axes that lean from +z, each some part of a turn from +x; spin axes start level."""
    azimuths = [2 * pi * turn for turn in turns]
    # Rounding makes the cosine of a right angle zero, so that symmetric motions stay symmetric.
    outward = [Vector(round(cos(a), 15), round(sin(a), 15), 0).unit() for a in azimuths]
    up = Vector(0, 0, 1)
    return Each(sin(skew) * o + cos(skew) * up for o in outward), Each(map(up.cross, outward))


def _custom(gimbal: list[Vector], spin: list[Vector]) -> tuple[Each[Vector], Each[Vector]]:
    if len(spin) != len(gimbal):
        raise InputError(f"has {len(spin)} axes for {len(gimbal)} gimbals", ("spin_axes",))
    gimbals, spins = directions(gimbal, "gimbal_axes"), directions(spin, "spin_axes")
    for unit, along in enumerate(gimbals @ spins):
        if abs(along) > 1e-3:
            raise InputError("must be at right angles to its gimbal axis", ("spin_axes", unit))
    return gimbals, each(Vector.unit, spins - (gimbals @ spins) * gimbals)


def directions(vectors: Any, key: str) -> Each[Vector]:
    """A parameter's vectors, made unit length."""
    for index, vector in enumerate(vectors):
        check_direction(vector, key, index)
    return Each(Vector.of(vector).unit() for vector in vectors)
