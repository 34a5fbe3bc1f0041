import pytest

import fswsim
from fswsim.inputs import limits
from tests.toys import Ramp, mission


def test_too_many_ticks_units_or_modules_are_refused_by_key(monkeypatch):
    with pytest.raises(fswsim.InputError, match=r"tasks\.main: would tick 3\.6e\+12 times"):
        fswsim.Mission(mission("1 h", "1e9 Hz", ramp=Ramp)).check()
    crowded = {"encoders.type": "tests.fswsim.test_faults.Bank", "encoders.levels": [0] * 65}
    with pytest.raises(fswsim.InputError, match=r"modules\.encoders: .* at most 64 units, not 65"):
        fswsim.load("agile-slew").with_values(crowded).check()
    monkeypatch.setattr(limits, "MODULES", 1)
    with pytest.raises(fswsim.InputError, match="modules: a mission has at most 1 modules, not 2"):
        fswsim.Mission(mission(a=Ramp, b=Ramp)).check()
