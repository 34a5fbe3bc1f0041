from fsw.messages import AttitudeError, TorqueCommand
from scheduler import Module, param, reads, writes


class SlidingControl(Module):
    """Push towards the surface s = rate error + slope * attitude error, with a limited torque."""

    slope: float = param("1/s", gt=0)
    gain: float = param("N m s/rad", gt=0)
    limit: float = param("N m", gt=0)
    error: AttitudeError = reads()
    command: TorqueCommand = writes()

    def step(self, t: float, dt: float) -> None:
        torque = -self.gain * (self.error.rate + self.slope * self.error.attitude)
        self.command.torque = torque / max(1.0, torque.norm() / self.limit)
