"""Telling steering which units it may use."""

from fsw.messages import CmgHealth
from scheduler import Each, Module, param, writes


class CommandedCmgHealth(Module):
    """The health that operators have declared. An event changes it in flight."""

    gimbal_usable: Each[bool] = param(per="cmgs", default=True)
    wheel_usable: Each[bool] = param(per="cmgs", default=True)
    health: CmgHealth = writes()

    def step(self, t: float, dt: float) -> None:
        self.health.gimbal_usable, self.health.wheel_usable = self.gimbal_usable, self.wheel_usable
