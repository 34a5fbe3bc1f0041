"""Places on the ground, as a mission lists them and as a step reads them."""

from collections.abc import Sequence
from math import pi, sin

import numpy as np

from fsw.models.earth.shape import from_geodetic, zenith
from scheduler import Array, Group, InputError, param

POSITION, UP, MASK_SINE = 0, 3, 6  # the columns of the tables below


class Place(Group):
    """A place on the ground."""

    name: str = param("", "For the reader", default="")
    latitude: float = param("rad", "Geodetic", ge=-pi / 2, le=pi / 2)
    longitude: float = param("rad", "East", ge=-2 * pi, le=2 * pi)
    altitude: float = param("m", "Above the WGS 84 ellipsoid", default=0.0)


class Site(Place):
    """A ground station, or a place to be covered."""

    name: str = param("", "For events and tables; by default, its number", default="")
    mask: float | None = param(
        "rad", "Its least elevation, if not the list's", default=None, ge=-pi / 2, le=pi / 2
    )


def target_table(targets: Sequence[Place]) -> Array:
    """Each one's position and geodetic vertical, Earth-fixed."""
    if not targets:
        raise InputError("there is no target in the list", ("targets",))
    return np.array([_row(target) for target in targets])


def site_table(sites: Sequence[Site], mask: float) -> Array:
    """The same, and then the sine of each one's mask."""
    if not sites:
        raise InputError("there is no site in the list", ("sites",))
    return np.array([[*_row(s), sin(mask if s.mask is None else s.mask)] for s in sites])


def _row(place: Place) -> list[float]:
    position = from_geodetic(place.latitude, place.longitude, place.altitude)
    return [*position, *zenith(place.latitude, place.longitude)]
