"""Small power systems for tests."""

from plant.messages import PowerDraw, PowerSupply
from scheduler import Module, Random, param, state, writes
from tests.toys import mission

WH = 3600.0
PACK = {"series": 14, "parallel": 33}
THERMAL = {"heat_capacity": "10 kJ/K", "conductance": "2 W/K"}
BUCKET = {"capacity": "1500 Wh", "efficiency": 0.85}


class Erratic(Module):
    """A source and a load that jump to new random levels at random times."""

    most_supply: float = param("W", default=5000.0)
    most_demand: float = param("W", default=5000.0)
    hold: float = param("s", "On average", default=200.0)
    random: Random = state()
    supply: PowerSupply = writes()
    draw: PowerDraw = writes()

    def step(self, t, dt):
        if t == 0 or self.random.uniform() < dt / self.hold:
            self.supply.power = self.most_supply * self.random.uniform()
            self.draw.power = self.most_demand * self.random.uniform()


def bucket(soc, **keys):
    return "BucketBattery", {**BUCKET, "soc": soc, **keys}


def circuit(soc, **keys):
    return "CircuitBattery", {"pack": PACK, "thermal": THERMAL, "soc": soc, **keys}


def load(power, **keys):
    return "ConstantLoad", {"power": power, **keys}


def array(power, start=0, end=1e9):
    return "ScheduledArray", {"power": power, "sunlit": {"windows": [{"start": start, "end": end}]}}


def system(duration, rate="1 Hz", **sections):
    return mission(duration, rate, bus=("PowerBus", {}), **sections)


def managed(duration, soc=0.6, energy="700 Wh", split=None, **sections):
    """A bucket and energy-only wheels under the distributor."""
    wheels = {"capacity": "1700 Wh", "energy": energy, "efficiency": 0.9}
    band = {"least_soc": 0.5, "greatest_soc": 0.8, "wheel_efficiency": 0.9}
    parts = {
        "battery": bucket(soc),
        "wheels": ("EnergyOnlyFlywheels", wheels),
        "bus_meter": ("BusMeter", {}),
        "meter": ("BatteryMeter", {}),
        "charge": ("BucketGauge", {**BUCKET, "soc": soc}),
        "split": ("PowerDistributor", band | (split or {})),
    }
    return system(duration, **(parts | sections))


def logged(run):
    """Each event as (source, name), with its first time."""
    events = run["events"] if "events" in run.topics else None
    return {} if events is None else events.groupby(["source", "name"]).t.min().to_dict()
