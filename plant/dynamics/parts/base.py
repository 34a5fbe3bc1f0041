"""What all parts share."""

import numpy as np

from fsw.maths import ZERO, Matrix, Vector
from fsw.models.hardware.inertia import check_inertia
from plant.messages import AttitudeState, OriginMotion
from scheduler import Group, Module, param, reads

Outline = list[list[float]]  # a box's centre and its three half edges, in a frame's axes


class Part(Module):
    """It writes a `Coupling` in `derivatives`, and sets its accelerations in `second_pass`."""

    attitude: AttitudeState = reads("That of the hub that carries it", held=True)
    hub: OriginMotion = reads("The hub's answer; wired by itself", optional=True, held=True)

    def second_pass(self, t: float) -> None:
        """A part without a joint has nothing to set."""

    def weigh(self) -> None:
        """Put the starting mass properties in its `Coupling`, for the checks before a flight."""
        self.derivatives(0.0)  # type: ignore[attr-defined]

    def outlines(self) -> list[Outline]:
        """For the playback: a box for each of its `PartFrames`, or nothing for a dot."""
        return []


class MassProperties(Group):
    """A rigid body, in its own axes."""

    mass: float = param("kg", "Its own", gt=0)
    centre: Vector = param("m", "Of its mass, from where it is attached", default=ZERO)
    inertia: Matrix = param("kg m^2", "About its centre of mass")

    def validate(self) -> None:
        check_inertia(self.inertia, rounding=0.01)  # a thin plate or disc lies on the bound


def uniform_box(mass: float, centre: Vector, inertia: Matrix) -> Outline:
    """The box that has these mass properties."""
    moments, axes = np.linalg.eigh(np.array(inertia))
    halves = np.sqrt(np.maximum(1.5 * (moments.sum() - 2 * moments) / mass, 0.0))
    return [list(centre), *(axes * halves).T.tolist()]
