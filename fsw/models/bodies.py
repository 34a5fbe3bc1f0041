"""The bodies about which a mission can fly, and those that pull on it."""

import enum
from typing import Any, NamedTuple

from fsw.models.earth.gravity import EARTH_MU
from fsw.models.earth.shadow import SUN_RADIUS
from fsw.models.earth.shape import EARTH_RADIUS, FLATTENING
from scheduler import param

SUN_MU = 1.32712440041e20
MOON_MU = 4.9028001e12
MOON_RADIUS = 1737.4e3
# The keys of a `Geopotential` that default to those of the mission's central body.
CENTRAL_FIELD = {key: f"central_{key}" for key in ("mu", "radius", "j2", "j3", "j4", "j5", "j6")}


class CentralBody(enum.IntEnum):
    EARTH = 0
    MOON = 1
    MARS = 2
    SUN = 3


class Globe(NamedTuple):
    mu: float
    radius: float  # equatorial
    flattening: float


GLOBES = {
    CentralBody.EARTH: Globe(EARTH_MU, EARTH_RADIUS, FLATTENING),
    CentralBody.MOON: Globe(MOON_MU, MOON_RADIUS, 0.0),
    CentralBody.MARS: Globe(4.2828372e13, 3396.19e3, 1 - 3376.20 / 3396.19),
    CentralBody.SUN: Globe(SUN_MU, SUN_RADIUS, 0.0),
}


def central_body_key() -> Any:
    """The parameter by which a module learns the mission's central body."""
    return param("", "The mission's; leave it out", default=CentralBody.EARTH, takes="central_body")


def central_mu_key() -> Any:
    """The parameter of a flight module that carries an orbit estimate on to the present."""
    meaning = "The gravity under which it carries the orbit on; the central body's if not given"
    return param("m^3/s^2", meaning, default=EARTH_MU, gt=0, takes="central_mu", may_differ=True)
