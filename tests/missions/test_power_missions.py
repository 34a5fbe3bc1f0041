import numpy as np
import pytest

import fswsim

NAMES = "hybrid-power", "hybrid-power-wide-band", "battery-only-power", "flywheel-only-power"


@pytest.mark.parametrize("name", NAMES)
def test_one_orbit_passes_its_checks_without_an_event(flown, name):
    run = flown(name)
    assert run.passed and not fswsim.load(name).check()
    assert "events" not in run.topics or run["events"].empty
    assert (run["battery"].loss >= 0).all() and (run["flywheels"].loss >= 0).all()


@pytest.mark.parametrize(("name", "duration"), [("hybrid-power", "2 s"), ("battery-life", "20 s")])
def test_plain_python_agrees(fly, name, duration):
    fast, slow = (fly(fswsim.load(name), duration=duration, compiled=c) for c in (True, False))
    assert np.allclose(fast["ledger"], slow["ledger"], rtol=1e-12, atol=1e-6)
