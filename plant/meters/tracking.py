"""The errors that flight software works out from its estimates, worked out from the truth.

Without a valid reference each is withdrawn.
"""

from math import hypot

from fsw.maths import rotation
from fsw.messages import AttitudeReference, HaloReference
from fsw.messages.attitude import is_slewing
from fsw.models.attitude_distance import Measure, distance
from fsw.models.orbits.three_body import ThreeBodySystem
from plant.messages import AttitudeState, HaloOffset, OrbitState, SlewOffset
from scheduler import Module, param, reads, writes


class TrueTrackingError(Module):
    """`TrackingError` on the true attitude: its angles from the reference and the slew's target.

    An older reference is carried on at its rate, and so is its target unless it is slewing. A wrong
    reference goes unseen, so where guidance aims by an estimate, take a meter such as
    `NadirPointingError`.
    """

    measure: Measure = param("", "Of the distance to the target", default=Measure.ANGLE)
    truth: AttitudeState = reads()
    reference: AttitudeReference = reads(
        "Without a valid one, the offset is withdrawn", optional=True
    )
    offset: SlewOffset = writes()

    def step(self, t: float, dt: float) -> None:
        q, reference, offset = self.truth.q, self.reference, self.offset
        if not reference.valid:
            offset.withdraw()
            return
        wanted, target = reference.q, reference.target
        if reference.time < t:
            wanted = wanted * rotation(reference.rate * (t - reference.time))
            if not is_slewing(reference.phase):
                target = target * reference.q.conjugate() * wanted
        offset.angle = (wanted.conjugate() * q).angle()
        offset.to_target = distance(q, target, self.measure)


class TrueHaloError(Module):
    """The true orbit against a halo reference, which is carried on to the present.

    It is carried at a constant acceleration, so the guidance must step many times in a revolution.
    """

    system: ThreeBodySystem = param(
        "", "The true bodies and Lagrange point", takes="three_body_system"
    )
    truth: OrbitState = reads("In the rotating barycentric frame")
    reference: HaloReference = reads("Without a valid one, the offset is withdrawn", optional=True)
    offset: HaloOffset = writes()

    def step(self, t: float, dt: float) -> None:
        system, reference, offset = self.system, self.reference, self.offset
        if not reference.valid:
            offset.withdraw()
            return
        age = t - reference.time
        v_ref = reference.velocity + age * reference.acceleration
        r_ref = reference.position + age * (reference.velocity + v_ref) / 2.0
        offset.error = self.truth.position - system.origin - r_ref
        drift = (self.truth.velocity - v_ref).norm()
        offset.state_error = hypot(offset.error.norm(), drift / system.rate) / system.distance
