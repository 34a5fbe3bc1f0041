"""3 x N matrices, held as one column for each unit."""

from math import copysign, sqrt
from typing import NamedTuple

from fsw.maths.linear import IDENTITY, ZERO, Matrix, Vector
from scheduler import Each, each

RANK_FLOOR = 1e-9  # of the largest singular value; a smaller one is taken as this
TINY = 1e-40  # stands in for a matrix of zeros, as when every unit has failed
MOST_TURNS = 60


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


class _Jacobi(NamedTuple):
    """A basis on its way to U, and how many of its pairs in a row have needed no turn."""

    u: Vector
    v: Vector
    w: Vector
    at_rest: int


def svd(columns: Each[Vector]) -> Svd:
    """One-sided Jacobi rotations (Hestenes 1958), which keep a small singular value accurate."""
    basis = _Jacobi(IDENTITY.x, IDENTITY.y, IDENTITY.z, 0)
    for _ in range(MOST_TURNS):
        basis = _turned(columns, basis)
        if basis.at_rest == 3:
            break
    return _ordered(columns, basis)


def svd_pair(A: Each[Vector], B: Each[Vector]) -> tuple[Svd, Svd]:
    """In little more than the time of one, as each turn mostly waits for its square roots."""
    a = b = _Jacobi(IDENTITY.x, IDENTITY.y, IDENTITY.z, 0)
    for _ in range(MOST_TURNS):
        a = _turned(A, a) if a.at_rest < 3 else a
        b = _turned(B, b) if b.at_rest < 3 else b
        if a.at_rest == b.at_rest == 3:
            break
    return _ordered(A, a), _ordered(B, b)


def _turned(columns: Each[Vector], basis: _Jacobi) -> _Jacobi:
    """Make A'u and A'v orthogonal, and pass on to the next pair."""
    u, v, w, at_rest = basis
    a, b = columns @ u, columns @ v
    aa, bb, ab = (a * a).sum(), (b * b).sum(), (a * b).sum()
    if abs(ab) > 1e-15 * (aa + bb):
        gap = (bb - aa) / (2.0 * ab)
        tangent = copysign(1.0, gap) / (abs(gap) + sqrt(1.0 + gap * gap))
        cosine = 1.0 / sqrt(1.0 + tangent * tangent)
        return _Jacobi(cosine * (v + tangent * u), w, cosine * (u - tangent * v), 0)
    return _Jacobi(v, w, u, at_rest + 1)


def _ordered(columns: Each[Vector], basis: _Jacobi) -> Svd:
    u, v, w, _ = basis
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
