"""3 x N matrices, held as one column for each unit."""

from math import copysign, sqrt
from typing import NamedTuple

from fsw.maths.linear import IDENTITY, ZERO, Matrix, Vector
from scheduler import Each, each

RANK_FLOOR = 1e-9  # of the largest singular value; a smaller one is taken as this
TINY = 1e-40  # stands in for a matrix of zeros, as when every unit has failed


class Svd(NamedTuple):
    """A = U S V'. The rows of `basis` are the columns of U; the largest value comes first."""

    basis: Matrix
    values: Vector


def gram(columns: Each[Vector]) -> Matrix:
    """A A'."""
    return each(_square, columns).sum()


def weighted_gram(columns: Each[Vector], weights: Each[float]) -> Matrix:
    """A diag(weights) A'."""
    return (each(_square, columns) * weights).sum()


def solve_gram(matrix: Matrix, b: Vector) -> Vector:
    """x in A A' x = b, finite even if A has lost rank."""
    for damping in (0.0, 1e-12, 1e-6):
        damped = matrix + (damping * matrix.trace()) * IDENTITY
        if damped.det() > 1e-14 * damped.x.x * damped.y.y * damped.z.z:
            return damped.solve(b)
    return ZERO


def _square(column: Vector) -> Matrix:
    return column.outer(column)


def svd(columns: Each[Vector]) -> Svd:
    """One-sided Jacobi rotations (Hestenes 1958), which keep a small singular value accurate."""
    u, v, w = IDENTITY
    at_rest = 0
    for _ in range(60):
        a, b = columns @ u, columns @ v
        aa, bb, ab = (a * a).sum(), (b * b).sum(), (a * b).sum()
        at_rest += 1
        if abs(ab) > 1e-15 * (aa + bb):
            gap = (bb - aa) / (2.0 * ab)
            tangent = copysign(1.0, gap) / (abs(gap) + sqrt(1.0 + gap * gap))
            cosine = 1.0 / sqrt(1.0 + tangent * tangent)
            u, v, at_rest = cosine * (u - tangent * v), cosine * (v + tangent * u), 0
        u, v, w = v, w, u
        if at_rest == 3:
            break
    su, sv, sw = length(columns @ u), length(columns @ v), length(columns @ w)
    if su < sv:
        u, v, su, sv = v, u, sv, su
    if sv < sw:
        v, w, sv, sw = w, v, sw, sv
    if su < sv:
        u, v, su, sv = v, u, sv, su
    return Svd(Matrix(u, v, w), Vector(su, sv, sw))


def length(values: Each[float]) -> float:
    return sqrt((values * values).sum())


def floored(values: Vector) -> Vector:
    """Singular values that are safe to divide by."""
    floor = max(RANK_FLOOR * values.x, TINY)
    return Vector(max(values.x, floor), max(values.y, floor), max(values.z, floor))


def reciprocal_condition(values: Vector) -> float:
    """The least singular value over the greatest: finite at a singularity, where it is zero."""
    return values.z / values.x if values.x > 0 else 0.0


def null_part(columns: Each[Vector], parts: Svd, rates: Each[float]) -> Each[float]:
    """The projection of some rates on the null space of A."""
    values = floored(parts.values)
    for index in range(3):
        direction = (columns @ parts.basis[index]) / values[index]
        rates = rates - direction * (direction * rates).sum()
    return rates


def scaled_within(values: Each[float], limit: float) -> Each[float]:
    """Scale all together, so that none exceeds a limit and their proportions hold."""
    largest: float = max(abs(values))
    return values * (limit / largest) if largest > limit else values
