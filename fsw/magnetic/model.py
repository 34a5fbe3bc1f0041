"""Small motions about nadir under magnetorquers (Hodaka and Watanabe, corrected)."""

from fractions import Fraction
from functools import lru_cache
from math import cos, pi, sin, sqrt, tau
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsw.maths import Vector
from fsw.models.earth.field import Dipole
from fsw.models.earth.gravity import EARTH_MU
from fsw.models.earth.shape import EARTH_RADIUS
from scheduler import Array, Group, param


class MagneticModel(Group):
    """dx/du = A x + B(u) m, on a circular orbit in an axial dipole's field.

    The time u is the argument of latitude, and m is the dipole in A m^2. The state is roll, pitch
    and yaw from the orbit frame, each followed by its rate over the orbit's rate.
    """

    inertia: Vector = param("kg m^2", "Principal moments, about the body axes", gt=0)
    semi_major_axis: float = param("m", "The radius of the circular orbit", gt=EARTH_RADIUS)
    inclination: float = param("rad", "To the equator, which is also the magnetic one", ge=0, le=pi)
    gravity_gradient: bool = param("", "Whether A includes that torque", default=True)
    dipole: Dipole = param("", "The Earth's", default={})

    @property
    def orbit_rate(self) -> float:
        return sqrt(EARTH_MU / self.semi_major_axis**3)

    @property
    def period(self) -> float:
        return tau / self.orbit_rate

    @property
    def field_strength(self) -> float:
        """Where the orbit crosses the equator."""
        return self.dipole.equatorial(self.semi_major_axis)

    def field(self, u: float) -> Vector:
        """In the orbit frame."""
        i = self.inclination
        return self.field_strength * Vector(sin(i) * cos(u), -cos(i), 2.0 * sin(i) * sin(u))

    def state_matrix(self) -> Array:
        """A."""
        return np.array(_state_matrix(self.inertia, int(self.gravity_gradient)), float)

    def input_matrix(self, u: ArrayLike) -> Array:
        """B(u), or one for each of many u."""
        level, with_cos, with_sin = np.array(
            _input_parts(self.inertia, sin(self.inclination), cos(self.inclination)), float
        )
        u = np.asarray(u)[..., None, None]
        scale = self.field_strength / self.orbit_rate**2
        return np.asarray(scale * (level + with_cos * np.cos(u) + with_sin * np.sin(u)))

    def controllability_rank(self) -> int:
        """The rank of K0 = B, K(k+1) = dK(k)/du - A K(k), in exact arithmetic; 6 is controllable.

        The moments count as the decimals that they print as, and sin i and cos i to 12 places.
        """
        return _controllability_rank(self.inertia, self.inclination, int(self.gravity_gradient))


@lru_cache  # exact arithmetic is slow, and the flights of a study mostly share their model
def _controllability_rank(inertia: Vector, inclination: float, g: int) -> int:
    moments = [Fraction(repr(moment)) for moment in inertia]
    sine, cosine = (round(Fraction(f(inclination)), 12) for f in (sin, cos))
    a = _state_matrix(moments, g)
    level, with_cos, with_sin = _input_parts(moments, sine, cosine)
    columns = []
    for _ in range(18):  # three harmonics of six states obey a recurrence of this order
        columns += list((level + with_cos).T)
        level, with_cos, with_sin = -a @ level, with_sin - a @ with_cos, -with_cos - a @ with_sin
    return _exact_rank(columns)


def _state_matrix(moments: Any, g: int) -> Any:
    ix, iy, iz = moments
    jx, jz = (iy - iz) / ix, (ix - iy) / iz
    a = np.zeros((6, 6), object)
    a[0, 1] = a[2, 3] = a[4, 5] = 1
    a[1, 0], a[1, 5] = -(1 + 3 * g) * jx, 1 - jx
    a[3, 2] = -3 * g * (ix - iz) / iy
    a[5, 4], a[5, 1] = jz, -(1 + jz)
    return a


def _input_parts(moments: Any, sine: Any, cosine: Any) -> Any:
    """The parts of B that are constant, go with cos u and go with sin u, less their scale."""
    ix, iy, iz = moments
    parts = np.zeros((3, 6, 3), object)
    for part, (x, y, z) in zip(
        parts, [(0, -cosine, 0), (sine, 0, 0), (0, 0, 2 * sine)], strict=True
    ):
        part[1], part[3], part[5] = (0, z / ix, -y / ix), (-z / iy, 0, x / iy), (y / iz, -x / iz, 0)
    return parts


def _exact_rank(vectors: list[Any]) -> int:
    rank = 0
    for entry in range(6):
        pivot = next((vector for vector in vectors if vector[entry]), None)
        if pivot is not None:
            rank += 1
            vectors = [v - pivot * (Fraction(v[entry]) / pivot[entry]) for v in vectors]
    return rank
