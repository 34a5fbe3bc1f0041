"""The truth about torquers and gyros."""

from fsw.maths import Vector
from scheduler import Message, field


class TorquerState(Message):
    """What the torquers deliver."""

    dipole: Vector = field("A m^2", "Body axes")


class GyroState(Message):
    """What a gyro adds to the rate, apart from white noise."""

    bias: Vector = field("rad/s", "Body axes", shown="deg/h")
