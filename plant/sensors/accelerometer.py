"""Accelerometers."""

from math import inf, sqrt

from fsw.maths import UNROTATED, ZERO, Vector
from fsw.messages import AccelerometerReading
from plant.dynamics.body import felt_force, frame_rate_key
from plant.messages import AttitudeState, Force, OrbitState, OriginMotion, Weight
from plant.sensors.errors import MountedSensor, measured_vector
from scheduler import All, Event, Module, event, param, reads, reads_all, writes


class Accelerometer(MountedSensor):
    """The specific force at a point of a rigid body, a hub or a `Mount`, with white noise and bias.

        f = a + w' x r + w x (w x r)

    a is the acceleration less gravity of the point from which r runs. Each reading is a sample,
    not a mean over the tick, so a pulse between two ticks goes unseen.
    """

    position: Vector = param("m", "From the origin, body axes", default=ZERO)
    velocity_random_walk: float = param("m/s^1.5", "The density of its noise", default=0.0, ge=0)
    bias: Vector = param("m/s^2", "Sensor axes", default=ZERO)
    resolution: float = param("m/s^2", "The step of a reading", default=0.0, ge=0)
    range: float = param("m/s^2", "Each axis saturates here", default=inf, gt=0)
    centre_of_mass: Vector = param("m", "The body's", default=ZERO, takes="centre_of_mass")
    frame_rate: float = frame_rate_key()

    origin: OriginMotion = reads("Of a hub or a mount; wired by itself", optional=True)
    orbit: OrbitState = reads("For a rigid body's mass", optional=True)
    forces: All[Force] = reads_all("On a rigid body", held=True)
    weights: All[Weight] = reads_all("Those of the forces that it does not feel", held=True)
    reading: AccelerometerReading = writes()
    massless: Event = event("A force acts, but there is no mass: add an Orbit", level="failure")

    def step(self, t: float, dt: float) -> None:
        a, r, w = self.origin.acceleration, self.position, self.attitude.rate
        if not self.origin.valid:
            force = felt_force(self.forces, self.weights, self.attitude.q, self.frame_rate * t)
            if force.norm() > 0 and not self.orbit.valid:
                self.massless.emit()
            a = force / self.orbit.mass if self.orbit.valid else ZERO
            r -= self.centre_of_mass
        f = a + self.attitude.acceleration.cross(r) + w.cross(w.cross(r))
        f = self.true_mounting().unrotate(f) + self.bias
        noise = self.velocity_random_walk / sqrt(dt)
        f = measured_vector(f, noise, self.resolution, self.random, self.range)
        self.reading.acceleration = self.mounting.rotate(f)


class IdealAccelerometer(Module):
    """The specific force at the centre of mass, without error. It needs no body.

    Each reading is a sample, not a mean over the tick, so a pulse between two ticks goes unseen.
    """

    forces: All[Force] = reads_all(held=True)
    weights: All[Weight] = reads_all("Those of the forces that it does not feel", held=True)
    orbit: OrbitState = reads("For the mass")
    attitude: AttitudeState = reads("Without one, the body has the orbit's axes", optional=True)
    reading: AccelerometerReading = writes()

    def step(self, t: float, dt: float) -> None:
        q = self.attitude.q if self.attitude.valid else UNROTATED
        self.reading.acceleration = felt_force(self.forces, self.weights, q, 0.0) / self.orbit.mass
