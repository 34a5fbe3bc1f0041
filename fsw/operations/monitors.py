"""Detecting faults from sensor readings alone."""

from math import exp, expm1, inf, pi, radians

from fsw.attitude.extrapolation import attitude_at
from fsw.maths import Vector
from fsw.maths.columns import scaled_within
from fsw.messages import (
    Alarm,
    AttitudeEstimate,
    CmgCommand,
    CmgHealth,
    CmgReading,
    EnvironmentEstimate,
    StarTrackerReading,
)
from fsw.models.directions import check_direction
from scheduler import Each, Event, Module, each, event, param, reads, state, writes

CREEP = radians(0.05)  # by which even a seized gimbal may yield


class TrackerMonitor(Module):
    """FDIR: an alarm while a star tracker is silent, unless the Sun or the rate excuses it.

    Neither the Earth nor the Moon excuses it, so `patience` must outlast any time that they block
    it. A tracker that gives wrong readings goes unseen.
    """

    patience: float = param("s", "Of unexcused silence", gt=0)
    boresight: Vector = param("", "The tracker's, in body axes")
    sun_exclusion: float = param("rad", "The tracker's, with a margin", default=0.0, ge=0, le=pi)
    max_rate: float = param("rad/s", "The tracker's, less a margin", default=inf, gt=0)

    tracker: StarTrackerReading = reads("Only whether a new reading has come is used", wait=False)
    attitude: AttitudeEstimate = reads("For the body rate, and where the boresight points")
    expected: EnvironmentEstimate = reads("For the Sun's direction and the eclipse")
    alarm: Alarm = writes("Raised once `patience` is over, until the next reading")
    lost: Event = event("The star tracker has been silent for {value:.3g} s", level="warning")
    recovered: Event = event("The star tracker speaks again")

    silence: float = state("s")

    def validate(self) -> None:
        check_direction(self.boresight, "boresight")

    def step(self, t: float, dt: float) -> None:
        from_sun = attitude_at(self.attitude, t).rotate(self.boresight).angle_to(self.expected.sun)
        dazzled = self.expected.lit > 0 and from_sun < self.sun_exclusion
        if self.tracker.fresh:
            self.silence = 0.0
        elif not dazzled and self.attitude.rate.norm() <= self.max_rate:
            self.silence += dt
        raised = self.silence > self.patience
        if raised and not self.alarm.raised:
            self.lost.emit(self.silence)
        if self.alarm.raised and not raised:
            self.recovered.emit()
        self.alarm.raised = raised


class GimbalMonitor(Module):
    """FDIR: rules out a CMG's gimbal that stands still against its commands, or that runs away.

    A servo at its limits is slower than commanded, so slowness alone is no fault. A gimbal is stuck
    if it is commanded through `threshold`, and `patience` later has still not moved by more than
    its encoder's noise. Commands count only up to the rate that the fastest gimbal shows. A gimbal
    runs away if it turns by `threshold` more than twice its commands in that direction. Both sums
    fade with the time constant `memory`.

    A gimbal at rest cannot be seen to be stuck, so this shows at the next manoeuvre. While all
    stand still, as without power, none is blamed. A gimbal is blamed for good, and three are always
    left. Run it in the steering's task; it reads the command of the step before.
    """

    threshold: float = param("rad", "Some twenty times the encoder's noise, or more", gt=0)
    memory: float = param("s", "The time constant with which both sums fade", default=20.0, gt=0)
    patience: float = param("s", "In which a healthy gimbal gets under way", default=1.0, gt=0)
    alarm_time: float = param("s", "How long the alarm stays raised", default=10.0, ge=0)

    cmg: CmgReading = reads()
    command: CmgCommand = reads("The steering law's, of the step before", held=True)
    health: CmgHealth = writes("It rules out blamed gimbals, and never a wheel")
    alarm: Alarm = writes("Raised for `alarm_time` after a gimbal is blamed")
    stuck: Event = event("Gimbal {value:.0f} does not follow its commands", level="warning")

    lag: Each[float] = state("rad", "Commanded since it last moved", per="cmgs")
    rest_angle: Each[float] = state("rad", "Where it last moved to", per="cmgs")
    noise: Each[float] = state("rad", "The mean step that its rate does not explain", per="cmgs")
    overdue: Each[float] = state("s", "How long the lag has been over the threshold", per="cmgs")
    room_up: Each[float] = state("rad", "How far its commands may yet turn it", per="cmgs")
    room_down: Each[float] = state("rad", "The same, the other way", per="cmgs")
    last_angle: Each[float] = state("rad", per="cmgs")
    usable: Each[float] = state("", "1 or 0", per="cmgs")
    standstill: float = state("s", "Since any gimbal last moved")
    alarm_ends: float = state("s")

    def setup(self) -> None:
        self.usable = self.usable.filled(1.0)

    def reset(self) -> None:
        """A gimbal that is already turning is taken to have been told to."""
        self.lag = self.overdue = self.lag.filled(0.0)
        self.last_angle = self.rest_angle = self.cmg.gimbal_angle
        self.room_up = self.room_down = abs(self.cmg.gimbal_rate) * self.memory

    def step(self, t: float, dt: float) -> None:
        asked = self.command.gimbal_rate * dt
        self.room_up += 2.0 * each(max, asked, 0.0)
        self.room_down -= 2.0 * each(min, asked, 0.0)
        if self.cmg.fresh:
            self.compare(asked, dt)
            self.judge(t)
        self.health.gimbal_usable = each(bool, self.usable)
        self.health.wheel_usable = self.usable.filled(True)
        self.alarm.raised = t < self.alarm_ends

    def compare(self, asked: Each[float], dt: float) -> None:
        angle, fade = self.cmg.gimbal_angle, exp(-dt / self.memory)
        moved, self.last_angle = angle - self.last_angle, angle
        coasting = abs(moved) * (self.memory / dt)  # a gimbal at rest has no credit left
        self.room_up = each(min, (self.room_up - moved) * fade, coasting)
        self.room_down = each(min, (self.room_down + moved) * fade, coasting)
        reach = max(max(abs(moved)), self.threshold * dt / self.patience)
        self.lag = self.lag * fade + scaled_within(asked, reach)
        unexplained = abs(moved - self.cmg.gimbal_rate * dt)
        self.noise -= (unexplained - self.noise) * expm1(-dt / self.patience)
        still = each(min, CREEP + 8.0 * self.noise, self.threshold / 4)
        self.standstill += dt
        for unit in range(len(angle)):
            away = angle[unit] - self.rest_angle[unit]
            if abs(away) > still[unit]:
                self.rest_angle = self.rest_angle.replace(unit, angle[unit])
                self.lag = self.lag.replace(unit, 0.0)
                if abs(away - moved[unit]) <= still[unit]:  # or else only `still` has shrunk
                    self.standstill = 0.0
            late = abs(self.lag[unit]) > self.threshold
            self.overdue = self.overdue.replace(unit, self.overdue[unit] + dt if late else 0.0)
        if self.standstill > self.patience:
            self.lag = self.overdue = self.lag.filled(0.0)

    def judge(self, t: float) -> None:
        for unit in range(len(self.lag)):
            astray = min(self.room_up[unit], self.room_down[unit]) < -self.threshold
            faulty = astray or self.overdue[unit] > self.patience
            if faulty and self.usable[unit] > 0 and self.usable.sum() > 3:
                self.usable = self.usable.replace(unit, 0.0)
                self.alarm_ends = t + self.alarm_time
                self.stuck.emit(unit + 1.0)
                return
