"""What a real body's inertia tensor must satisfy."""

import numpy as np

from fsw.maths.linear import Matrix
from scheduler import InputError


def check_inertia(inertia: Matrix, key: str = "inertia", rounding: float = 1e-9) -> None:
    tensor = np.array(inertia)
    if not np.abs(tensor - tensor.T).max() <= 1e-9 * np.abs(tensor).max():
        raise InputError("must be symmetric: mirror the products of inertia", (key,))
    least, middle, greatest = np.linalg.eigvalsh(tensor)
    moments = f"its principal moments are {least:.6g}, {middle:.6g} and {greatest:.6g} kg m^2"
    if least <= 0:
        raise InputError(f"is impossible: {moments}, and each must be positive", (key,))
    if greatest > (least + middle) * (1 + rounding):
        rule = "none may exceed the sum of the other two"
        raise InputError(f"is impossible: {moments}, and {rule}", (key,))
