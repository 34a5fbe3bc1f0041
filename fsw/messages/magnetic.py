"""Commands to magnetorquers."""

from fsw.maths import Vector
from scheduler import Message, field


class DipoleCommand(Message):
    """The magnetic moment wanted of the torquers."""

    dipole: Vector = field("A m^2", "Body axes")
