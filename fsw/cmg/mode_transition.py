"""Slew on the gimbals, point on the wheels, and park in between (Nanamori 2017, chapter 3)."""

import enum
from math import degrees, exp, floor

from fsw.cmg.steering import Jacobians, Steering
from fsw.maths import Vector, diagonal
from fsw.maths.columns import Svd, floored, gram, null_part, solve_gram
from fsw.messages import AttitudeError, AttitudeReference, ParkingSet, SlewPhase
from scheduler import Each, InputError, param, reads, state


class NullMotion(enum.IntEnum):
    FROM_BRAKING = 0
    ALWAYS = 1
    NEVER = 2


class ModeTransition(Steering):
    """The mode weight and the parking, for any law that is built on them."""

    odds: float = param("", "Wheels' weight over gimbals' at zero error", default=1808.0, gt=0)
    sharpness: float = param(
        "1/rad", "How steeply the gimbals take over as the error grows", default=degrees(1.5), gt=0
    )
    null_gain: float = param(
        "1/s",
        "The rate at which null motion closes on the parking set",
        default=0.5,
        ge=0,
        decay=True,
    )
    null_motion: NullMotion = param(
        "", "When the gimbals are drawn towards the parking set", default=NullMotion.FROM_BRAKING
    )
    parking_set: Each[float] = param("rad", "Gimbal angles to park at", per="cmgs")
    nearest_multiple: bool = param(
        "", "When braking starts, choose the nearest odd multiple of the set", default=False
    )

    error: AttitudeError = reads("Its distance to the target sets the weights")
    reference: AttitudeReference = reads("Its phase tells when braking starts")
    planned: ParkingSet = reads("While valid, it replaces `parking_set`", optional=True)

    multiple: float = state("", "Of the parking set")
    parking: bool = state("", "Braking has started")

    def validate(self) -> None:
        super().validate()
        if self.nearest_multiple and not any(self.parking_set):
            raise InputError("cannot be zero when a multiple of it is chosen", ("parking_set",))

    def reset(self) -> None:
        """The set that was chosen outlasts a suspension."""
        if not self.command.written:
            self.multiple = 1.0

    def gimbal_share(self) -> float:
        """Wg of (3.3): near 1 in a slew, and near 0 on target."""
        return 1.0 / (1.0 + self.odds * exp(-self.sharpness * self.error.to_target))

    def parking_rates(self, now: Jacobians, parts: Svd) -> Each[float]:
        """The null motion of (3.19), given `svd(now.C)`. Call it once in every step."""
        if not self.is_parking():
            return self.parking_set.filled(0.0)
        goal = self.planned.gimbal_angle if self.planned.valid else self.multiple * self.parking_set
        return self.null_gain * null_part(now.C, parts, goal - self.cmg.gimbal_angle)

    def is_parking(self) -> bool:
        """The set is chosen once for each slew (3.21). An even multiple would be singular."""
        braking = self.reference.phase >= SlewPhase.BRAKING
        if braking and not self.parking and self.nearest_multiple:
            base = self.parking_set
            nearest = (self.cmg.gimbal_angle * base).sum() / (base * base).sum()
            self.multiple = 2.0 * floor(nearest / 2.0) + 1.0
        self.parking = braking
        if self.null_motion == NullMotion.FROM_BRAKING:
            return braking
        return self.null_motion == NullMotion.ALWAYS


class ModeTransitionSteering(ModeTransition):
    """Weights that follow the error left, singular-direction avoidance, and null motion to park.

        Wg = 1 / (1 + odds exp(-sharpness error)),  Ws = 1 - Wg                          (3.3)
        Cs = C with its least singular value s3 made (s3^2 + alpha) / s3                 (3.13)
        alpha = avoidance h0^2 exp(-det(C C') / h0^6)                                    (3.11)
        y = (Wg Cs Cs' + Ws D D')^-1 T_r
        d_dot = Wg Cs' y + null_gain Pn (parking - d),  Om_dot = Ws D' y                 (3.19)

    As published, the gimbals outweigh the wheels even at zero error, for C is larger than D by
    the wheel speed. `wheel_mode` divides Wg by that speed squared and fades the null motion with
    Wg, so that the gimbals really stop. It needs a sharpness near 150 /deg.
    """

    nominal_wheel_speed: float = param("rad/s", "Sets h0", gt=0)
    avoidance: float = param("", "alpha at a singularity, over h0 squared", default=0.05, ge=0)
    wheel_mode: bool = param("", "Weigh the gimbals so that they stop on target", default=False)

    def step(self, t: float, dt: float) -> None:
        now, Om0 = self.jacobians(), self.nominal_wheel_speed
        share = self.gimbal_share()
        Wg, Ws = share / Om0**2 if self.wheel_mode else share, 1.0 - share

        # In the basis U of C, Cs Cs' is diagonal, and an exact singularity stays finite.
        parts = self.report_conditioning(now)
        U, (s1, s2, s3) = parts.basis, floored(parts.values)
        h0 = Om0 * self.cluster.Iw.sum() / len(self.cluster.Iw)
        alpha = self.avoidance * h0**2 * exp(-((s1 * s2 * s3 / (h0 * h0 * h0)) ** 2))
        raised = (s3**2 + alpha) / s3
        weights = Wg * diagonal(Vector(s1**2, s2**2, raised**2)) + Ws * (U @ gram(now.D) @ U.T)
        y = solve_gram(weights, U @ -self.demand.torque)
        d_dot = Wg * (now.C @ (U.T @ Vector(y.x, y.y, y.z * raised / s3)))
        d_dot += (share if self.wheel_mode else 1.0) * self.parking_rates(now, parts)
        self.command_rates(now, d_dot, Ws * (now.D @ (U.T @ y)))
