"""The truth about reaction wheels."""

from scheduler import Each, Message, field


class WheelState(Message):
    """True wheel speeds, and what the motors give."""

    speed: Each[float] = field("rad/s", "Relative to the body", per="wheels", shown="rpm")
    torque: Each[float] = field("N m", "After limits and quantisation", per="wheels")
