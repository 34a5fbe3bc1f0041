"""Flying by hand: SimPy's interface, and changes at every step."""

from math import inf

import numpy as np
import pytest
from simpy.core import EmptySchedule

import fswsim
from fswsim.results.folder import run_folder
from tests.toys import Ramp, mission


@pytest.fixture
def flight():
    return fswsim.Mission(mission("10 s", ramp=Ramp)).start()


def looking(flight, after):
    yield flight.timeline.timeout(after)
    return flight["ramp"].value


def test_running_the_timeline_flies(flight):
    look = flight.timeline.process(looking(flight, 2.05))
    flight.timeline.run(until=3)
    assert (look.value, flight.time, flight["ramp"].value) == (2, 3, 3)
    assert flight.timeline.run(until=flight.timeline.process(looking(flight, 1.05))) == 4
    assert flight.time == 4.05
    flight.timeline.run()
    assert flight["ramp"].value == 10


def test_its_other_methods_are_in_seconds(flight):
    timeline = flight.timeline
    never = timeline.timeout(inf)
    assert timeline.peek() == inf
    timeline.timeout(2.5)
    assert timeline.peek() == 2.5
    timeline.step()
    assert (timeline.now, flight["ramp"].value) == (2.5, 2.5)
    with pytest.raises(EmptySchedule):
        timeline.step()
    with pytest.raises(RuntimeError, match="ended before"):
        timeline.run(until=never)


def test_a_repeated_change_is_read_and_checked_like_the_first():
    flight = fswsim.load("wheel-slew").start()
    for gain in (2.0, 3.0, "4 N m/rad", np.float64(5)):
        flight.set("control.kp", gain)
    assert np.array_equal(flight.module("control").kp, 5 * np.eye(3))
    flight.set("control.max_torque", 1.0)
    flight.set("body.inertia", 900.0)
    for key, value in (("max_torque", -1.0), ("max_torque", float("nan")), ("kp", [1.0, 2.0])):
        with pytest.raises(fswsim.InputError):
            flight.set(f"control.{key}", value)
    with pytest.raises(fswsim.InputError, match="inertia"):
        flight.set("body.inertia", -1.0)
    assert (flight.module("control").max_torque, flight.module("body").inertia.x.x) == (1, 900)


def test_a_run_can_leave_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fswsim.load("wheel-slew").run(out=False).passed
    assert not list(tmp_path.iterdir())
    assert fswsim.load("wheel-slew").start(out=False).finish().passed
    assert not list(tmp_path.iterdir())


def test_numpy_numbers_serve_as_times_and_seeds():
    ramp = fswsim.Mission(mission("10 s", ramp=Ramp))
    flight = ramp.start(duration=np.int64(8), seed=np.int64(3))
    for second in np.arange(3):
        flight.advance(second)
    flight.advance(np.float32(2.1))
    assert flight.time == 2.1
    run = flight.finish()
    assert (run.manifest["seed"], run.manifest["time"]) == (3, 8)
    with pytest.raises(fswsim.InputError, match="finite"):
        ramp.start().advance(np.float32("inf"))


def test_runs_that_start_together_get_folders_of_their_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with run_folder(None, "ramp") as one, run_folder(None, "ramp") as other:
        assert one != other
        run = fswsim.Mission(mission("10 s", ramp=Ramp), "ramp").run()
        assert run.folder not in (one, other)


def test_a_run_that_cannot_start_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fswsim.InputError):
        fswsim.Mission(mission("10 s", ramp=Ramp)).run(duration="5 kg")
    assert not list(tmp_path.glob("runs/*"))
