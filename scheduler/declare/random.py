"""Random numbers for steps."""

from math import cos, log, pi, sqrt

import numpy as np

from scheduler.declare.fields import state
from scheduler.declare.record import Group

M1, M2 = 4294967087, 4294944443


class Random(Group):
    """A stream of its own, seeded by the run: declare `random: Random = state()`.

    MRG32k3a (L'Ecuyer 1999). It never overflows 64 bits, so plain Python draws the same numbers.
    """

    x1: int = state()
    x2: int = state()
    x3: int = state()
    y1: int = state()
    y2: int = state()
    y3: int = state()

    def seed(self, rng: np.random.Generator) -> None:
        self.x1, self.x2, self.x3, self.y1, self.y2, self.y3 = rng.integers(1, M2, 6)

    def uniform(self) -> float:
        """Between 0 and 1, both excluded."""
        x = (1403580 * self.x2 - 810728 * self.x3) % M1
        y = (527612 * self.y1 - 1370589 * self.y3) % M2
        self.x1, self.x2, self.x3 = x, self.x1, self.x2
        self.y1, self.y2, self.y3 = y, self.y1, self.y2
        return (x - y if x > y else x - y + M1) / (M1 + 1)

    def normal(self) -> float:
        """With mean 0 and deviation 1 (Box and Muller 1958)."""
        return sqrt(-2.0 * log(self.uniform())) * cos(2.0 * pi * self.uniform())
