"""Hamilton quaternions, scalar first. An attitude rotates body vectors into the inertial frame."""

from __future__ import annotations

from math import asin, atan2, cos, sin, sqrt

from fsw.maths.linear import Matrix, Vector
from scheduler import Value


class Quaternion(Value):
    """`p * q` is the Hamilton product: first q, then p. A scale stands on the left."""

    w: float
    x: float
    y: float
    z: float

    def __mul__(self, other: Quaternion) -> Quaternion:
        u, v = self.vector, other.vector
        part = self.w * v + other.w * u + u.cross(v)
        return Quaternion(self.w * other.w - u @ v, part.x, part.y, part.z)

    def __rmul__(self, scale: float) -> Quaternion:
        return Quaternion(scale * self.w, scale * self.x, scale * self.y, scale * self.z)

    @property
    def vector(self) -> Vector:
        return Vector(self.x, self.y, self.z)

    def conjugate(self) -> Quaternion:
        return Quaternion(self.w, -self.x, -self.y, -self.z)

    def norm(self) -> float:
        return sqrt(self.w * self.w + self.vector @ self.vector)

    def unit(self) -> Quaternion:
        return (1.0 / self.norm()) * self

    def shortest(self) -> Quaternion:
        """The same rotation, by at most half a turn."""
        return -1.0 * self if self.w < 0 else self

    def rotate(self, v: Vector) -> Vector:
        """For an attitude: from body to inertial axes."""
        twice = 2.0 * self.vector.cross(v)
        return v + self.w * twice + self.vector.cross(twice)

    def unrotate(self, v: Vector) -> Vector:
        """For an attitude: from inertial to body axes."""
        return self.conjugate().rotate(v)

    def rate(self, body_rate: Vector) -> Quaternion:
        """The time derivative of an attitude."""
        return 0.5 * (self * Quaternion(0, body_rate.x, body_rate.y, body_rate.z))

    def angle(self) -> float:
        """From 0 to pi."""
        return 2.0 * atan2(self.vector.norm(), abs(self.w))

    def rotation_vector(self) -> Vector:
        """The axis times the angle, the short way round."""
        part = self.shortest().vector
        return part * (self.angle() / part.norm()) if part.norm() > 0 else part

    def matrix(self) -> Matrix:
        """`q.matrix() @ v` is `q.rotate(v)`."""
        x, y, z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
        return Matrix(self.unrotate(x), self.unrotate(y), self.unrotate(z))

    def euler_angles(self) -> Vector:
        """Roll, pitch and yaw of the 3-2-1 sequence."""
        w, x, y, z = self.w, self.x, self.y, self.z
        return Vector(
            atan2(2.0 * (w * x + y * z), 1.0 - 2.0 * (x * x + y * y)),
            asin(max(-1.0, min(1.0, 2.0 * (w * y - z * x)))),
            atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z)),
        )


UNROTATED = Quaternion(1, 0, 0, 0)


def rotation(vector: Vector) -> Quaternion:
    """About a vector's direction, by its length."""
    angle = vector.norm()
    part = vector * (sin(angle / 2) / angle if angle > 0 else 0.5)
    return Quaternion(cos(angle / 2), part.x, part.y, part.z)


def from_euler_angles(angles: Vector) -> Quaternion:
    """From roll, pitch and yaw of the 3-2-1 sequence."""
    roll, pitch, yaw = Vector(angles.x, 0, 0), Vector(0, angles.y, 0), Vector(0, 0, angles.z)
    return rotation(yaw) * rotation(pitch) * rotation(roll)


def from_matrix(matrix: Matrix) -> Quaternion:
    """From a rotation matrix, by way of the quaternion's largest part (Shepperd 1978)."""
    x, y, z, trace = matrix.x, matrix.y, matrix.z, matrix.trace()
    if trace >= max(x.x, y.y, z.z):
        q = Quaternion(1.0 + trace, z.y - y.z, x.z - z.x, y.x - x.y)
    elif x.x >= max(y.y, z.z):
        q = Quaternion(z.y - y.z, 1.0 + 2.0 * x.x - trace, x.y + y.x, x.z + z.x)
    elif y.y >= z.z:
        q = Quaternion(x.z - z.x, x.y + y.x, 1.0 + 2.0 * y.y - trace, y.z + z.y)
    else:
        q = Quaternion(y.x - x.y, x.z + z.x, y.z + z.y, 1.0 + 2.0 * z.z - trace)
    return q.unit()


def from_axes(along_z: Vector, towards_y: Vector) -> Quaternion:
    """The frame whose z lies along one vector, and whose y is as near as can be to another."""
    z, x = along_z.unit(), towards_y.cross(along_z).unit()
    return from_matrix(Matrix(x, z.cross(x), z).T)
