import pytest

import fswsim
from scheduler import All, Message, Module, field, param, reads_all, writes
from scheduler.declare.message import Flag
from tests.toys import Ramp, mission


class Stage(Message):
    number: int = field()


class Ladder(Module):
    """Goes up a rung whenever the present one's condition holds."""

    rungs: dict[str, str] = param()
    guards: All[Flag] = reads_all()
    out: Stage = writes()

    @classmethod
    def conditions(cls, values):
        return {"guards": {("rungs", name): text for name, text in values["rungs"].items()}}

    @classmethod
    def choices(cls, values):
        return {"out.number": list(values["rungs"])}

    def step(self, t, dt):
        self.out.number += self.guards[self.out.number].holds


def climb(**rungs):
    late = Ramp, {"when": "mode.number == top"}
    return mission("0.6 s", ramp=Ramp, mode=(Ladder, {"rungs": rungs}), late=late)


def test_a_module_is_fed_its_own_conditions_a_period_late_and_its_values_have_names(fly):
    run = fly(
        climb(low="ramp.value > 0.15 m", middle="mode.number == middle", top="ramp.value < 0")
    )
    assert list(run["mode"].number) == ["low"] * 3 + ["middle"] + ["top"] * 3
    assert list(run["late"].t) == [0.4, 0.5, 0.6]
    assert fswsim.replay(run, "mode").difference is None


def test_a_bad_condition_is_named_by_its_key():
    with pytest.raises(fswsim.InputError, match=r"mode\.rungs\.top: 'tip' .* 'top'"):
        fswsim.Mission(climb(top="mode.number == tip")).check()


def test_a_bad_name_of_a_choice_is_laid_to_its_module_and_not_to_a_reader():
    bad = fswsim.load("cubesat").with_values({"mode.states.Idle": []})
    with pytest.raises(fswsim.InputError, match=r"modules\.mode\.states\.Idle: a state's name"):
        bad.check()
