"""Planning in flight where the gimbals should wait, and taking them there."""

from abc import abstractmethod
from collections.abc import Mapping
from itertools import pairwise
from math import inf, pi, radians
from typing import Any

import numpy as np

from fsw.attitude.slews import SlewProfile, progress
from fsw.cmg.laws.base import inverse
from fsw.cmg.wear.choice import WearPolicy
from fsw.cmg.wear.prediction import SlewModel
from fsw.cmg.wear.routes import STEP, Route, distances, null_routes
from fsw.maths import UNROTATED, Quaternion, Vector
from fsw.maths.columns import TINY, svd
from fsw.messages import (
    AttitudeError,
    AttitudeReference,
    CmgCommand,
    CmgHealth,
    CmgReading,
    ComingSlews,
    GimbalWear,
    ParkingSet,
    SlewPhase,
    WearPlan,
)
from fsw.messages.attitude import is_slewing
from fsw.messages.cmg import SLEWS_AHEAD
from scheduler import (
    Array,
    Each,
    Event,
    InputError,
    Module,
    buffer,
    event,
    param,
    reads,
    state,
    writes,
)

SAMPLES = 128  # along each leg of a route
SETTLING = 10  # steps at the end of a move, for the servos to catch up


class _Planner(Module):
    model: SlewModel = param("", "The spacecraft and control loop in which slews are forecast")
    policy: WearPolicy = param("", "How candidates are weighed, and how often", default={})
    targets: list[Quaternion] | None = param(
        "",
        "One round of a manoeuvre that repeats, relative to the attitude at which it starts. "
        "Without it, the slews of `coming` are one round that does not repeat",
        default=None,
    )
    spacing: float = param("rad", "Between candidates, over all gimbals", default=0.5, ge=STEP)
    reach: float = param("rad", "To the farthest, in the same measure", default=pi, gt=0, le=20)
    settled_angle: float = param("rad", "It plans within this error", default=radians(1e-3), gt=0)
    settled_rate: float = param(
        "rad/s", "It plans within this rate error", default=radians(5e-4), gt=0
    )

    cmg: CmgReading = reads()
    wear: GimbalWear = reads()
    error: AttitudeError = reads("It plans only once this has settled")
    reference: AttitudeReference = reads("Its phase tells when a slew is under way")
    coming: ComingSlews = reads(
        "The slews to plan for without `targets`, and when the next starts", optional=True
    )
    health: CmgHealth = reads("Planning stops while any unit is ruled out", optional=True)
    parking: ParkingSet = writes()
    plan: WearPlan = writes()

    planning: Event = event("Planning, after {value:g} slews")
    chose: Event = event("Chose a set {value:.1f} deg of mean gimbal travel away")
    stopped: Event = event("Planning stops, as a unit has failed")

    listed: bool = state("", "`targets` is given")
    phase: SlewPhase = state("", "At the last step")
    flown: int = state("", "Slews")
    due: int = state("", "It plans when this many have been flown")
    halted: bool = state()

    @classmethod
    def counts(cls, values: Mapping[str, Any]) -> Mapping[str, int]:
        return {"slews_ahead": SLEWS_AHEAD}

    def validate(self) -> None:
        if len(self.model.cluster.gimbal) < 4:
            raise InputError("has no null motion: that takes four units", ("model", "cluster"))
        if self.targets == []:
            raise InputError("cannot be empty; leave it out to plan for `coming`", ("targets",))
        if self.reach < self.spacing:
            raise InputError("is less than the spacing, which leaves no candidate", ("reach",))

    def setup(self) -> None:
        self.listed = self.targets is not None

    def reset(self) -> None:
        self.due = self.flown

    def watch(self) -> bool:
        """Count slews, and plan when that is due. False while null motion is ruled out."""
        phase, health = self.reference.phase, self.health
        if is_slewing(self.phase) and (phase < self.phase or not is_slewing(phase)):
            self.flown += 1
        self.phase = phase
        failed = health.valid and not (min(health.gimbal_usable) and min(health.wheel_usable))
        if failed and not self.halted:
            self.stopped.emit(0.0)
            self.parking.withdraw()
            self.due = self.flown
        self.halted = failed
        if failed or is_slewing(phase):
            return False
        known = self.listed or (self.coming.valid and self.coming.count > 0)
        still = self.error.angle < self.settled_angle and self.error.rate.norm() < self.settled_rate
        if self.flown >= self.due and known and still:
            self.planning.emit(float(self.flown))
        return True

    def turns(self) -> list[Vector]:
        if self.targets is None:
            return list(self.coming.turn)[: self.coming.count]
        legs = pairwise([UNROTATED, *self.targets])
        turns = [(start.conjugate() * end).rotation_vector() for start, end in legs]
        done = self.flown % len(turns)
        return turns[done:] + turns[:done]

    def on_planning(self, _: float) -> None:
        angle, speed, turns = self.cmg.gimbal_angle, self.cmg.wheel_speed, self.turns()
        stay, *others = null_routes(self.model.cluster, angle, speed, self.spacing, self.reach)
        routes = [stay, *filter(self.allows, others)]
        forecasts = [self.model.forecast(Each(r.points[-1].tolist()), speed, turns) for r in routes]
        moves, wear = np.array([route.travel for route in routes]), np.array(self.wear.travel)
        choice = self.policy.choose(forecasts, moves, wear, self.listed, self.allows(stay))
        route, plan = routes[choice.candidate], self.plan
        self.due = self.flown + choice.interval * len(turns)
        self.parking.gimbal_angle = Each(route.points[-1])
        plan.candidates, plan.payback, plan.interval = len(routes), choice.payback, choice.interval
        plan.move, plan.travel = Each(route.travel), Each(forecasts[choice.candidate].travel)
        plan.travel_if_staying = Each(forecasts[0].travel)
        if route is not stay:
            self.chose.emit(float(np.degrees(route.travel.mean())))
            self.take(route)

    @abstractmethod
    def allows(self, route: Route) -> bool:
        """Whether this planner can get the gimbals to the route's end."""

    def take(self, route: Route) -> None:
        """Set out, if that is this planner's job."""


class ParkingPlanner(_Planner):
    """Plan as `WearPlanner` does, but only publish the set, for a mode-transition law to park at.

    Such a law descends the distance to its set, so only sets that it can reach that way are
    candidates. They must also leave both gimbals and wheels well conditioned. If the present set
    does not, the cheapest that does is chosen, whether or not that pays.
    """

    least_conditioning: float = param(
        "", "Reciprocal condition number, of gimbals and wheels alike", default=0.15, ge=0, lt=1
    )

    def step(self, t: float, dt: float) -> None:
        self.watch()

    def allows(self, route: Route) -> bool:
        left = np.linalg.norm(route.points - route.points[-1], axis=1)
        J = self.model.cluster
        g = J.axes(Each(route.points[-1].tolist()))
        values = np.linalg.svdvals([g.transverse * (J.Iw * self.cmg.wheel_speed), g.spin * J.Iw])
        conditioned = values[:, 2] >= self.least_conditioning * values[:, 0]
        return bool(conditioned.all() and (np.diff(left) < 0).all())


class WearPlanner(_Planner):
    """Level the gimbals' wear by null motion between slews (Nanamori 2017, chapter 4).

    At rest, it lists the gimbal sets that null motion can reach, flies the coming slews from each
    in its `model`, and moves to the cheapest by its `policy` if that pays and there is time. It
    plans again after an interval between r_min and r_max, and not at all once a unit has failed.

    `command` is valid only during a move: put it before the steering law's in a `Selector`.
    """

    null_motion: SlewProfile = param(
        "", "Along the route, over all gimbals", default={"max_rate": 1.0, "acceleration": 2.0}
    )
    command: CmgCommand = writes("The null motion; valid only during a move")

    legs: Array = buffer("rad", "The route before and after its corner, evenly sampled", dims=3)
    lengths: Array = buffer("rad")
    held: Vector = state("N m s", "The momentum to keep")
    began: float = state("s")
    ends: float = state("s")

    def setup(self) -> None:
        super().setup()
        self.legs, self.lengths = np.zeros((2, SAMPLES + 1, len(self.model.h))), np.zeros(2)

    def reset(self) -> None:
        self.due, self.ends = self.flown, 0.0

    def duration(self, route: Route) -> float:
        moving = sum(self.null_motion.timing(distances(leg)[-1]).t3 for leg in route.legs)
        return moving + SETTLING * (self.context.period or 0.0)

    def allows(self, route: Route) -> bool:
        start = self.coming.start if self.coming.valid and self.coming.count else inf
        return len(route.points) == 1 or self.header.now_ns / 1e9 + self.duration(route) < start

    def take(self, route: Route) -> None:
        lengths, legs = [], []
        for leg in route.legs:
            along = distances(leg)
            even = np.linspace(0, along[-1], SAMPLES + 1)
            legs.append(np.column_stack([np.interp(even, along, angles) for angles in leg.T]))
            lengths.append(along[-1])
        self.legs[...], self.lengths[...] = legs, lengths
        self.held = self.model.cluster.momentum(self.cmg.gimbal_angle, self.cmg.wheel_speed)
        self.began = self.header.now_ns / 1e9 + (self.context.period or 0.0)
        self.ends = self.began + self.duration(route)

    def step(self, t: float, dt: float) -> None:
        if self.watch() and t < self.ends:
            # A servo takes one period to reach a rate, so ask for the one due at its end.
            due = (self.waypoint(t + 1.5 * dt) - self.waypoint(t + 0.5 * dt)) / dt
            self.command.gimbal_rate = due + (self.waypoint(t) - self.cmg.gimbal_angle) / (4.0 * dt)
        else:
            self.ends = 0.0
            self.command.withdraw()

    def waypoint(self, t: float) -> Each[float]:
        """On the route, but set aside so as to cancel the momentum of the gimbals' own turning."""
        J, leg, since = self.model.cluster, 0, max(t - self.began, 0.0)
        first = self.null_motion.timing(self.lengths[0]).t3
        if since >= first:
            leg, since = 1, since - first
        now = progress(self.null_motion.timing(self.lengths[leg]), since)
        scale = SAMPLES / max(self.lengths[leg], TINY)
        sample = min(int(now.angle * scale), SAMPLES - 1)
        d = chord = self.cmg.gimbal_angle
        for unit in range(len(d)):
            d = d.replace(unit, self.legs[leg, sample, unit])
            chord = chord.replace(unit, self.legs[leg, sample + 1, unit] - d[unit])
        d += (now.angle * scale - sample) * chord
        g, h = J.axes(d), J.Iw * self.cmg.wheel_speed
        miss = self.held - (g.spin * h + g.gimbal * (J.Jg * chord * (now.rate * scale))).sum()
        C = g.transverse * h
        return d + inverse(C, svd(C), miss, (0.1 * max(abs(h))) ** 2)
