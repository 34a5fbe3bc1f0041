import re

import numpy as np
import pytest

import fswsim
from fswsim.api.mission import plan_of
from tests.toys import Ramp, mission


@pytest.fixture
def variant(tmp_path):
    def variant(text):
        path = tmp_path / "variant.toml"
        path.write_text(f'format = 1\nextends = "agile-slew"\n{text}')
        return fswsim.load(path)

    return variant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('duraton = "1 s"', "duraton: unknown key; did you mean 'duration'"),
        ("modules.control.kpp = 1", "modules.control.kpp: .* did you mean 'kp'"),
        ('modules.control.kp = "3 kg"', "modules.control.kp.*: 'kg' is the wrong kind.*'N m/rad'"),
        ('modules.control.type = "QuaternionFeedbak"', "did you mean 'QuaternionFeedback'"),
        ('modules.control.type = "mine.Law"', "put mine.py beside the mission"),
        ('modules.control.task = "flite"', "control.task: no such task; did you mean 'flight'"),
        ("shared.inertia = [1, 1, 3]", "shared.inertia: is impossible.*sum of the other two"),
        ("modules.body.inertia = [[2, 1, 0], [0, 2, 0], [0, 0, 2]]", "inertia: must be symmetric"),
        ("shared.cluster.skew = 54.7", 'shared.cluster.skew: an angle .* "54.7 deg"'),
        ('shared.cluster.skwe = "1 deg"', "shared.cluster.skwe: .* did you mean 'skew'"),
        ('shared.inertai = "1 kg m^2"', "shared.inertai: nothing refers .* did you mean 'inertia'"),
        ('modules.body.inertia = "$inertai"', "modules.body.inertia: .* did you mean 'inertia'"),
        ('modules.cmgs.gimbal_angle = "[1, 2, 3] deg"', "gimbal_angle: has 3 values for 4 cmgs"),
        ('modules.orbit.position = "[7,000, 0, 0] km"', "position: .* no separator of thousands"),
        ("modules.orbit.mass = -1", "modules.orbit.mass: must be greater than 0 kg"),
        ("modules.body.attitude = [1, 1, 0, 0]", "attitude: a quaternion's length must be 1"),
        ('modules.steering.null_motion = "alway"', "did you mean 'always'"),
        ("modules.steering.wheel_mode = 1", "wheel_mode: expected a valid boolean"),
        ('tasks.flight.rate = "0 Hz"', "tasks.flight.rate: must be greater than 0"),
        (
            "tasks.flight = { period = 1, rate = 1 }",
            "tasks.flight: give exactly one of rate and period",
        ),
        ('record.cmgg = "1 Hz"', "record.cmgg: .* did you mean 'cmg"),
        ('metrics.final_error.of = "error.angel"', "final_error.of: .* did you mean 'angle'"),
        ('checks.momentum_conserved.at_most = "1 m"', "at_most: 'm' is the wrong kind"),
        ("events.e = { at = 1, set.control.kpp = 1 }", "events.e.set.control.kpp: .* 'kp'"),
        ('events.e = { when = "error.angle < 3" }', "events.e.when: an angle"),
        ('remove = ["modules.contrl"]', "remove: .* did you mean 'control'"),
        ("[modules.body", "not valid TOML.*line 3|end of document"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_fix(variant, text, message):
    with pytest.raises(fswsim.InputError) as failure:
        variant(text).check()
    assert failure.value.source.endswith("variant.toml")
    assert re.search(message, str(failure.value))


def test_a_file_needs_its_format_and_cannot_extend_itself(tmp_path):
    path = tmp_path / "m.toml"
    for text, cause in [("", "format = 1"), ("format = 2", "reads format 1"),
                        ('format = 1\nextends = "m.toml"', "extends itself")]:  # fmt: skip
        path.write_text(text)
        with pytest.raises(fswsim.InputError, match=cause):
            fswsim.load(path)


def test_a_shared_value_can_be_set_apart(variant):
    modules = plan_of(variant('modules.steering.cluster.skew = "50 deg"')).assembly.modules
    skews = [np.degrees(modules[name].cluster.skew) for name in ("cmgs", "steering")]
    assert skews == pytest.approx([54.7, 50])
    assert modules["steering"].cluster.Iw == (0.11,) * 4


def test_one_line_changes_a_modules_type(variant):
    plan = plan_of(variant('modules.steering.type = "WeightedSteering"'))
    steering = plan.resolved["modules"]["steering"]
    assert "cluster" in steering
    assert "parking_set" not in steering


def test_any_number_of_units_flies(variant, fly):
    text = """
    shared.cluster.faces = 5
    modules.cmgs.gimbal_angle = "0 deg"
    modules.steering.type = "WeightedSteering"
    """
    run = fly(variant(text))
    assert "wheel_speed_5" in run["cmg"]
    assert run.metrics["final_error"] < 1e-8


def test_events_act_at_their_time_or_after_their_condition(fly):
    events = {
        "steeper": {"at": "0.3 s", "set": {"ramp": {"slope": "2 m/s"}}},
        "flat": {"when": "ramp.value >= 1 m", "set": {"ramp.slope": 0}},
        "stop": {"at": "0.8 s", "end": True},
    }
    run = fly(mission(ramp=Ramp, events=events))
    assert np.allclose(run["ramp"].value, [0, 0.1, 0.2, 0.6, 0.8, 1, 0, 0, 0])
    assert run["events"][["t", "name"]].values.tolist() == [
        [0.3, "steeper"],
        [0.5, "flat"],
        [0.8, "stop"],
    ]
    assert run.status == "complete"


def test_a_step_too_long_for_a_gain_or_a_time_constant_draws_a_warning(variant):
    slow = 'tasks.flight.rate = "0.4 Hz"\nmodules.cmgs.spin_down_time = "1 ms"'
    warned = [w.partition(";")[0].split()[-1] for w in variant(slow).check() if "too long" in w]
    assert sorted(warned) == ["kd", "null_gain", "spin_down_time"]


def test_a_key_that_acts_while_reading_cannot_be_set(variant):
    with pytest.raises(fswsim.InputError, match="write it in one"):
        variant("").with_values({"extends": "peer-slew"})
