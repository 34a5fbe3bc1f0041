"""No bundled module keeps any state where a checkpoint would miss it."""

import numpy as np
import pytest

import fswsim
from fswsim.mission.reading.document import bundled

STEPS = 3000


@pytest.mark.parametrize("name", bundled())
def test_a_fork_flies_on_exactly_as_its_parent(name):
    flight = fswsim.load(name).start()
    span = min(
        STEPS / max(t.rate for t in flight._plan.tasks.values()), flight._plan.duration_ns / 2e9
    )
    flight.advance(float(span))
    fork = flight.fork()
    for each in (flight, fork):
        each.advance(float(2 * span))
    assert np.array_equal(flight._keeper.inventory.copy(), fork._keeper.inventory.copy())
