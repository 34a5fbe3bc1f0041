"""The plant from one instant to the next, under the commands that are held in between.

One step of RK4 is taken where that is accurate. Elsewhere the interval is split into substeps of
DOP853. Substeps are no instants: they depend only on the state, and no module steps at them.
"""

from math import inf, sqrt

from scheduler.compiler.primitives import call_step, outlined
from scheduler.declare.fields import pointer, state
from scheduler.declare.layout import All
from scheduler.declare.module import NEVER
from scheduler.declare.record import Record
from scheduler.execute.dispatch import Stage
from scheduler.execute.tableau import COUPLING, NODES, STAGES
from scheduler.execute.variables import Variable, is_finite

MOST_SUBSTEPS = 200_000  # between two instants; a plant that needs more has most likely diverged


class Integrator(Record):
    stages: All[Stage] = pointer()  # each `derivatives`, and then each `second_pass`
    variables: All[Variable] = pointer()
    boundaries: All[Stage] = pointer()  # each `time_to_boundary`
    notify: int = state("", "Address of the Python function that looks at the integrator")
    fixed: bool = state("", "Never split a step")
    warned: bool = state("", "That a fixed step is too long")
    broken: bool = state("", "The equations fail at the present state")
    time: float = state("s", "Of the latest evaluation in a substep")
    stride_ns: int = state("ns", "The length for the next substep; 0 for the whole interval")
    substeps: int = state("", "How many were tried in the last interval")

    def advance(self, start_ns: int, stop_ns: int) -> int:
        """Returns the time reached, which is earlier if a module reached a boundary on the way."""
        if len(self.stages) == 0:
            return stop_ns
        t, h = start_ns / 1e9, (stop_ns - start_ns) / 1e9
        self.substeps = 0
        for stage in self.stages:
            stage.entry.hold_inputs(start_ns)
        if not self.begin(t):
            return self.give_up(start_ns, t)
        limit = self.limit(t)
        if self.broken:
            return start_ns
        # A boundary that is reached at an instant has been seen by its module's step already.
        clear_ns = limit if limit > 0 else NEVER
        if self.classic_step(t, h) and clear_ns >= stop_ns - start_ns:
            self.accept_classic()
            return stop_ns
        return self.refine(start_ns, stop_ns, clear_ns)

    @outlined()
    def evaluate(self, t: float) -> bool:
        """Every module's derivatives at the present states. False if one of them raised."""
        for stage in self.stages:
            if not stage.run(t):
                stage.entry.header.failed = False  # a trial may be wild, and is then rejected
                return False
        return True

    @outlined()
    def begin(self, t: float) -> bool:
        """Take the present states as the start of a step."""
        sound = self.evaluate(t)
        for variable in self.variables:
            variable.begin()
        return sound

    def limit(self, t: float) -> int:
        """In nanoseconds, how long no module can reach a boundary."""
        least = NEVER
        for stage in self.boundaries:
            header = stage.entry.header
            if not header.starting and not self.fixed:
                wake_ns = header.wake_ns
                call_step(stage.function, header, 0.0, 0.0)
                least = min(least, header.wake_ns)
                header.wake_ns = wake_ns
                if header.failed:
                    return self.give_up(0, t)
        return least

    @outlined()
    def classic_step(self, t: float, h: float) -> bool:
        """The classic fourth-order method. True if it is surely accurate."""
        sound = True
        for stage, node in zip((0, 1, 2), (0.5, 0.5, 1.0), strict=True):
            for variable in self.variables:
                for y in variable.components:
                    if stage > 0:
                        y.slope(stage).value = y.rate.value
                    y.value.value = y.start.value + node * h * y.slope(stage).value
            sound &= self.evaluate(t + node * h)
        accurate = sound
        for variable in self.variables:
            accurate &= variable.finish_classic(h)
        self.broken = not sound
        return accurate

    @outlined(fused=False)
    def substep(self, t: float, h: float) -> float:
        """One step of DOP853. Returns its error over what is allowed, or infinity if it failed."""
        self.substeps += 1
        for earlier in range(STAGES - 1):
            stage = earlier + 1
            for variable in self.variables:
                for y in variable.components:
                    y.value.value = y.start.value + h * y.combined(
                        COUPLING, earlier * stage // 2, stage
                    )
            self.time = t + NODES[stage] * h
            if not (self.evaluate(self.time) and is_finite(self.variables)):
                return inf
            for variable in self.variables:
                for y in variable.components:
                    y.slope(stage).value = y.rate.value
        error = 0.0
        for variable in self.variables:
            error = max(error, variable.finish_substep(h))
        return error if is_finite(self.variables) else inf

    @outlined(fused=False)
    def refine(self, start_ns: int, stop_ns: int, clear_ns: int) -> int:
        """RK4's step is in doubt. It stands if a step of higher order bears it out."""
        t, h = start_ns / 1e9, (stop_ns - start_ns) / 1e9
        usable = not self.broken and is_finite(self.variables)
        self.broken = False
        if usable and self.fixed and self.warned:
            return stop_ns
        if not usable and not self.begin_again(t):
            return self.give_up(start_ns, t)
        whole = self.stride_ns == 0 or self.stride_ns >= stop_ns - start_ns
        if usable and (self.fixed or (whole and clear_ns >= stop_ns - start_ns)):
            for variable in self.variables:
                for y in variable.components:
                    y.classic = y.value.value
            error = self.substep(t, h)
            if self.is_borne_out(t):
                self.accept_classic()
                self.classic_step(t, h)  # again, so that it leaves the outputs as it did
                return stop_ns
            self.stride_ns = _next_stride(stop_ns - start_ns, error)
            if error <= 1.0:
                return stop_ns
        return self.split(start_ns, stop_ns, clear_ns)

    def accept_classic(self) -> None:
        self.stride_ns = 0
        for variable in self.variables:
            variable.accept_classic()

    def begin_again(self, t: float) -> bool:
        """After a wild trial. False if the start itself is to blame."""
        for variable in self.variables:
            for y in variable.components:
                y.value.value = y.start.value
        return self.begin(t) and is_finite(self.variables)

    def is_borne_out(self, t: float) -> bool:
        """Whether RK4's result is as good as the substep's. With fixed steps it has to do."""
        agrees = True
        for variable in self.variables:
            if not variable.compare_classic():
                agrees = False
                if self.fixed:
                    variable.flag()
                    self.warned = True
        if self.warned:
            call_step(self.notify, self, t, 0.0)
        return agrees or self.fixed

    def split(self, start_ns: int, stop_ns: int, clear_ns: int) -> int:
        interval = (stop_ns - start_ns) / 1e9
        now = start_ns
        limit = clear_ns
        while now < stop_ns and limit > 0:
            left = stop_ns - now
            count = (left - 1) // (self.stride_ns if self.stride_ns > 0 else left) + 1
            span = min((left - 1) // count + 1, limit)
            error = self.substep(now / 1e9, span / 1e9)
            self.stride_ns = _next_stride(span, error)
            if self.substeps > MOST_SUBSTEPS or (span == 1 and error == inf):
                return self.give_up(now, self.time)
            self.watch(now / 1e9, span / 1e9, interval)
            if error <= 1.0 or span == 1:
                now += span
                if now < stop_ns:
                    if not (self.begin(now / 1e9) and is_finite(self.variables)):
                        return self.give_up(now, now / 1e9)
                    limit = self.limit(now / 1e9)
        return now

    def watch(self, t: float, h: float, interval: float) -> None:
        """Tell Python of a state that is not smooth, the first time."""
        news = False
        for variable in self.variables:
            news |= variable.give_way(t, h, interval)
        if news:
            call_step(self.notify, self, t, 0.0)

    def give_up(self, now: int, t: float) -> int:
        """Python finds the module to blame, from the states as they are."""
        self.broken = True
        call_step(self.notify, self, t, 0.0)
        return now


def _next_stride(span: int, error: float) -> int:
    """The error grows with the eighth power of the step."""
    growth = 0.9 / sqrt(sqrt(sqrt(max(error, 1e-7))))
    return max(int(min(span * max(growth, 0.2), 4e18)), 1)
