import numpy as np
import pytest

import fswsim
from fsw.models.earth.gravity import Geopotential
from fsw.models.earth.solar_time import pole_of_date
from fsw.models.orbits.elements import to_elements
from fsw.models.orbits.mean import to_mean
from fswsim import InputError
from plant.messages import OrbitState
from scheduler import All, Module, reads_all, state
from validation.earth import EPOCH, MU

ONE = """
format = 1
duration = "20 s"
epoch = 2026-03-20T12:00:00Z
tasks.main.period = "10 s"
record = { orbit = true }
shared.elements.semi_major_axis = "7000 km"
shared.elements.inclination = "56 deg"
shared.elements.ascending_node = "5 deg"
shared.elements.true_anomaly = "7 deg"
events.off = { when = "orbit.mass > 4.5 kg", disable = ["gravity"] }
metrics.mass = { reduce = "final", of = "orbit.mass" }
metrics.offs = { reduce = "count", of = "mission.off" }
metrics.sun = { reduce = "final", of = "sky.sun" }
checks.light = { metric = "mass", at_most = "4.5 kg" }

[modules]
sky = { type = "Ephemeris", task = "main" }
orbit = { type = "Orbit", task = "main", mass = "4 kg", elements = "$elements" }
gravity = { type = "PointMassGravity", task = "main" }
"""
MEMBERS = [f"sat_{plane}_{slot}" for plane in (1, 2, 3) for slot in (1, 2)]


class Census(Module):
    orbits: All[OrbitState] = reads_all()
    count: int = state()

    def step(self, t, dt):
        assert len(self.orbits) == 6


@pytest.fixture
def six(tmp_path):
    (tmp_path / "one.toml").write_text(ONE)
    walker = 'constellations.sat = { satellites = 6, planes = 3, phasing = 1, common = ["sky"] }'
    (tmp_path / "six.toml").write_text(f'format = 1\nextends = "one.toml"\n{walker}')
    return fswsim.load(tmp_path / "six.toml")


def starts(mission):
    flight = mission.start(compiled=False)
    return [(flight[f"{m}.orbit"].position, flight[f"{m}.orbit"].velocity) for m in MEMBERS]


@pytest.mark.parametrize(("pattern", "spacing"), [("delta", 120), ("star", 60)])
def test_the_satellites_stand_in_walkers_pattern(six, pattern, spacing):
    motions = starts(six.with_values({"constellations.sat.pattern": pattern}))
    elements = np.array([to_elements(r, v, MU) for r, v in motions])
    assert np.degrees(elements[:, 3]) - 5 == pytest.approx(
        np.repeat([0, 1, 2], 2) * spacing, abs=1e-9
    )
    assert np.degrees(elements[:, 5]) - 7 == pytest.approx([0, 180, 60, 240, 120, 300], abs=1e-9)


def test_under_j2_all_have_the_same_period(six):
    motions = starts(six.with_values({"gravity.type": "ZonalGravity"}))
    axes = [to_mean(r, v, Geopotential(), pole_of_date(EPOCH)).semi_major_axis for r, v in motions]
    assert np.ptp(axes) < 50  # equal osculating axes would make it 10 km


def test_each_member_has_the_bases_events_metrics_and_checks(six, tmp_path):
    census = {"type": Census, "task": "main", "inputs": {"orbits": "orbit"}}
    changes = {
        "sat_2_1.orbit.mass": "5 kg",
        "record.sat_3_2.orbit": False,
        "modules.census": census,
        "constellations.sat.common": ["sky", "census"],
    }
    run = six.with_values(changes).run(tmp_path / "run", compiled=False)
    assert run.status == "complete"
    assert run.checks == {f"{m}_light": "failed" if m == "sat_2_1" else "passed" for m in MEMBERS}
    assert [run.metrics[f"{m}_offs"] for m in MEMBERS] == [0, 0, 1, 0, 0, 0]
    assert "sun" in run.metrics
    assert {*run.topics} - {"events"} == {f"{m}.orbit" for m in MEMBERS[:-1]}


def test_a_spacecraft_is_copied_and_its_run_restarts(tmp_path):
    orbit = {"type": "Orbit", "task": "main", "mass": 1}
    orbit["elements"] = {"altitude": "500 km", "inclination": "50 deg"}
    table = {
        "duration": 1,
        "tasks": {"main": {"period": 1}},
        "spacecraft": {"a": {"modules": {"orbit": orbit}}, "b": {"modules": {"orbit": orbit}}},
        "constellations": {name: {"satellites": 2, "planes": 1} for name in "ab"},
        "metrics": {"x": {"reduce": "final", "of": "a.orbit.position_x"}},
    }
    first = fswsim.Mission(table).run(tmp_path / "run", compiled=False).metrics
    assert first["a_1_1_x"] == pytest.approx(-first["a_1_2_x"])
    assert fswsim.resume(tmp_path / "run", restart=True).finish().metrics == first


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constellations.sat.planes": 4}, "planes: 6 satellites do not divide among 4"),
        ({"constellations.sat.phasing": 3}, "phasing: must be less than"),
        ({"constellations.sat.satellites": 18000}, "at most 20000 modules"),
        ({"constellations.sat.common": ["skye"]}, "did you mean 'sky'"),
        ({"constellations.sat.common": ["orbit"]}, "has an orbit with elements"),
        ({"sat_4_1.orbit.mass": 1}, "they run from sat_1_1 to sat_3_2"),
        ({"orbit.position": [7e6, 0, 0]}, "position: all the satellites .* would start here"),
    ],
)
def test_a_bad_constellation_is_refused(six, changes, message):
    with pytest.raises(InputError, match=message):
        six.with_values(changes).check()


def test_the_end_of_a_copied_fault_is_counted_for_each_member(six):
    fault = {"at": 0, "lasting": 5, "disable": ["gravity"]}
    ends = {"reduce": "count", "of": "fault.cut_ended"}
    run = six.with_values({"faults.cut": fault, "metrics.ends": ends}).run(False, compiled=False)
    assert [run.metrics[f"{m}_ends"] for m in MEMBERS] == [1] * 6


@pytest.mark.parametrize("change", [{"sat_2_1.gravty.mu": 1}, {"sat_2_1": {"gravty": {"mu": 1}}}])
def test_an_event_that_misspells_a_members_module_is_told_which(six, change):
    with pytest.raises(InputError, match=r"did you mean 'sat_2_1\.gravity'"):
        six.with_values({"events.e": {"at": 0, "set": change}}).check()
