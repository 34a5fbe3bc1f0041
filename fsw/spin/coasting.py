"""Torque-free motion in closed form (Aoyagi and Kojima 2016, equations 5 to 34).

Axis 3 has the greatest or the least moment. With P = 2E J3 - H^2 and Q = H^2 - 2E J1, the rates
are elliptic functions of u = alpha t + beta, and the precession is an integral of the third kind.
"""

from collections.abc import Iterable
from math import atan, atan2, copysign, cos, cosh, hypot, pi, sin, sqrt, tanh
from typing import NamedTuple

from fsw.maths import Quaternion, Vector, rotation
from scheduler import InputError


class Coast(NamedTuple):
    """Where a coast ends. Z-Y-Z angles are about the angular momentum, with psi zero at first."""

    rate: Vector
    precession: float  # psi, not wrapped
    start: tuple[float, float]  # theta and phi
    end: tuple[float, float]

    def attitude(self) -> Quaternion:
        """From the body's axes now to its axes at the start."""
        (theta0, phi0), (theta, phi) = self.start, self.end
        turn = rotation(Vector(0, 0, -phi0)) * rotation(Vector(0, -theta0, 0))
        turn *= rotation(Vector(0, 0, self.precession)) * rotation(Vector(0, theta, 0))
        return turn * rotation(Vector(0, 0, phi))

    def spin_axis(self) -> tuple[float, float]:
        """Polar angle and azimuth of axis 3, in the body's axes at the start (33, 34)."""
        (theta0, phi0), theta, psi = self.start, self.end[0], self.precession
        x = cos(theta0) * sin(theta) * cos(psi) - sin(theta0) * cos(theta)
        y = sin(theta) * sin(psi)
        z = sin(theta0) * sin(theta) * cos(psi) + cos(theta0) * cos(theta)
        return atan2(hypot(x, y), z), (atan2(y, x) - phi0) % (2 * pi)


def check_spin_axis(inertia: Vector) -> None:
    J1, J2, J3 = inertia
    if min(inertia) <= 0:
        raise InputError("principal moments must be positive")
    if (J3 - J1) * (J3 - J2) <= 1e-12 * J3 * J3:
        raise InputError(
            f"the spin is about the intermediate axis, where it is unstable: its moment {J3:.6g} "
            f"must lie above or below both {J1:.6g} and {J2:.6g}"
        )


def coast(inertia: Iterable[float], rate: Iterable[float], t: float) -> Coast:
    """The motion of a body with these principal moments, a time after it had this rate."""
    inertia, rate = Vector.of(inertia), Vector.of(rate)
    check_spin_axis(inertia)
    (J1, J2, J3), (w1, w2, w3) = inertia, rate
    if (J2 - J1) * w1 * w2 == (J3 - J2) * w2 * w3 == (J3 - J1) * w3 * w1 == 0:  # a steady spin
        end, psi = rate, rate.norm() * t
    elif J1 == J2:
        end = rotation(Vector(0, 0, (J3 / J1 - 1) * w3 * t)).rotate(rate)
        psi = hypot(w1, w2, J3 / J1 * w3) * t
    elif abs(J3 - J2) <= abs(J3 - J1):
        end, psi = _elliptic(J1, J2, J3, w1, w2, w3, t)
    else:  # a quarter turn makes axis 2 the intermediate one
        turned, psi = _elliptic(J2, J1, J3, w2, -w1, w3, t)
        end = Vector(-turned.y, turned.x, turned.z)
    return Coast(end, psi, _nutation(inertia, rate), _nutation(inertia, end))


def _nutation(inertia: Vector, rate: Vector) -> tuple[float, float]:
    h1, h2, h3 = inertia.x * rate.x, inertia.y * rate.y, inertia.z * rate.z
    return atan2(hypot(h1, h2), h3), atan2(h2, -h1)


def _elliptic(
    J1: float, J2: float, J3: float, w1: float, w2: float, w3: float, t: float
) -> tuple[Vector, float]:
    """The rate and the precession. Signs stand in for the paper's shift of beta by 2K."""
    from scipy.special import elliprf

    d21, d32, d31 = abs(J2 - J1), abs(J3 - J2), abs(J3 - J1)
    P, Q = J1 * d31 * w1**2 + J2 * d32 * w2**2, J2 * d21 * w2**2 + J3 * d31 * w3**2
    gap = J3 * d32 * w3**2 - J1 * d21 * w1**2  # H^2 - 2E J2, which is zero on the separatrix
    A1, A3 = copysign(sqrt(P / (J1 * d31)), w1), copysign(sqrt(Q / (J3 * d31)), w3)
    if gap >= 0:
        A2, scale, n = sqrt(P / (J2 * d32)), d32 * Q, -J3 * d21 / (J1 * d32)
    else:
        A2, scale, n = sqrt(Q / (J2 * d21)), d21 * P, -J3 * Q / (J1 * P)
    A2 = copysign(A2, A1 * A3 * (J3 - J1))
    alpha, m1 = sqrt(scale / (J1 * J2 * J3)), min(d31 * abs(gap) / scale, 1.0)  # m1 = 1 - m
    beta = w2 / A2 * float(elliprf((w1 / A1) ** 2, (w3 / A3) ** 2, 1.0))
    sn, cn, dn, integral = _jacobi(alpha * t + beta, m1, n)
    H = hypot(J1 * w1, J2 * w2, J3 * w3)
    psi = H * t / J3 + H * (J3 - J1) / (alpha * J1 * J3) * (integral - _jacobi(beta, m1, n)[3])
    first, third = (cn, dn) if gap >= 0 else (dn, cn)
    return Vector(A1 * first, A2 * sn, A3 * third), psi


def _jacobi(u: float, m1: float, n: float) -> tuple[float, float, float, float]:
    """sn, cn and dn of u, and Pi(am u), which is the integral of du / (1 - n sn^2)."""
    from scipy.special import ellipj, ellipkm1

    if m1 < 1e-100:  # the separatrix
        sn, cn, root = tanh(u), 1 / cosh(min(abs(u), 700)), sqrt(-n)
        return sn, cn, cn, (u + root * atan(root * sn)) / (1 - n)
    half_period = 2 * float(ellipkm1(m1))
    halves = round(u / half_period)
    sn, cn, dn, _ = map(float, ellipj(u - halves * half_period, 1 - m1))
    excess = _excess(sn, cn * cn, dn * dn, n) + (halves and 2 * halves * _excess(1.0, 0.0, m1, n))
    sign = -1 if halves % 2 else 1
    return sign * sn, sign * cn, dn, u / (1 - n) + excess


def _excess(sn: float, cn2: float, dn2: float, n: float) -> float:
    """Pi - F / (1 - n) by Carlson's integrals. It stays finite towards the separatrix."""
    from scipy.special import elliprf, elliprj

    first, third = elliprf(cn2, dn2, 1.0), elliprj(cn2, dn2, 1.0, 1 - n * sn * sn)
    return float(n * sn * (sn * sn * third / 3 - first / (1 - n)))
