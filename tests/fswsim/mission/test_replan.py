"""A plan that is taken back to its start must fly as one that is made afresh."""

import numpy as np
import pytest

import fswsim
from fswsim.api.mission import plan_of
from fswsim.campaign.design.cases import read_design
from fswsim.campaign.workers.bundle import Bundler
from fswsim.mission import replan
from fswsim.mission.plan import make_plan
from fswsim.mission.replan import Replanner
from fswsim.simulation.flight import Flight
from scheduler import InputError, Module, Random, param, state, writes
from tests.toys import Ramp, Sample, mission


@pytest.fixture
def afresh(monkeypatch):
    """The documents for which a replanner has made a whole plan."""
    made = []

    def counted(document, **options):
        made.append(document)
        return make_plan(document, **options)

    monkeypatch.setattr(replan, "make_plan", counted)
    return made


def flown(plan, compiled=True):
    flight = Flight(plan, None, compiled=compiled)
    summary = flight.finish().summary
    return summary, flight.checkpointer.inventory.copy().tolist()


@pytest.mark.parametrize(
    ("name", "duration"),
    [
        ("agile-slew", "90 s"),
        ("cubesat", "60 s"),
        ("day-in-the-life", "60 s"),
        ("flexible-slew", "10 s"),
        ("sloshing-burn", "10 s"),
    ],
)
def test_the_cases_of_a_bundled_campaign_keep_their_bits(name, duration, afresh, tmp_path):
    nominal = plan_of(fswsim.load(name).with_values({"duration": duration}), record=False)
    design = read_design(nominal)
    bundler = Bundler(design.base(nominal.document))
    bundler.bundle.write_files(tmp_path)
    replanner = Replanner()
    for case in design.cases(3, seed=1):
        values = [(key, bundler.packed(value)) for key, value in case.values]
        document = bundler.bundle.case(tmp_path, case.seed, values)
        found = flown(replanner.plan(document))
    assert len(afresh) == 1
    assert found == flown(make_plan(document, record=False, described=False))


class Spender(Module):
    """It uses up a parameter, and keeps state that it does not declare."""

    compiled = False
    purse: list = param()
    scale: float = param(gt=0)
    random: Random = state()
    out: Sample = writes()

    def setup(self):
        self.spent = 0.0

    def step(self, t, dt):
        self.spent += self.purse.pop() if self.purse else self.random.normal()
        self.out.value = self.scale * self.spent


def toy(**changes):
    table = mission(
        spender=(Spender, {"purse": [1, 2], "scale": 1.0}),
        ramp=(Ramp, {"slope": 1.0}),
        events={"steeper": {"at": "0.5 s", "set": {"ramp.slope": 5.0}}},
        metrics={name: {"reduce": "mean", "of": f"{name}.value"} for name in ("spender", "ramp")},
    )
    return fswsim.Mission(table | {"seed": 0}).with_values(changes)._document


@pytest.mark.parametrize(
    ("changes", "is_reused"),
    [
        ({}, True),
        ({"seed": 3}, True),
        ({"ramp.slope": 2.0, "spender.scale": 3.0}, True),
        ({"ramp.slope": 0.0}, False),
        ({"ramp.silent_from": 0.2}, False),
        ({"spender.purse": [1, 2, 3]}, False),
        ({"events.steeper.at": "0.2 s"}, False),
        ({"tasks.main.rate": "20 Hz"}, False),
    ],
)
def test_only_numbers_and_the_seed_may_differ(changes, is_reused, afresh):
    replanner = Replanner()
    for earlier in ({}, {"seed": 7, "ramp.slope": 9.0}):
        flown(replanner.plan(toy(**earlier)), compiled=False)
    found = flown(replanner.plan(toy(**changes)), compiled=False)
    assert len(afresh) == (1 if is_reused else 2)
    expected = flown(make_plan(toy(**changes), record=False), compiled=False)
    assert found[0] == expected[0] and np.array_equal(found[1], expected[1])


def test_a_refused_case_is_named_as_ever_and_spoils_no_other(afresh):
    replanner = Replanner()
    first = flown(replanner.plan(toy()), compiled=False)
    with pytest.raises(InputError, match=r"modules\.spender\.scale: must be greater than 0"):
        replanner.plan(toy(**{"spender.scale": -1.0, "ramp.slope": 4.0}))
    assert flown(replanner.plan(toy()), compiled=False) == first
    assert len(afresh) == 2
