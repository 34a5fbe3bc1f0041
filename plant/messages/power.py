"""Electrical power."""

from scheduler import Message, field


class PowerDraw(Message):
    """What one device takes from the bus. All of them are added."""

    power: float = field("W")
