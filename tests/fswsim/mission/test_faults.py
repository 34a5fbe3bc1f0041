import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fswsim
from scheduler import Each, Message, Module, field, param, reads, writes
from tests.toys import Cart, Echo, Pulse, Push, Ramp, Sample, Watch, mission

WINDOW = {"at": "0.3 s", "lasting": "0.3 s"}


class Spring(Module):
    position: Sample = reads()
    out: Push = writes()

    def derivatives(self, t):
        self.out.value = 1.0 - self.position.value


class Bank(Module):
    levels: Each[float] = param("m", per="units")
    out: Sample = writes()

    def step(self, t, dt):
        self.out.value = self.levels.sum()


def watched(duration="1 s", **faults):
    return mission(
        duration, ramp=Ramp, watch=(Watch, {"inputs": {"source": "ramp"}}), faults=faults
    )


@pytest.mark.parametrize(
    ("fault", "seen", "ages"),
    [
        ({"type": "stuck"}, [0.2, 0.2, 0.2, 0.6], [0, 0, 0, 0]),
        ({"type": "stuck", "value": "7 cm"}, [0.07, 0.07, 0.07, 0.6], [0, 0, 0, 0]),
        ({"type": "bias", "value": "1 km"}, [1000.3, 1000.4, 1000.5, 0.6], [0, 0, 0, 0]),
        ({"type": "scale", "value": "50 %"}, [0.15, 0.2, 0.25, 0.6], [0, 0, 0, 0]),
        ({"type": "dropout"}, [0.2, 0.2, 0.2, 0.6], [0.1, 0.2, 0.3, 0]),
        ({"type": "delay", "value": "0.2 s"}, [0.2, 0.2, 0.3, 0.4], [0.1, 0.2, 0.2, 0.2]),
    ],
)
def test_readers_see_the_fault_while_it_lasts_and_the_topic_stays_true(fly, fault, seen, ages):
    run = fly(watched(bad={"of": "ramp", **WINDOW, **fault}))
    assert np.allclose(run["watch"].value, [0, 0.1, 0.2, *seen, 0.7, 0.8, 0.9, 1])
    assert np.allclose(run["watch"].age, [0, 0, 0, *ages, 0, 0, 0, 0])
    assert np.array_equal(run["ramp"].value, run["ramp"].t)
    assert run["fault_bad"].value.isin(run["watch"].value).all()
    logged = run["events"][["t", "source", "name"]].to_numpy().tolist()
    assert logged == [[0.3, "fault", "bad"], [0.6, "fault", "bad_ended"]]


def test_noise_and_losses_have_the_size_asked_for(fly):
    noise = {"type": "noise", "of": "ramp.value", "value": "2 m", "at": 0}
    loss = {"type": "dropout", "of": "ramp", "value": "30 %", "at": 0}
    seen = fly(watched("1000 s", a=noise, b=loss))["watch"]
    assert seen.new.mean() == pytest.approx(0.7, abs=0.02)
    assert (seen.value - seen.t)[seen.new].std() == pytest.approx(2, rel=0.03)


def test_a_condition_starts_a_fault_for_the_readers_named(fly):
    fault = {"type": "stuck", "of": "ramp", "when": "ramp.value > 0.45 m", "readers": ["watch"]}
    table = watched(bad=fault)
    table["modules"]["other"] = table["modules"]["watch"]
    run = fly(table)
    assert (run["watch"].value.iloc[-1], run["other"].value.iloc[-1]) == (0.5, 1.0)


def test_a_fault_within_the_plant_acts_at_every_stage_and_costs_no_bit_before(fly):
    weak = {"type": "scale", "of": "spring", "value": 0.5, "at": "1 s"}
    sound = fly(mission("2 s", cart=Cart, spring=Spring))["cart"].value
    faulty = fly(mission("2 s", cart=Cart, spring=Spring, faults={"weak": weak}))["cart"].value
    assert faulty[:11].equals(sound[:11])
    assert faulty.iloc[-1] == pytest.approx(1 - np.exp(-1.5), abs=1e-6)


def test_an_attitude_is_biased_by_a_rotation_in_body_axes(fly):
    fault = {"type": "bias", "of": "navigation.q", "value": "[0, 2, 0] deg", "at": "10 s"}
    changes = {"faults.tilt": fault, "record.navigation": True}
    run = fly(fswsim.load("agile-slew").with_values(changes), duration="12 s")
    true, seen = (
        Rotation.from_quat(run[topic].filter(like="q_").iloc[-1].to_list(), scalar_first=True)
        for topic in ("navigation", "fault_tilt")
    )
    assert np.allclose((true.inv() * seen).as_rotvec(degrees=True), [0, 2, 0])


def test_a_stopped_task_leaves_its_outputs_and_keeps_its_state(fly):
    tasks, faults = {"cpu": {"rate": "10 Hz"}}, {"hang": {"stop": "cpu", **WINDOW}}
    table = mission(
        tasks=tasks, faults=faults, ramp=Ramp, echo=(Echo, {"task": "cpu"}),
        watch=(Watch, {"inputs": {"source": "echo"}}),
    )  # fmt: skip
    seen = fly(table)["watch"]
    assert seen.usable.all()
    assert list(seen.value // 1000) == [1, 2, 3, 3, 3, 3, 4, 5, 6, 7, 8]


def test_overlapping_faults_on_single_units_are_each_undone(fly):
    faults = {
        "a": {"set": {"bank.levels_2": "10 m"}, "at": "0.1 s", "lasting": "0.3 s"},
        "b": {"set": {"bank.levels_2": "20 m"}, "at": "0.2 s", "lasting": "0.4 s"},
        "c": {"set": {"bank.levels_1": "100 m"}, "at": "0.5 s"},
    }
    run = fly(mission("0.7 s", bank=(Bank, {"levels": [1, 2]}), faults=faults))
    assert list(run["bank"].value) == [3, 11, 21, 21, 21, 120, 102, 102]


def test_events_are_counted_and_timed():
    metrics = {
        "ends": {"reduce": "count", "of": "pulse.ended"},
        "early": {"reduce": "count", "of": "pulse.*", "to": "0.4 s"},
        "latency": {"reduce": "first_time", "of": "pulse.ended", "from": "0.3 s"},
        "never": {"reduce": "first_time", "of": "pulse.ended", "from": "0.6 s"},
        "faults": {"reduce": "count", "of": "fault.late"},
    }
    checks = {"a": {"metric": "ends", "at_least": 1}, "b": {"metric": "never", "at_most": "1 s"}}
    table = mission(
        pulse=(Pulse, {"start": 0, "stop": 0.55}), metrics=metrics, checks=checks,
        faults={"late": {"disable": ["pulse"], "at": "0.9 s"}},
    )  # fmt: skip
    run = fswsim.Mission(table).start().finish()
    assert run.metrics == {"ends": 1, "early": 0, "latency": 0.25, "never": None, "faults": 1}
    assert run.checks == {"a": "passed", "b": "failed"}
    short = fswsim.Mission(table).start(duration="0.2 s").finish()
    assert short.passed
    assert set(short.checks.values()) == {"not evaluated"}


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"type": "bias", "of": "rump", "value": 1}, "bad.of: no topic .* 'ramp'"),
        ({"type": "bias", "of": "ramp"}, "bad.value: this key is missing"),
        ({"type": "bias", "of": "ramp", "value": "1 kg"}, "bad.value: 'kg' is the wrong kind"),
        ({"type": "bias", "of": "ramp", "value": [1, 2]}, "expected one value or 1, not 2"),
        ({"type": "bias", "of": "watch", "value": 1}, "name one field"),
        ({"type": "noise", "of": "watch.usable", "value": 1}, "can only be stuck"),
        ({"type": "dropout", "of": "ramp.value"}, "whole messages"),
        ({"type": "dropout", "of": "watch"}, "no module would see"),
        ({"type": "stuck", "of": "ramp", "readers": ["ramp"]}, "does not read"),
        ({"stop": "mane"}, "did you mean 'main'"),
        ({"stop": "main", "of": "ramp"}, "bad.of: only a fault with a `type`"),
        ({}, "exactly one of type, set, disable and stop"),
    ],
)
def test_a_fault_that_could_not_act_is_refused(fault, message):
    with pytest.raises(fswsim.InputError, match=message):
        fswsim.Mission(watched(bad={"at": 0, **fault})).check()


def test_the_devices_of_a_bundled_mission_fail_one_unit_at_a_time():
    faults = {
        "faults.jam": {"at": "5 s", "set": {"cmgs.gimbal_stuck_2": True}},
        "faults.dead": {"at": "5 s", "set": {"cmgs.wheel_failed_3": True}},
    }
    flight = fswsim.load("agile-slew").with_values(faults).start()
    flight.advance("6 s")
    before = flight["cmg"].gimbal_angle
    flight.advance("15 s")
    assert list(np.isclose(before, flight["cmg"].gimbal_angle)) == [False, True, False, False]
    assert list(np.less(flight["cmg"].wheel_speed, 570)) == [False, False, True, False]


def test_a_thruster_sticks_open_for_as_long_as_its_fault_lasts():
    fault = {"at": "15 s", "lasting": "0.5 s", "set": {"thrusters.stuck_open_1": True}}
    nominal = fswsim.load("spin-reorientation")
    faulty = nominal.with_values({"faults.leak": fault})
    used = [mission.start().finish().metrics["propellant_used"] for mission in (nominal, faulty)]
    assert used[1] - used[0] == pytest.approx(0.5 * 20 / (220 * 9.80665))


def test_a_battery_loses_capacity():
    fault = {"at": "10 s", "set": {"battery.capacity_lost": "30 %"}}
    flight = fswsim.load("hybrid-power").with_values({"faults.cells": fault}).start()
    flight.advance("11 s")
    assert flight["battery"].capacity == pytest.approx(0.7 * 1500 * 3600)


def test_a_bias_in_celsius_is_not_taken_for_273_kelvin_more():
    class Heat(Message):
        value: float = field("K")

    class Stove(Ramp):
        out: Heat = writes()

    class Thermometer(Watch):
        source: Heat = reads()

    warm = {"type": "bias", "of": "stove", "value": "5 degC", "at": 0}
    with pytest.raises(fswsim.InputError, match=r"warm\.value: .* difference of temperatures"):
        fswsim.Mission(mission(stove=Stove, watch=Thermometer, faults={"warm": warm})).check()
