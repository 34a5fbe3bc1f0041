"""Data: instruments make it, a store holds it, and radios send it down."""

from collections.abc import Iterable, Mapping
from math import inf, pi

from plant.constants import BOLTZMANN, LIGHT_SPEED
from plant.messages import BusState, DataFlow, DataLedger, Downlink, LoadState, StationView
from plant.power.loads import Outlet
from scheduler import (
    All,
    Event,
    Group,
    InputError,
    Module,
    event,
    param,
    reads,
    reads_all,
    state,
    writes,
)

SAMPLED = "with a task it sees a contact's edges only at its ticks; leave the task out"


class DataDevice(Outlet):
    """A load that may also fly in a mission without a power bus."""

    power: float = param("W", "Drawn while it works", default=0.0, ge=0)
    standby: float = param("W", "Drawn otherwise", default=0.0, ge=0)
    bus: BusState = reads("Without one, it always has power", optional=True, held=True)

    def advise(self, modules: Mapping[str, Module]) -> Iterable[str]:
        if not any(isinstance(m, DataStore) for m in self.context.aboard(modules).values()):
            yield "there is no DataStore aboard, so its data is not counted"

    def works(self, t: float, wanted: bool, draw: LoadState) -> bool:
        demand = self.power if wanted else self.standby
        draw.powered = powered = self.is_powered(t, demand)
        draw.power = demand if powered else 0.0
        return wanted and powered


class Instrument(DataDevice):
    """Makes data at a steady rate while it is on and has power.

    It is on for the first `duty_cycle` of each `period`, with exact edges. To switch it by a
    command, by sunlight or by place, give it a `when`; while that is false it draws nothing.
    """

    data_rate: float = param("bit/s", "While it is on, after any compression", ge=0)
    duty_cycle: float = param("", "The share of each period that it is on", default=1.0, ge=0, le=1)
    period: float = param("s", "Of the duty cycle", default=60.0, ge=1e-3)
    data: DataFlow = writes()
    draw: LoadState = writes()

    def step(self, t: float, dt: float) -> None:
        period_ns = round(self.period * 1e9)
        phase_ns, on_ns = self.header.now_ns % period_ns, round(self.duty_cycle * period_ns)
        on = phase_ns < on_ns
        self.data.rate = self.data_rate if self.works(t, on, self.draw) else 0.0
        if 0 < on_ns < period_ns:
            self.header.wake_ns = self.header.now_ns - phase_ns + (on_ns if on else period_ns)


class LinkBudget(Group):
    """The data rate R at which a link closes over a range d, with each decibel value as a ratio.

    R = EIRP (G/T) (c / (4 pi d f))^2 / (k losses (Eb/N0) margin)
    """

    frequency: float = param("Hz", "Of the carrier", gt=0)
    eirp: float = param("W", 'Transmit power times antenna gain, as in "3 dBW"', gt=0)
    g_over_t: float = param("dB/K", "The station's gain over its noise temperature", ge=-99, le=99)
    eb_n0: float = param("dB", "What the modulation and coding need", ge=-1.6, le=99)
    losses: float = param("dB", "All but that of free space", default=0.0, ge=0, le=99)
    margin: float = param("dB", "To be kept in hand", default=3.0, ge=0, le=99)

    def rate_at(self, distance: float) -> float:
        gain = 10.0 ** ((self.g_over_t - self.losses - self.eb_n0 - self.margin) / 10)
        spreading = (LIGHT_SPEED / (4 * pi * distance * self.frequency)) ** 2
        return float(self.eirp * gain * spreading / BOLTZMANN)


class Radio(DataDevice):
    """Sends to the nearest station that sees the spacecraft, while it has power. It needs no task.

    It sends at `data_rate`, or with a `link` at the rate that the budget allows, up to that. It
    transmits through each contact, with or without data. The antenna's gain is the same in all
    directions, and a station can serve any number of spacecraft at once.
    """

    triggered = True

    data_rate: float = param("bit/s", "Of useful data; with a link budget, the greatest", gt=0)
    link: LinkBudget | None = param("", "Makes the rate follow the range", default=None)
    least_data_rate: float = param(
        "bit/s", "It is silent while the link allows less than this", default=0.0, ge=0
    )
    stations: All[StationView] = reads_all(
        "It sends to the nearest of those that see the spacecraft"
    )
    downlink: Downlink = writes()
    draw: LoadState = writes()

    rate_at_a_metre: float = state("bit/s", "By the link budget; zero without one")

    def validate(self) -> None:
        if self.least_data_rate > self.data_rate:
            raise InputError("cannot be above data_rate", ("least_data_rate",))

    def setup(self) -> None:
        if not self.stations:
            cause = "there is no station to send to; add a GroundStation beside it, or name one"
            raise InputError(cause, ("inputs", "stations"))
        self.rate_at_a_metre = self.link.rate_at(1.0) if self.link else 0.0

    def advise(self, modules: Mapping[str, Module]) -> Iterable[str]:
        yield from super().advise(modules)
        if self.context.period:
            yield SAMPLED

    def step(self, t: float, dt: float) -> None:
        distance = inf
        for station in self.stations:
            if station.valid and station.visible:
                distance = min(distance, station.range)
        rate = self.data_rate
        if self.rate_at_a_metre > 0:
            rate = min(rate, self.rate_at_a_metre / (distance * distance))
        wanted = distance < inf and rate >= self.least_data_rate
        self.downlink.rate = rate if self.works(t, wanted, self.draw) else 0.0


class DataStore(Module):
    """Holds what the instruments make until a radio sends it. It needs no task.

    What comes while it is full is lost. Rates hold between messages, and it fills and empties at
    the exact time. While it is suspended it keeps what it has, and counts nothing.
    """

    triggered = True

    capacity: float = param("bit", "The most that it holds; further data is lost", gt=0)
    initial: float = param("bit", "What it holds at the start", default=0.0, ge=0)
    instruments: All[DataFlow] = reads_all()
    radios: All[Downlink] = reads_all()
    ledger: DataLedger = writes()
    full: Event = event("The store is full, and data is being lost", level="warning")

    making: float = state("bit/s", "Since the last step")
    sending: float = state("bit/s", "What the radios could, since the last step")
    since: float = state("s")
    warned: bool = state("", "Since it last had room")

    def setup(self) -> None:
        if self.initial > self.capacity:
            raise InputError("cannot be above capacity", ("initial",))
        self.ledger.made = self.ledger.stored = self.initial
        self.ledger.fill = self.initial / self.capacity

    def advise(self, modules: Mapping[str, Module]) -> Iterable[str]:
        aboard = self.context.aboard(modules).values()
        stores = [store for store in aboard if isinstance(store, DataStore)]
        devices = [device for device in aboard if isinstance(device, DataDevice)]
        if stores[1:] and sum(len(s.instruments) + len(s.radios) for s in stores) > len(devices):
            yield "it shares a device with another store; name inputs.instruments and inputs.radios"
        if self.context.period:
            yield SAMPLED

    def reset(self) -> None:
        self.making, self.sending = 0.0, 0.0

    def step(self, t: float, dt: float) -> None:
        self.book(t - self.since)
        self.since = t
        self.making, self.sending = 0.0, 0.0
        for instrument in self.instruments:
            self.making += instrument.rate if instrument.valid else 0.0
        for radio in self.radios:
            self.sending += radio.rate if radio.valid else 0.0
        net, stored = self.making - self.sending, self.ledger.stored
        room = self.capacity - stored
        if room == 0 and net > 0 and not self.warned:
            self.full.emit()
        self.warned = room == 0 and (self.warned or net > 0)
        if net > 0 and room > 0:
            self.wake_at(t + room / net)
        elif net < 0 and stored > 0:
            self.wake_at(t - stored / net)
        else:
            self.wake_at(inf)

    def book(self, span: float) -> None:
        ledger, made = self.ledger, self.making * span
        sent = min(self.sending * span, ledger.stored + made)
        held = ledger.stored + made - sent
        ledger.stored = min(held, self.capacity)
        ledger.made += made
        ledger.sent += sent
        ledger.lost += held - ledger.stored
        ledger.fill = ledger.stored / self.capacity
