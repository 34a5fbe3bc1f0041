"""How a mission describes hinged bodies."""

import enum
from collections.abc import Sequence
from math import inf

from fsw.maths import ZERO, Vector
from fsw.models.directions import check_direction
from plant.dynamics.parts.base import MassProperties
from scheduler import Group, InputError, param
from scheduler.errors import suggest

HUB = "hub"


class Drive(enum.IntEnum):
    NONE = 0
    MOTOR = 1
    SERVO = 2


class Stop(Group):
    """A stiff spring and damper that a hinge meets at the end of its travel."""

    angle: float = param("rad", "Where it is; it faces the hinge's starting angle")
    stiffness: float = param("N m/rad", "With the hinge's own, that of the latched hinge", gt=0)
    damping: float = param(
        "N m s/rad", "Until latched, it gives at most what the spring does", default=0.0, ge=0
    )
    latch: bool = param("", "It catches the hinge, and then acts both ways", default=False)


class Hinge(MassProperties):
    """A rigid body on a one-axis joint. At the angle 0 its axes are its parent's."""

    name: str = param("", "For its children to name", default="")
    parent: str = param("", "The hub, or another hinge of this list", default=HUB)
    at: Vector = param("m", "From the origin or the parent's `at`; parent's axes", default=ZERO)
    axis: Vector = param("", "In the parent's axes")
    stiffness: float = param("N m/rad", "Of its spring", default=0.0, ge=0)
    damping: float = param("N m s/rad", "Of its damper", default=0.0, ge=0)
    rest_angle: float = param("rad", "Where the spring is slack", default=0.0)
    angle: float = param("rad", "At the start", default=0.0)
    rate: float = param("rad/s", "At the start", default=0.0)
    stop: Stop | None = param("", "The end of its travel", default=None)
    drive: Drive = param("", "A motor takes a torque, and a servo a rate", default=Drive.NONE)
    max_torque: float = param("N m", "Of a motor", default=inf, gt=0)
    max_rate: float = param("rad/s", "Of a servo", default=inf, gt=0)

    def validate(self) -> None:
        super().validate()
        check_direction(self.axis, "axis")
        if self.stop is not None and self.stop.angle == self.angle:
            cause = "the hinge starts on it, so that its side is unknown; start a little short"
            raise InputError(cause, ("stop", "angle"))
        if self.stop is not None and self.drive == Drive.SERVO:
            raise InputError("a servo's motion is imposed, and would pass through", ("stop",))
        for key, drive in ("max_torque", Drive.MOTOR), ("max_rate", Drive.SERVO):
            if getattr(self, key) < inf and self.drive != drive:
                raise InputError(f'only a hinge with drive = "{drive.name.lower()}" has it', (key,))


def parents_of(hinges: Sequence[Hinge]) -> list[int]:
    """Each one's parent by its index, with -1 for the hub."""
    known = {HUB: -1}
    for index, hinge in enumerate(hinges):
        if hinge.name and known.setdefault(hinge.name, index) != index:
            raise InputError(f"the name '{hinge.name}' is taken", (index, "name"))
    for index, hinge in enumerate(hinges):
        if hinge.parent not in known:
            cause = f"no hinge of this list is named '{hinge.parent}'"
            raise InputError(f"{cause}; {suggest(hinge.parent, known)}", (index, "parent"))
    return [known[hinge.parent] for hinge in hinges]


def outwards(hinges: Sequence[Hinge], parents: Sequence[int]) -> list[int]:
    """An order in which each parent comes before its children."""
    depths = []
    for index in range(len(hinges)):
        path = [index]
        while (parent := parents[path[-1]]) >= 0:
            if parent in path:
                loop = " -> ".join(hinges[j].name for j in (*path[path.index(parent) :], parent))
                cause = f"these joints form a loop: {loop}. Each chain must lead to the hub"
                raise InputError(cause, (parent, "parent"))
            path.append(parent)
        depths.append(len(path))
    return sorted(range(len(hinges)), key=depths.__getitem__)
