"""Where flight software believes the spacecraft is."""

from fsw.maths import Vector
from scheduler import Message, field


class OrbitEstimate(Message):
    """Position and velocity as flight software knows them."""

    position: Vector = field("m", "Inertial", shown="km")
    velocity: Vector = field("m/s", "Inertial", shown="km/s")
