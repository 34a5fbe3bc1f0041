"""The continuous states, and the error that each may have in a step.

y     a state, and y0 its value at the start of the step
h     the step
k     the slopes at the step's stages
|x|   the size of a vector: the sum of its components' magnitudes
"""

from math import isfinite, sqrt

from scheduler.declare.fields import param, pointer, state
from scheduler.declare.layout import All
from scheduler.declare.record import Record
from scheduler.execute.dispatch import Word
from scheduler.execute.tableau import FIFTH, STAGES, THIRD, WEIGHTS

FLOOR = 1e-6  # in SI: a state that has never been larger counts as this large
RESERVE = 1e4  # see `Variable.reserve`
UNDAMPED = 0.03  # of the tolerance, for a state whose errors add up for years; it has no reserve
ROUGH = 0.03  # smooth motion keeps DOP853's fifth-order estimate far under this share of the third
WINDOW = 48  # substeps, after which the slack of each state is reviewed
STRIKES = 4  # rough substeps in a window, from which a state may be chattering
WIDER = 16.0  # the factor by which a slack changes
WIDE = 100.0  # times the tolerance, beyond which a slack draws a warning
SHORTEST = 1e-7  # s: chatter from rest can ask for shorter substeps than the clock has
CHATTER_STEP = 0.01  # s: chatter is followed in substeps of about this length,
CHATTER_STEPS = 2000  # or in about so many between two instants if that is fewer


class Component(Record):
    """One number that the integrator advances. Its words lie beside those of its vector's others,
    so that the processor can take them together.
    """

    value: Word = pointer()
    rate: Word = pointer()
    start: Word = pointer()
    slopes: All[Word] = pointer()
    width: int = param("", "Words from one stage's slope to the next")
    classic: float = state("", "What one step of RK4 made of it")

    def slope(self, stage: int) -> Word:
        return self.slopes[stage * self.width]

    def combined(self, weights: tuple[float, ...], first: int, count: int) -> float:
        total = 0.0
        for stage in range(count):
            total += weights[first + stage] * self.slope(stage).value
        return total


class Variable(Record):
    """A vector, or another field that is integrated. Its error is judged against its whole size."""

    components: All[Component] = pointer()
    tolerance: float = state("", "For a step, on average, relative to the peak")
    reserve: float = state(
        "", "How many tolerances a passing kink or transient may use beyond that"
    )
    spent: float = state("", "The error that has been drawn from the reserve")
    peak: float = state("", "The greatest size that it has had")
    slack: float = state("", "The further error that is allowed while it chatters, in its own unit")
    least_pace: float = state(
        "s", "The least mean substep of a window since it began to; 0 for none"
    )
    window_start: float = state("s")
    tried: int = state("", "Substeps in this window")
    strikes: int = state("", "Those of them that were rough, and held the step back")
    calm: int = state("", "Smooth substeps in a row")
    error: float = state("", "Of the last step or substep")
    flagged: bool = state("", "It has missed its tolerance, which draws one warning")
    reported: bool = state("", "That warning has been logged")

    def begin(self) -> None:
        size = 0.0
        for y in self.components:
            y.start.value = y.value.value
            y.slope(0).value = y.rate.value
            size += abs(y.start.value)
        self.peak = max(self.peak, size)

    def allowed(self) -> float:
        return self.tolerated() + self.slack

    def tolerated(self) -> float:
        size = 0.0
        for y in self.components:
            size += abs(y.value.value)
        return self.tolerance * max(size, self.peak, FLOOR)

    def finish_classic(self, h: float) -> bool:
        """Complete a step of RK4. True if its stages alone show that it is accurate.

        For y' = i w y, both bends are (w h)^2 k / 4, and the error is (w h)^4 h k / 120. The first
        is blind to a decay whose time constant is h, and the second to a function of time alone.
        """
        bend = 0.0
        slope = 0.0
        for y in self.components:
            k1, k2, k3, k4 = y.slope(0).value, y.slope(1).value, y.slope(2).value, y.rate.value
            y.value.value = y.start.value + h / 6.0 * (0.0 + k1 + 2.0 * k2 + 2.0 * k3 + k4)
            bend += max(abs(k1 - k2 - k3 + k4), abs(k2 - k3))
            slope += abs(k1)
        self.error = h * bend * bend / (7.5 * (slope + bend + 1e-100))
        return self.can_afford()

    def compare_classic(self) -> bool:
        """True if RK4's result is close enough to the present value."""
        error = 0.0
        for y in self.components:
            error += abs(y.classic - y.value.value)
        self.error = error
        return self.can_afford()

    def can_afford(self) -> bool:
        """As a difference, so that two infinities do not pass."""
        most = (1.0 + self.reserve) * self.tolerated() + self.slack
        return self.spent + self.error - most <= 0.0

    def finish_substep(self, h: float) -> float:
        """Complete a step of DOP853. Returns its error over what is allowed."""
        fifth = 0.0
        third = 0.0
        for y in self.components:
            y.value.value = y.start.value + h * y.combined(WEIGHTS, 0, STAGES)
            fifth += abs(y.combined(FIFTH, 0, STAGES))
            third += abs(y.combined(THIRD, 0, STAGES))
        # The estimate of Hairer, Norsett and Wanner, with the two orders' ratio taken first.
        ratio = third / max(fifth, 1e-300)
        self.error = h * fifth / sqrt(1.0 + 0.01 * ratio * ratio)
        share = self.error / self.allowed()
        rough = fifth > ROUGH * third and self.error > 1e-2 * self.tolerated()
        rough |= h < 2.5e-9  # it cannot be told there, and the substep can hardly shrink
        self.calm = 0 if rough else self.calm + 1
        self.strikes += rough and share > 1e-3
        return share

    def give_way(self, t: float, h: float, interval: float) -> bool:
        """Give a state that chatters enough slack to move on. True the first time that is wide."""
        enough = max(CHATTER_STEP, interval / CHATTER_STEPS)
        if self.calm >= WINDOW:
            self.tighten(0.0)
        elif h > 8.0 * enough:
            self.tighten(1.0 / WIDER)
        if self.tried == 0:
            self.window_start = t
            self.strikes = 0
        self.tried += 1
        if self.tried <= WINDOW:
            return False
        self.tried = 0
        pace = max((t - self.window_start) / WINDOW, 1e-12)
        if self.strikes >= STRIKES and pace < 0.5 * min(enough, interval):
            self.widen(pace)
        elif self.slack == 0.0:
            self.least_pace = 0.0
        return self.slack > WIDE * self.tolerated() and self.flag()

    def widen(self, pace: float) -> None:
        """Only as far as it pays. The error of chatter grows with the step, or with its square for
        what the chattering state drives. A stiff state looks as rough, but its steps never grow.
        """
        if self.least_pace == 0.0:  # one such window may be a hard kink or two
            self.least_pace = pace
            return
        self.least_pace = min(self.least_pace, pace)
        gain = pace / self.least_pace
        least = self.tolerated()
        if self.least_pace < SHORTEST:
            least = max(least, FLOOR)
        self.slack = WIDER * min(self.allowed(), gain * gain * least)

    def tighten(self, factor: float) -> None:
        self.slack *= factor
        if self.slack < self.tolerated():
            self.slack = 0.0
            self.least_pace = 0.0

    def accept_classic(self) -> None:
        self.spent = max(self.spent + self.error - self.allowed(), 0.0)
        if self.slack > 0.0:
            self.tighten(0.9)

    def flag(self) -> bool:
        first = not self.flagged
        self.flagged = True
        return first


def is_finite(variables: All[Variable]) -> bool:
    finite = True
    for variable in variables:
        for y in variable.components:
            finite &= isfinite(y.rate.value) & isfinite(y.value.value)
    return finite
