"""Detecting faults from sensor readings alone."""

from math import exp, inf, pi

from fsw.maths import Vector
from fsw.messages import (
    Alarm,
    AttitudeEstimate,
    CmgCommand,
    CmgHealth,
    CmgReading,
    EnvironmentEstimate,
    StarTrackerReading,
)
from scheduler import Each, Event, InputError, Module, each, event, param, reads, state, writes


class TrackerMonitor(Module):
    """Raises an alarm while a star tracker is silent, unless the Sun or the rate excuses it."""

    patience: float = param("s", "Of unexcused silence", gt=0)
    boresight: Vector = param("", "The tracker's, in body axes")
    sun_exclusion: float = param("rad", "The tracker's, with a margin", default=0.0, ge=0, le=pi)
    max_rate: float = param("rad/s", "The tracker's, less a margin", default=inf, gt=0)

    tracker: StarTrackerReading = reads(wait=False)
    attitude: AttitudeEstimate = reads()
    expected: EnvironmentEstimate = reads()
    alarm: Alarm = writes()
    lost: Event = event("The star tracker has been silent for {value:.3g} s", level="warning")
    recovered: Event = event("The star tracker speaks again")

    silence: float = state("s")

    def validate(self) -> None:
        if not any(self.boresight):
            raise InputError("a direction cannot be zero", ("boresight",))

    def step(self, t: float, dt: float) -> None:
        from_sun = self.attitude.q.rotate(self.boresight).angle_to(self.expected.sun)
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
    """Rules out a gimbal whose encoder does not follow its commands.

        lag <- lag exp(-dt / memory) + commanded rate dt - change of angle

    A gimbal at rest cannot be seen to be stuck, so this shows at the next manoeuvre. Only the
    gimbal that lags most is blamed, for good, and three are always left. Run it in the steering's
    task; it reads the command of the step before.
    """

    threshold: float = param("rad", "Above the servo's own lag and the encoder's noise", gt=0)
    memory: float = param("s", default=20.0, gt=0)
    alarm_time: float = param("s", "How long the alarm stays raised", default=10.0, ge=0)

    cmg: CmgReading = reads()
    command: CmgCommand = reads(held=True)
    health: CmgHealth = writes()
    alarm: Alarm = writes()
    stuck: Event = event("Gimbal {value:.0f} does not follow its commands", level="warning")

    lag: Each[float] = state("rad", per="cmgs")
    last_angle: Each[float] = state("rad", per="cmgs")
    usable: Each[float] = state("", "1 or 0", per="cmgs")
    alarm_ends: float = state("s")

    def setup(self) -> None:
        self.usable = self.usable.filled(1.0)

    def reset(self) -> None:
        self.lag, self.last_angle = self.lag.filled(0.0), self.cmg.gimbal_angle

    def step(self, t: float, dt: float) -> None:
        moved, self.last_angle = self.cmg.gimbal_angle - self.last_angle, self.cmg.gimbal_angle
        self.lag = (
            self.lag * exp(-dt / self.memory) + self.command.gimbal_rate * dt - moved
        ) * self.usable
        worst = max(abs(self.lag))
        for unit in range(len(self.lag)):
            if abs(self.lag[unit]) == worst > self.threshold and self.usable.sum() > 3:
                self.usable = self.usable.replace(unit, 0.0)
                self.alarm_ends = t + self.alarm_time
                self.stuck.emit(unit + 1.0)
        self.health.gimbal_usable = each(bool, self.usable)
        self.health.wheel_usable = self.usable.filled(True)
        self.alarm.raised = t < self.alarm_ends
