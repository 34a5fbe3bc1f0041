"""How much of the time each of some sites sees a spacecraft."""

from collections.abc import Mapping
from math import inf, pi
from typing import Any

import numpy as np

from fsw.maths.linear import row_vector
from fsw.models.earth.sites import MASK_SINE, POSITION, UP, Site, site_table
from plant.ground.sites import clearance
from plant.messages import CoverageState, OrbitState, SiteCoverage, SkyState
from scheduler import (
    All,
    Array,
    InputError,
    Module,
    buffer,
    each,
    param,
    reads,
    reads_all,
    state,
    table,
    writes,
)
from scheduler.declare.values import indices

LISTED = 64  # sites with columns of their own


class Coverage(Module):
    """The share of time for which each site sees any spacecraft, and its longest gap.

    Outside all spacecraft it takes every orbit of the mission; aboard one, only that one's. It
    looks at each tick, and at least every `resolution`, and interpolates the edges in between. A
    pass or a gap that is shorter may be missed. The times before the first pass and after the last
    count as gaps. A look costs the number of spacecraft times the number of sites.
    """

    mission_wide = True

    sites: list[Site] = param("", "The places to cover")
    mask: float = param(
        "rad", "The least elevation, where a site gives none", default=0.0, gt=-pi / 2, lt=pi / 2
    )
    resolution: float = param("s", "The longest time between two looks", default=10.0, ge=1e-3)

    orbits: All[OrbitState] = reads_all("Of the spacecraft that may cover a site")
    sky: SkyState = reads()
    total: CoverageState = writes()
    by_site: SiteCoverage = writes()

    places: Array = table("", "Each site's position, vertical and mask", dims=2)
    clearances: Array = buffer("m", "Of each one's best spacecraft, at the last look")
    covered: Array = buffer("s", "For how long each has been")
    gap: Array = buffer("s", "Each one's open gap")
    longest: Array = buffer("s", "Each one's longest gap")
    watched: float = state("s", "For how long it has looked")
    looked_at: float = state("s")

    @classmethod
    def counts(cls, values: Mapping[str, Any]) -> Mapping[str, int]:
        return {"sites": min(max(len(values.get("sites", ())), 1), LISTED)}

    def setup(self) -> None:
        if not self.orbits:
            raise InputError("there is no orbit to cover the sites; add an Orbit")
        self.places = site_table(self.sites, self.mask)
        self.clearances, self.covered, self.gap, self.longest = np.zeros((4, len(self.sites)))

    def step(self, t: float, dt: float) -> None:
        span = 0.0 if self.header.starting else t - self.looked_at
        self.watched += span
        self.looked_at = t
        earth, count = self.sky.earth_at(t).matrix(), len(self.places)
        seeing, mean, least, longest = 0, 0.0, 1.0, 0.0
        for index in range(count):
            place = earth @ row_vector(self.places, index, POSITION)
            up = earth @ row_vector(self.places, index, UP)
            best = -inf
            for orbit in self.orbits:
                rho = orbit.position - place
                best = max(best, clearance(rho, up, self.places[index, MASK_SINE]))
            self.book(index, best, span)
            seeing += best > 0
            mean += self.share(index) / count
            least = min(least, self.share(index))
            longest = max(longest, self.longest[index])
        total, listed = self.total, indices(self.by_site.share)
        total.covered = seeing / count
        total.mean_share = mean
        total.least_share = least
        total.longest_gap = longest
        self.by_site.share = each(Coverage.share, self, listed)
        self.by_site.longest_gap = each(Coverage.longest_gap, self, listed)
        self.wake_at(t + self.resolution)

    def book(self, index: int, now: float, span: float) -> None:
        before = self.clearances[index]
        if (before > 0) == (now > 0):
            covered = span if now > 0 else 0.0
        else:
            covered = span * max(before, now) / abs(now - before)
        self.clearances[index] = now
        self.covered[index] += covered
        self.gap[index] += span - covered
        self.longest[index] = max(self.longest[index], self.gap[index])
        if now > 0:
            self.gap[index] = 0.0

    def share(self, index: int) -> float:
        if self.watched == 0:
            return 1.0 if self.clearances[index] > 0 else 0.0
        return float(self.covered[index] / self.watched)

    def longest_gap(self, index: int) -> float:
        return float(self.longest[index])
