"""What stands between a motor's command and its rotor: quantisation and bearing friction."""

from math import floor

from scheduler import Each, Group, each, param


class Friction(Group):
    """Viscous and dry friction of a bearing. Dry friction holds a rotor at rest (Karnopp 1985)."""

    coulomb: float = param("N m", "Dry friction, and the torque that breaks it", default=0.0, ge=0)
    viscous: float = param("N m s/rad", default=0.0, ge=0)

    def torque(self, speed: Each[float], to_stop: Each[float]) -> Each[float]:
        """Against the motion. Dry friction gives at most `to_stop`, so it never reverses it."""
        return self.viscous * speed + each(clipped, to_stop, self.coulomb)


def clipped(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


def quantised(value: float, step: float) -> float:
    """The nearest multiple of a step. A step of zero leaves the value as it is."""
    return step * floor(value / step + 0.5) if step > 0 else value


def either(first: bool, one: float, other: float) -> float:
    """For choosing unit by unit, with `each`."""
    return one if first else other
