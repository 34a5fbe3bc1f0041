"""The loop's one source gives the same bits as plain Python, as general code and when fused."""

import os
import time

import numpy as np
import pytest
from pytest import approx

import fswsim
from fswsim.api.mission import plan_of
from fswsim.simulation.flight import Flight
from scheduler.compiler.cores import Aside
from scheduler.declare.layout import layout_of
from scheduler.execute.loop import Loop
from scheduler.fusion import loops
from tests.toys import Ramp, mission

# Every rule of the loop acts: delays, ages, gates, withdrawals, stops, events and substeps.
BUSY = {
    "control.inputs.error": {"delay": "30 ms", "max_age": "0.5 s"},
    "allocation.when": "attitude.rate < 1 deg/s",
    "body.rate": "[0.5, 0.2, 0.1] deg/s",
    "faults.blind": {"at": "0.3 s", "lasting": "0.2 s", "disable": ["navigation"]},
    "faults.hung": {"at": "1 s", "lasting": "0.7 s", "stop": "flight"},
    "events.stiffen": {"when": "attitude.rate < 0.54 deg/s", "set": {"control.kd": 50}},
    "integrator.tolerance": 1e-13,
}


def flown(monkeypatch, how, values=BUSY, duration="2.5 s"):
    monkeypatch.setattr(loops, "WORTHWHILE", 0)
    flight = Flight(plan_of(fswsim.load("wheel-slew").with_values(values), duration), None)
    executor = flight._executor
    for recorder in (m for m in executor.modules.values() if hasattr(m, "drain")):
        vars(recorder)["sink"] = lambda _: None
    executor.steps.may_fuse = how == "fused"
    if how == "python":
        executor.steps._run = lambda *_: executor.loop.run()
    flight.finish()
    return flight.checkpointer.inventory.copy()


def test_the_three_agree(monkeypatch):
    python = flown(monkeypatch, "python")
    assert np.array_equal(python, flown(monkeypatch, "general"))
    assert np.array_equal(python, flown(monkeypatch, "fused"))


def test_other_values_compile_nothing(monkeypatch):
    first = flown(monkeypatch, "fused")
    monkeypatch.setattr(loops, "_build", lambda *_: pytest.fail("it compiled"))
    other = BUSY | {"body.rate": "[0.1, 0.2, 0.5] deg/s", "integrator.tolerance": 1e-8}
    assert not np.array_equal(first, flown(monkeypatch, "fused", other, "3 s"))


def test_a_fleet_compiles_nothing(monkeypatch):
    def fleet(count):
        craft = {"modules": {"body": {"type": "RigidBody", "task": "main", "inertia": 1}}}
        spacecraft = {f"s{number}": craft for number in range(count)}
        table = {"duration": 1, "tasks": {"main": {"rate": 1}}, "spacecraft": spacecraft}
        return fswsim.Mission(table).run(out=False)

    fleet(1)
    monkeypatch.setattr(loops, "WORTHWHILE", 0)
    monkeypatch.setattr(loops, "_build", lambda *_: pytest.fail("it compiled"))
    assert fleet(300).status == "complete"


@pytest.fixture
def long_flight(monkeypatch, tmp_path):
    """A flight that counts as long, whose fused loop no cache has."""

    def start():
        flight = fswsim.Mission(mission("100 s", ramp=Ramp)).start(tmp_path / "run")
        return flight, flight._flight._executor.steps

    monkeypatch.setattr(loops, "WORTHWHILE", 0)
    monkeypatch.setattr(loops, "LONG_FLIGHT", 0)
    monkeypatch.setattr(loops, "compiling_cores", lambda: 2)
    monkeypatch.setattr(loops, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(loops, "_addresses", {})
    loops.general_loop(layout_of(Loop))
    for kept in tmp_path.glob("Loop-*"):
        kept.unlink()
    return start


def test_a_long_flight_starts_at_once_and_changes_loop_on_the_way(long_flight, monkeypatch):
    parent, build = os.getpid(), loops._build
    monkeypatch.setattr(loops, "_build", lambda *a: build(*a) if os.getpid() != parent else None)
    flight, steps = long_flight()
    flight.advance(40)
    steps.finish_fusing()
    assert flight.finish()["ramp"].value.tolist() == approx(np.arange(1001) / 10)
    assert not steps.may_fuse


def test_the_next_flight_finds_the_loop_that_came_too_late(long_flight, tmp_path):
    long_flight()[0].finish()
    assert len(list(tmp_path.glob("Loop-*"))) == 1


def test_a_copy_that_dies_leaves_the_general_loop(long_flight, monkeypatch):
    monkeypatch.setattr(loops, "_build", lambda *_: os._exit(1))
    flight, steps = long_flight()
    flight.advance(40)
    steps.finish_fusing()
    assert flight.finish()["ramp"].value.tolist() == approx(np.arange(1001) / 10)
    assert steps.may_fuse


def test_a_copy_holds_no_file_and_ends_with_its_owner():
    ours, theirs = os.pipe()
    aside = Aside(lambda: time.sleep(60))
    os.close(theirs)
    with open(ours, "rb") as pipe:
        assert pipe.read() == b""
    assert not aside.is_over()
    copy = aside._copy
    del aside
    with pytest.raises(ProcessLookupError):
        os.kill(copy, 0)
