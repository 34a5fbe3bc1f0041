"""How a spacecraft looks from a place on the ground.

rho   from the site to the spacecraft, Earth-fixed
v     the spacecraft's velocity over the turning Earth, in the same axes
up    the site's geodetic vertical
"""

from math import atan2

from fsw.maths import Vector


def elevation(rho: Vector, up: Vector) -> float:
    return atan2(rho @ up, rho.cross(up).norm())


def clearance(rho: Vector, up: Vector, mask_sine: float) -> float:
    """A length that is positive above the mask, and nearly linear in time where it is zero."""
    return rho @ up - mask_sine * rho.norm()
