"""The progress of a spin reorientation."""

import enum

from scheduler import Message, field


class SpinPhase(enum.IntEnum):
    IDLE = 0
    STARTING = 1
    STOPPING = 2
    DONE = 3


class SpinStatus(Message):
    """Which impulse is next or under way, and the plan, which is zero while idle."""

    phase: SpinPhase = field()
    impulse: float = field("N m s", "Both together")
    coast: float = field("s", "Between their centres")
    final_rate: float = field("rad/s", "The spin to be expected at the end")
