"""Ground stations, which time each rise and set whatever their task's rate.

The symbols are those of `sites`, and f is the clearance above the mask.
"""

from math import degrees, inf, pi, sqrt

import numpy as np

from fsw.maths import Vector
from fsw.maths.linear import row_vector
from fsw.models.earth.almanac import EARTH_RATE
from fsw.models.earth.gravity import INERTIAL_Z
from fsw.models.earth.sites import MASK_SINE, POSITION, UP, Site, site_table
from plant.ground.sites import clearance, elevation
from plant.messages import NetworkView, OrbitState, SkyState, StationView
from scheduler import (
    Array,
    Event,
    InputError,
    IntArray,
    Module,
    buffer,
    event,
    param,
    reads,
    state,
    table,
    writes,
)

LAST_STEP = 1e-3  # seconds: how closely a rise or a set is timed
GREATEST_ACCELERATION = 20.0  # m/s^2: gravity, and as much again of thrust
# In a contact it looks again after this long, or once the line of sight has turned this far.
LONGEST_STRIDE, WIDEST_TURN = 8.0, 0.035


class Stations(Module):
    """Wakes before any station's view could change, so that it closes in on each rise and set."""

    orbit: OrbitState = reads()
    sky: SkyState = reads()
    sight: StationView = writes()
    # `Run.contacts` takes the station's name from before the last colon.
    rise: Event = event("{self.station_name}: a contact begins")
    set: Event = event("{self.station_name}: the contact ends; it reached {value:.1f} deg")

    places: Array = table("", "Each station's position, vertical and mask", dims=2)
    in_contact: IntArray = buffer("", "Of each, as last logged")
    highest: Array = buffer("rad", "The greatest elevation of each one's contact so far")
    logged: int = state("", "The index of the station of the latest event")

    def place(self, sites: list[Site], mask: float) -> None:
        self.places = site_table(sites, mask)
        self.in_contact = np.zeros(len(sites), np.int64)
        self.highest = np.zeros(len(sites))
        self.wake_at(0.0)

    def reset(self) -> None:
        for index in range(len(self.places)):
            self.in_contact[index] = 0

    def watch(self, t: float) -> int:
        """Log what has changed, and publish the best station's view. Returns its index."""
        earth = self.sky.earth_at(t)
        r = earth.unrotate(self.orbit.position)
        v = earth.unrotate(self.orbit.velocity) - EARTH_RATE * INERTIAL_Z.cross(r)
        a = GREATEST_ACCELERATION + EARTH_RATE * (2 * v.norm() + EARTH_RATE * r.norm())
        best, nearest, seen, wait = 0, inf, False, inf
        for index in range(len(self.places)):
            rho, up = r - row_vector(self.places, index, POSITION), self.up(index)
            mask_sine, distance = self.places[index, MASK_SINE], rho.norm()
            visible = clearance(rho, up, mask_sine) > 0
            wait = min(wait, _time_to_mask(rho, v, a, up, mask_sine))
            if visible != (self.in_contact[index] == 1) and not self.log(index, visible):
                wait = 0.0
            if visible:
                stride = LONGEST_STRIDE
                while stride * v.norm() > WIDEST_TURN * distance and stride > LAST_STEP:
                    stride /= 2
                self.highest[index] = max(self.highest[index], _highest(rho, v, up, stride))
                wait = min(wait, stride - t % stride)  # on a grid, which a fleet then shares
            if (visible and not seen) or (visible == seen and distance < nearest):
                best, nearest, seen = index, distance, visible
        self.wake_at(t + wait)
        rho = r - row_vector(self.places, best, POSITION)
        self.sight.visible = seen
        self.sight.elevation = elevation(rho, self.up(best))
        self.sight.range = nearest
        return best

    def up(self, index: int) -> Vector:
        return row_vector(self.places, index, UP)

    def log(self, index: int, visible: bool) -> bool:
        """False if it has to wait for another step, since a step logs one station's event."""
        if self.rise.pending or self.set.pending:
            return False
        self.logged = index
        self.in_contact[index] = 1 if visible else 0
        if visible:
            self.highest[index] = -pi / 2
            self.rise.emit(index + 1.0)
        else:
            self.set.emit(degrees(self.highest[index]))
        return True


class GroundStation(Stations):
    """A station's view of the spacecraft, with each rise and set timed to a millisecond.

    The view is geometric: there is no refraction and no light time, and the mask is the same at
    every azimuth. No pass is missed at any task rate, unless thrust exceeds 1 g.
    """

    latitude: float = param("rad", "Geodetic", ge=-pi / 2, le=pi / 2)
    longitude: float = param("rad", "East", ge=-2 * pi, le=2 * pi)
    altitude: float = param("m", "Above the WGS 84 ellipsoid", default=0.0)
    mask: float = param("rad", "The least elevation", default=0.0, gt=-pi / 2, lt=pi / 2)

    @property
    def station_name(self) -> str:
        return self.context.name.rpartition(".")[2]

    def setup(self) -> None:
        site = Site(latitude=self.latitude, longitude=self.longitude, altitude=self.altitude)
        self.place([site], self.mask)

    def step(self, t: float, dt: float) -> None:
        self.watch(t)


class GroundStations(Stations):
    """A table of ground stations, each of which works as a `GroundStation` does.

    Each logs its own rises and sets, but the message holds only one station's view.
    """

    sites: list[Site] = param("", "The stations")
    mask: float = param(
        "rad", "The least elevation, where a site gives none", default=0.0, gt=-pi / 2, lt=pi / 2
    )
    sight: NetworkView = writes()

    @property
    def station_name(self) -> str:
        return self.sites[self.logged].name or f"site {self.logged + 1}"

    def setup(self) -> None:
        first: dict[str, int] = {}
        for index, site in enumerate(self.sites):
            if site.name and first.setdefault(site.name, index) != index:
                cause = f"two stations are named '{site.name}'; rename one"
                raise InputError(cause, ("sites", index, "name"))
        self.place(self.sites, self.mask)

    def step(self, t: float, dt: float) -> None:
        self.sight.station = self.watch(t) + 1


def _time_to_mask(rho: Vector, v: Vector, a: float, up: Vector, mask_sine: float) -> float:
    """The least time in which the mask could be crossed, if the acceleration is at most a."""
    f, distance = clearance(rho, up, mask_sine), max(rho.norm(), 1.0)
    f_dot = v @ up - mask_sine * (rho @ v) / distance
    bend = (1 + abs(mask_sine)) * a + abs(mask_sine) * (v @ v) / distance
    away = f_dot if f > 0 else -f_dot
    # The root of |f| + away t - bend t^2 / 2.
    return max((away + sqrt(away * away + 2 * bend * abs(f))) / bend, LAST_STEP)


def _highest(rho: Vector, v: Vector, up: Vector, stride: float) -> float:
    """The elevation now, or at the culmination if a straight path has one within the stride."""
    climb = (v @ up) * (rho @ rho) - (rho @ up) * (rho @ v)
    slowing = (rho @ up) * (v @ v) - (v @ up) * (rho @ v)
    if 0 < climb < slowing * stride:
        return elevation(rho + v * (climb / slowing), up)
    return elevation(rho, up)
