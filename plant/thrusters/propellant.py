"""The tank, and the accounts of what was spent."""

from collections.abc import Iterator, Mapping
from math import inf, sqrt

from fsw.messages import MassEstimate
from plant.messages import DeltaV, OrbitState, PropellantFlow, TankState, TotalThrust
from scheduler import All, Event, Module, event, param, rate_of, reads, reads_all, state, writes


class PropellantTank(Module):
    """Propellant for any sets of thrusters. The step is split at the moment when it runs dry.

    It feeds every set on its spacecraft; with several tanks, name each one's `inputs.flows`.
    """

    propellant: float = param("kg", "At the start; it is part of the orbit's mass", ge=0)
    flows: All[PropellantFlow] = reads_all()
    tank: TankState = writes()
    emptied: Event = event("The tank is empty", level="warning")

    change: float = rate_of("tank.propellant")
    empty: bool = state()

    def setup(self) -> None:
        self.tank.propellant = self.propellant

    def advise(self, modules: Mapping[str, Module]) -> Iterator[str]:
        for name, module in self.context.aboard(modules).items():
            orbit = getattr(module, "state", None)
            if isinstance(orbit, OrbitState) and orbit.mass <= self.tank.propellant:
                yield f"it holds no less than the whole mass of '{name}', which must include it"

    def derivatives(self, t: float) -> None:
        self.change = 0.0
        for flow in self.flows:
            self.change -= flow.rate

    def step(self, t: float, dt: float) -> None:
        left, rate, growth = self.tank.propellant, 0.0, 0.0
        if left <= 0 and not self.empty:
            self.tank.propellant, self.empty = 0.0, True
            self.emptied.emit()
        for flow in self.flows:
            rate, growth = rate + flow.rate, growth + flow.growth
        # left = rate s + growth s^2 / 2, and a nanosecond more so that none is left.
        square = rate * rate + 2.0 * growth * left
        drains = left > 0 and square > 0
        self.wake_at(t + 2.0 * left / (rate + sqrt(square)) + 1e-9 if drains else inf)


class DeltaVMeter(Module):
    """The delta-v of a set of thrusters: the integrals of |sum F_i| / m and of sum |F_i| / m."""

    thrusters: TotalThrust = reads()
    orbit: OrbitState = reads()
    spent: DeltaV = writes()

    vector_rate: float = rate_of("spent.vector")
    total_rate: float = rate_of("spent.total")

    def derivatives(self, t: float) -> None:
        self.vector_rate = self.spent.acceleration = self.thrusters.force.norm() / self.orbit.mass
        self.total_rate = self.thrusters.total / self.orbit.mass


class IdealMassSensor(Module):
    """The true mass, as perfect bookkeeping of propellant would give it."""

    truth: OrbitState = reads()
    reading: MassEstimate = writes()

    def step(self, t: float, dt: float) -> None:
        self.reading.mass = self.truth.mass
