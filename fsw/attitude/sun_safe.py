"""Safe mode: finding and facing the Sun with no attitude, no orbit and no clock."""

from math import exp, radians, tau

from fsw.attitude.aiming import swing
from fsw.maths import ZERO, Vector, rotation
from fsw.messages import AttitudeError, GyroReading, SunReading
from fsw.models.directions import check_direction
from scheduler import Event, Module, event, param, reads, state, writes


class SunSafe(Module):
    """Safe-mode Sun acquisition: the error from facing the Sun, by a Sun vector and a gyro alone.

    It takes the place of `TrackingError`; give the controller a `max_rate`. The gyro carries the
    Sun's direction between readings and through an eclipse, so it drifts there by the gyro's bias.

    With no Sun in memory it searches: it turns the boresight through a whole circle, and then
    through the one at right angles, by turns. That finds the Sun with any sensor that sees 45
    degrees or more around the boresight. The error's `to_target` is half a turn meanwhile.
    """

    boresight: Vector = param("", "The body axis to turn to the Sun", default=Vector(0, 0, 1))
    spin_rate: float = param("rad/s", "About the Sun line", default=0.0)
    search_rate: float = param("rad/s", "While it looks for the Sun", default=radians(0.5), ge=0)
    memory: float = param("s", "How long it trusts the gyro alone", default=2700.0, gt=0)
    smoothing: float = param("s", "Time constant of blending readings in", default=5.0, gt=0)

    sun: SunReading = reads(
        "While it is not valid, the gyro carries the last direction on", wait=False
    )
    gyro: GyroReading = reads()
    error: AttitudeError = writes("From facing the Sun; in a search, a rate error alone")
    found: Event = event("The Sun is {value:.3g} rad from the boresight")
    lost: Event = event("No Sun for {value:.0f} s; searching", level="warning")

    known: bool = state("", "`direction` holds")
    direction: Vector = state("", "To the Sun, in body axes")
    seen_at: float = state("s", "The last reading's time, or when the search began")

    def validate(self) -> None:
        check_direction(self.boresight, "boresight")

    def step(self, t: float, dt: float) -> None:
        if self.header.starting:
            self.known, self.seen_at = False, t
        self.follow_sun(t, dt)
        error, axis = self.error, self.boresight.unit()
        if self.known:
            turn = swing(self.direction, axis)
            error.angle = error.to_target = turn.norm()
            error.attitude = 2.0 * rotation(turn).vector
            error.reference_rate = self.spin_rate * self.direction.unit()
        else:
            circles = int((t - self.seen_at) * self.search_rate / tau)
            about = axis.cross(axis.across()) if circles % 2 else axis.across()
            error.attitude, error.angle, error.to_target = ZERO, 0.0, tau / 2
            error.reference_rate = self.search_rate * about
        error.rate = self.gyro.rate - error.reference_rate

    def follow_sun(self, t: float, dt: float) -> None:
        sun, rate = self.sun, self.gyro.rate
        self.direction = rotation(rate * dt).unrotate(self.direction)
        if sun.valid and sun.fresh:
            seen = rotation(rate * (t - sun.time)).unrotate(sun.body)
            kept = exp(min(self.seen_at - sun.time, 0.0) / self.smoothing) if self.known else 0.0
            self.direction, self.seen_at = seen + kept * (self.direction - seen), sun.time
            if not self.known:
                self.known = True
                self.found.emit(seen.angle_to(self.boresight))
        elif self.known and t - self.seen_at > self.memory:
            self.lost.emit(t - self.seen_at)
            self.known, self.seen_at = False, t
