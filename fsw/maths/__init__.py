"""Vectors, matrices and quaternions, as values with operators that compile."""

from fsw.maths.linear import IDENTITY, ZERO, Matrix, Vector, diagonal
from fsw.maths.rotation import UNROTATED, Quaternion, rotation

__all__ = [
    "IDENTITY",
    "UNROTATED",
    "ZERO",
    "Matrix",
    "Quaternion",
    "Vector",
    "diagonal",
    "rotation",
]
