"""No bundled module keeps any state where a checkpoint would miss it."""

import numpy as np
import pytest

import fswsim
from fswsim.api.mission import plan_of
from fswsim.mission.reading.document import bundled
from fswsim.simulation.flight import Flight

STEPS = 3000


@pytest.mark.parametrize("name", bundled())
def test_a_fork_flies_on_exactly_as_its_parent(name):
    flight = Flight(plan_of(fswsim.load(name), record=False), None)
    steps = STEPS // 10 if name == "constellation" else STEPS  # its members are `cubesat`
    span = min(
        steps / max(t.rate for t in flight.plan.tasks.values()), flight.plan.duration_ns / 2e9
    )
    flight.advance(float(span))
    fork = flight.fork(None, {}, overwrite=False, inexact=False)
    for each in (flight, fork):
        each.advance(float(2 * span))
    assert np.array_equal(flight.checkpointer.inventory.copy(), fork.checkpointer.inventory.copy())
