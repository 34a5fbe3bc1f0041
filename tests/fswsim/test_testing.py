from xml.etree import ElementTree

import pytest

import fswsim
from fsw.messages import AttitudeError
from fswsim.testing import Bench
from scheduler import All, reads_all
from tests.toys import Cart, Echo, Pulse, Push, Ramp, Sample, Watch, mission


def test_a_bench_steps_one_module_with_inputs_in_any_unit():
    gains = {"kp": "10 N m/deg", "kd": "0 N m s/rad", "ki": "1 N m/(deg s)"}
    bench = Bench("QuaternionFeedback", gains, rate="2 Hz")
    assert bench.step(error={"attitude": "[1, 0, 0] deg"}).command.torque == pytest.approx(
        (-10, 0, 0)
    )
    module = bench.step(error=AttitudeError())
    assert (module.command.torque.x, module.command.time) == (pytest.approx(-0.5), 0.5)


def test_an_input_left_out_grows_old_and_none_withdraws_it():
    bench = Bench(Watch)
    assert not bench.step().out.ever
    assert bench.step(source=Sample(value=3)).out.new
    seen = bench.step().out
    assert (seen.value, seen.age, seen.new) == (3, 0.1, False)
    assert not bench.step(source=None).out.usable


def test_a_bench_integrates_gathers_wakes_and_logs():
    cart = Bench(Cart, compiled=False)
    cart.step(pushes=[Push(value=1), {"value": "2 m/s"}])
    assert cart.step().out.value == pytest.approx(0.3)
    pulse = Bench(Pulse, {"start": 0, "stop": "30 ms"})
    assert [pulse.step().out.value for _ in range(2)] == [1, 0]
    assert [(row.time_ns, row.name) for row in pulse.events] == [(30_000_000, "ended")]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({}, "source: the module waits for this input"),
        ({"sauce": {}}, "did you mean 'source'"),
        ({"source": {"valu": 1}}, "source.valu: no such field"),
        ({"source": Push()}, "expected a Sample"),
    ],
)
def test_a_bench_refuses_inputs_that_do_not_fit(inputs, message):
    with pytest.raises(fswsim.InputError, match=message):
        Bench(Echo).step(**inputs)


class Gathering(Watch):
    pushes: All[Push] = reads_all()


def test_a_step_that_is_refused_delivers_none_of_its_inputs():
    bench = Bench(Gathering, compiled=False)
    bench.step(source={"value": 1})
    with pytest.raises(fswsim.InputError, match="pushes: has had 0 topics"):
        bench.step(source={"value": 2}, pushes=[Push()])
    assert bench.step().out.value == 1


def test_a_flight_shows_its_modules_and_takes_a_process_without_a_new_instant(fly, tmp_path):
    table = mission(ramp=Ramp, cart=Cart, echo=(Echo, {"inputs": {"source": "ramp"}}))
    flight = fswsim.Mission(table).start(tmp_path)
    flight.advance("0.3 s")
    assert flight.module("echo").steps == 4
    with pytest.raises(AttributeError, match="read-only"):
        flight.module("echo").steps = 0

    def idle():
        yield flight.timeline.timeout(0.2)

    flight.timeline.process(idle())
    assert flight.finish()["cart"].equals(fly(table)["cart"])


def test_junit_has_a_case_for_each_check_and_never_keeps_a_stale_pass(cli, tmp_path):
    def outcomes():
        cases = ElementTree.parse(tmp_path / "ci/j.xml").iter("testcase")
        return {case.get("name"): [(why.tag, why.get("message")) for why in case] for case in cases}

    flags = "--no-report", "--junit", "ci/j.xml", "--duration", "80 s"
    assert (
        cli(
            "run", "agile-slew", *flags, "--set", "checks.first_slew_settles.at_most=9 s"
        ).returncode
        == 1
    )
    found = outcomes()
    assert found["first_slew_settles"] == [
        ("failure", "first_settling must be at most 9 s; it is 30.2 s")
    ]
    assert (found["momentum_conserved"], found["second_slew_settles"][0][0]) == ([], "skipped")
    assert cli("run", "agile-slew", *flags, "--set", "control.<kq>=1").returncode == 2
    (((tag, message),),) = outcomes().values()
    assert tag == "error"
    assert "control.<kq>" in message
