"""How far one attitude is from another."""

import enum
from math import pi

from fsw.maths import Quaternion


class Measure(enum.IntEnum):
    ANGLE = 0
    EULER_SUM = 1


def distance(q: Quaternion, target: Quaternion, measure: Measure) -> float:
    """The angle of the rotation between them, or the sum of the gaps in roll, pitch and yaw."""
    if measure == Measure.ANGLE:
        return (target.conjugate() * q).angle()
    total = 0.0
    for gap in q.euler_angles() - target.euler_angles():
        total += min(abs(gap), 2.0 * pi - abs(gap))
    return total
