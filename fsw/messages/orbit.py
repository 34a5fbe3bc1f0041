"""Where flight software believes the spacecraft is."""

from fsw.maths import Vector
from scheduler import Message, field


class OrbitEstimate(Message):
    """Position and velocity as flight software knows them."""

    position: Vector = field("m", "Inertial", shown="km")
    velocity: Vector = field("m/s", "Inertial", shown="km/s")


class EnvironmentEstimate(Message):
    """What the onboard models expect at the estimated position. Vectors are inertial."""

    sun: Vector = field("", "The direction to it")
    lit: float = field("", "The share of the Sun's disc in view")
    magnetic: Vector = field("T", shown="uT")
    magnetic_rate: Vector = field("T/s", "Since the last message", shown="nT/s")

    def magnetic_at(self, t: float) -> Vector:
        return self.magnetic + self.magnetic_rate * (t - self.time)
