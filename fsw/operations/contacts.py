"""Choosing the ground station to point at."""

from datetime import datetime
from math import pi

from fsw.attitude.aiming import coasting
from fsw.maths import Vector
from fsw.maths.linear import row_vector
from fsw.messages import OrbitEstimate, Pass, PassPhase
from fsw.models.earth.almanac import Almanac
from fsw.models.earth.sites import MASK_SINE, POSITION, UP, Site, site_table
from scheduler import Array, Event, Module, event, param, reads, state, table, writes


class Station(Site):
    """A ground station."""

    name: str = param("", "What events call it")


class ContactFinder(Module):
    """The pass over a ground station: due from `lead` before it rises, open until it sets.

    It keeps to one station until that sets, and of several takes the first in the list. It looks
    only `lead` ahead, so `closes` is the latest time at which the station is known to be in view.

    It looks ahead at a constant acceleration, so with a long `lead` the rise may be seconds off.
    The mask is the same at every azimuth.
    """

    epoch: datetime = param("", "The time at t = 0", takes="epoch")
    sites: list[Station] = param("", "The ground stations")
    mask: float = param("rad", "The least elevation", default=0.0, ge=-pi / 2, le=pi / 2)
    lead: float = param("s", "The time allowed for the slew", default=90.0, ge=0, le=300)

    orbit: OrbitEstimate = reads()
    contact: Pass = writes("The pass over the chosen station, for `TargetPointing`")
    found: Event = event("{self.site_name}, in {value:.0f} s")

    almanac: Almanac = state()
    rows: Array = table("", "Earth-fixed position and zenith, and the mask's sine", dims=2)

    @property
    def site_name(self) -> str:
        return self.sites[self.contact.target - 1].name

    def setup(self) -> None:
        self.rows = site_table(self.sites, self.mask)
        self.almanac.cover(self.epoch, self.context.duration)

    def step(self, t: float, dt: float) -> None:
        contact, now, soon = self.contact, self.earth_fixed(t), self.earth_fixed(t + self.lead)
        awaited = contact.phase == PassPhase.DUE and t < contact.closes
        if contact.phase == PassPhase.NONE or not (awaited or self.sees(contact.target - 1, now)):
            contact.phase = PassPhase.NONE
            if not self.choose(now, t, t):
                self.choose(soon, t, t + self.lead)
        if contact.phase != PassPhase.NONE:
            if self.sees(contact.target - 1, now):
                contact.phase, contact.closes = PassPhase.OPEN, max(contact.closes, t)
            if self.sees(contact.target - 1, soon):
                contact.closes = t + self.lead

    def choose(self, spacecraft: Vector, t: float, then: float) -> bool:
        contact = self.contact
        for site in range(len(self.rows)):
            if self.sees(site, spacecraft):
                contact.phase, contact.target = PassPhase.DUE, site + 1
                contact.place = row_vector(self.rows, site, POSITION)
                contact.due, contact.opens, contact.closes = t, then, then
                self.found.emit(then - t)
                return True
        return False

    def earth_fixed(self, t: float) -> Vector:
        position = coasting(self.orbit.position, self.orbit.velocity, t - self.orbit.time).value
        return self.almanac.earth(t).unrotate(position)

    def sees(self, site: int, spacecraft: Vector) -> bool:
        sight = (spacecraft - row_vector(self.rows, site, POSITION)).unit()
        return bool(sight @ row_vector(self.rows, site, UP) >= self.rows[site, MASK_SINE])
