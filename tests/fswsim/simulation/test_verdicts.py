"""A pass means that it worked: on a live signal, in a run that reached the window's end."""

import json
from xml.etree import ElementTree

import pytest

import fswsim
from fsw.maths import Vector
from fswsim.api.mission import plan_of
from fswsim.cli.flight import fly as fly_on_console
from fswsim.cli.flight import show
from fswsim.cli.junit import FLIGHT
from fswsim.simulation.flight import Flight
from scheduler import Each, Event, Message, Module, event, field, param, writes
from tests.toys import Cart, Echo, Pulse, Ramp, mission

PASSED, FAILED, UNKNOWN = "passed", "failed", "not evaluated"
REDUCTIONS = "final", "least", "greatest", "mean", "rms", "integral", "settling_time"
DEAD, HUNG = {"disable": ["ramp"], "at": "0.5 s"}, {"stop": "own", "at": "0.5 s"}


class Ender(Module):
    at: float = param("s", default=9.0)
    breaks: bool = param(default=False)
    impact: Event = event("Down", level="end")
    broke: Event = event("Broken", level="failure")

    def step(self, t, dt):
        if t >= self.at:
            (self.broke if self.breaks else self.impact).emit()


def start(metric, fault=None, limit=9, duration=None, ender=None, folder=None, **sections):
    """The ramp reaches 1 at the end, 1 s. It and the pulse have a task of their own."""
    metric = {"of": "ramp.value"} | metric
    if metric["reduce"] == "settling_time":
        metric.setdefault("below", 5)
    table = mission(
        tasks={"own": {"rate": "10 Hz"}},
        ramp=(Ramp, {"task": "own"}),
        echo=(Echo, {"inputs": {"source": "ramp"}}),
        cart=Cart,
        pulse=(Pulse, {"task": "own", "start": 0, "stop": 0.8}),
        ender=(Ender, ender or {}),
        faults={"f": fault} if fault else {},
        metrics={"m": metric} | sections.pop("metrics", {}),
        checks={"c": {"metric": "m", "at_most": limit}},
        **sections,
    )
    return fswsim.Mission(table).start(folder, duration=duration, compiled=False)


def verdict(*arguments, **options):
    run = start(*arguments, **options).finish()
    return run.checks["c"], run.passed


@pytest.mark.parametrize("fault", [DEAD, HUNG], ids=["dead", "hung"])
@pytest.mark.parametrize("reduce", REDUCTIONS)
def test_no_reduction_passes_on_a_signal_that_is_lost(reduce, fault):
    assert verdict({"reduce": reduce}, fault) == (UNKNOWN, False)
    assert verdict({"reduce": reduce, "gaps_expected": True}, fault) == (PASSED, True)


@pytest.mark.parametrize("fault", [DEAD, HUNG], ids=["dead", "hung"])
@pytest.mark.parametrize(
    ("metric", "lasting", "limit", "expected", "share"),
    [
        ({}, None, 0.3, FAILED, 0.5),
        ({}, "0.2 s", 9, PASSED, 0.8),
        ({"to": "0.5 s"}, None, 9, PASSED, 1),
        ({"to": "0.6 s"}, "0.2 s", 9, UNKNOWN, 5 / 6),  # it returns too late
        ({"from": "0.6 s"}, None, 9, UNKNOWN, 0),
    ],
)
def test_a_gap_counts_where_it_meets_the_window(fault, metric, lasting, limit, expected, share):
    run = start({"reduce": "greatest"} | metric, fault | {"lasting": lasting}, limit).finish()
    assert run.checks["c"] == expected
    assert run.summary["metrics"]["m"]["valid_share"] == pytest.approx(share)


def test_the_metrics_of_a_withdrawn_signal_agree():
    others = {name: {"reduce": name, "of": "ramp.value"} for name in ("mean", "integral")}
    run = start({"reduce": "final"}, DEAD, metrics=others).finish()
    valid_time = run.summary["metrics"]["mean"]["valid_share"] * 1.0
    assert run.metrics == pytest.approx({"m": None, "mean": 0.2, "integral": 0.2 * valid_time})


def test_a_signal_is_not_missed_while_its_gate_is_shut():
    assert verdict({"reduce": "mean", "when": "cart.value < 0.35"}, DEAD) == (PASSED, True)
    assert verdict({"reduce": "mean", "when": "cart.value < 0.65"}, DEAD) == (UNKNOWN, False)


@pytest.mark.parametrize(
    ("metric", "fault"),
    [
        ({"reduce": "greatest", "of": "cart.value", "when": "echo.value > 0"}, DEAD),
        ({"reduce": "greatest", "of": "cart.value", "when": "ramp.value > 0"}, HUNG),
        ({"reduce": "final", "of": "cart.value"}, DEAD | {"disable": ["cart"]}),
        ({"reduce": "count", "of": "pulse.ended"}, DEAD | {"disable": ["pulse"]}),
        ({"reduce": "count", "of": "pulse.ended"}, HUNG),
    ],
)
def test_a_fault_that_blinds_a_gate_a_state_or_a_tally_excuses_nothing(metric, fault):
    assert verdict(metric) == (PASSED, True)
    assert verdict(metric, fault) == (UNKNOWN, False)


def silences(*times):
    """The ramp falls silent at the first time, speaks at the second, and so on."""
    return {
        f"e{n}": {"at": at, "set": {"ramp.silent_from": 9 * (n % 2)}} for n, at in enumerate(times)
    }


@pytest.mark.parametrize("reduce", REDUCTIONS)
def test_no_reduction_passes_on_a_steady_writer_that_falls_silent(reduce):
    run = start({"reduce": reduce}, events=silences(0.5)).finish()
    assert (run.checks["c"], run.passed) == (UNKNOWN, False)
    assert "silent from 0.5 s on" in run.summary["checks"]["c"]["reason"]


@pytest.mark.parametrize(
    ("metric", "times", "expected"),
    [
        ({"gaps_expected": True}, [0.5], PASSED),
        ({"max_age": "2 s"}, [0.5], PASSED),
        ({"to": "0.5 s"}, [0.5], PASSED),
        ({"when": "cart.value < 0.35"}, [0.5], PASSED),
        ({"when": "cart.value < 0.75"}, [0.5], UNKNOWN),
        ({}, [0.5, 0.8], PASSED),
        ({}, [0.1], PASSED),  # these two look like writers that publish on change
        ({}, [0.1, 0.2, 0.8], PASSED),
        ({"max_age": "0.15 s"}, [0.1, 0.2, 0.8], UNKNOWN),
    ],
)
def test_a_last_message_holds_unless_another_was_due(metric, times, expected):
    assert verdict({"reduce": "final"} | metric, events=silences(*times))[0] == expected


def test_a_signal_does_not_settle_unseen():
    metric = {"reduce": "settling_time", "about": 1, "below": 0.45}
    run = start(metric, DEAD | {"lasting": "0.4 s"}).finish()
    assert run.metrics["m"] == pytest.approx(0.8)


def test_a_shortened_run_does_not_excuse_a_lost_signal():
    assert verdict({"reduce": "final"}, duration="0.8 s") == (UNKNOWN, True)
    assert verdict({"reduce": "final"}, DEAD, duration="0.8 s") == (UNKNOWN, False)


@pytest.mark.parametrize("breaks", [False, True], ids=["impact", "failure"])
@pytest.mark.parametrize(
    ("metric", "limit", "expected"),
    [
        ({"reduce": "greatest"}, 9, UNKNOWN),
        ({"reduce": "greatest"}, 0.2, FAILED),
        ({"reduce": "greatest", "to": "0.3 s"}, 9, PASSED),
        ({"reduce": "final"}, 0.2, UNKNOWN),
        ({"reduce": "count", "of": "pulse.ended"}, 0, UNKNOWN),
        ({"reduce": "first_time", "of": "pulse.ended"}, 0.9, UNKNOWN),
        ({"reduce": "first_time", "of": "pulse.ended"}, 0.3, FAILED),
    ],
)
def test_a_run_that_is_lost_passes_only_the_windows_that_closed(breaks, metric, limit, expected):
    flight = start(metric, limit=limit, ender={"at": 0.5, "breaks": breaks})
    if breaks:
        with pytest.raises(fswsim.SimulationError):
            flight.finish()
    run = flight.finish()
    assert (run.checks["c"], run.passed) == (expected, False)


def test_a_declared_end_and_a_measured_impact_leave_a_run_whole():
    final, life = {"reduce": "final"}, {"life": {"reduce": "first_time", "of": "ender.impact"}}
    assert verdict(final, events={"impact": {"at": "0.5 s", "end": True}}) == (PASSED, True)
    assert verdict(final, ender={"at": 0.5}, metrics=life) == (PASSED, True)
    assert verdict(final, ender={"at": 0.5}, metrics=life, other=(Ender, {"at": 0.5}))[1] is False


def test_an_impact_and_an_outage_survive_a_checkpoint(tmp_path):
    for name, options in (("impact", {"ender": {"at": 0.5}}), ("hung", {"fault": HUNG})):
        flight = start({"reduce": "final"}, folder=tmp_path / name, **options)
        flight.advance(0.7)
        flight.stop()
        run = fswsim.resume(tmp_path / name).finish()
        assert (run.checks["c"], run.passed) == (UNKNOWN, False)


def falling(**sections):
    """The second of two spacecraft falls for 14 s, in a mission without checks."""

    def craft(speed):
        start = {"position": "[6379.1, 0, 0] km", "velocity": [0, speed, 0], "mass": 1}
        modules = {"orbit": {"type": "Orbit", **start}, "gravity": {"type": "PointMassGravity"}}
        return {"modules": {name: keys | {"task": "main"} for name, keys in modules.items()}}

    table = mission("60 s", "1 Hz", spacecraft={"a": craft(8000), "b": craft(0)}, **sections)
    return fswsim.Mission(table)


def test_an_impact_is_told_everywhere(tmp_path, capsys):
    run = falling().run(tmp_path / "run")
    show(run, report=True, junit=tmp_path / "junit.xml")
    t = run.summary["ended_early"]["time"]
    assert t == pytest.approx(14.02, abs=0.01)  # 963 m at 9.80 m/s^2
    told = f"Ended early, at {t:.9g} s: b.orbit.impact: The spacecraft reached the surface"
    case = ElementTree.parse(tmp_path / "junit.xml").find(f".//testcase[@name='{FLIGHT}']")
    stored = json.loads((run.folder / "summary.json").read_text())
    assert told in capsys.readouterr().out
    assert told in case.find("failure").get("message")
    assert told in (run.folder / "report.html").read_text("utf-8")
    assert (stored["passed"], stored["ended_early"]["cause"]) == (False, "impact")


def test_a_case_that_hits_the_surface_does_not_pass(tmp_path):
    campaign = fswsim.run_campaign(falling(), runs=1, out=tmp_path, workers=1)
    assert not campaign.passed and "b.orbit.impact" in campaign.results.error[0]
    assert list(campaign.kept) == [0]
    assert "Cases that hit the surface (1)" in campaign.report().read_text("utf-8")


@pytest.mark.parametrize(
    "fault",
    [
        {"disable": ["navigation"]},
        {"stop": "flight"},
        {"type": "dropout", "of": "guidance"},
        {"type": "bias", "of": "attitude.q", "value": "[5, 0, 0] deg"},
    ],
)
def test_a_spacecraft_that_misses_its_slew_does_not_pass(fault):
    blind = fswsim.load("wheel-slew").with_values({"faults.f": fault | {"at": "5 s"}})
    assert blind.start().finish().checks["on_target"] != PASSED


class Heat(Message):
    temperature: float = field("K", shown="degC")
    diffusivity: float = field("m^2/s")


class Stove(Module):
    """It warms by 50 K in a second."""

    start: float = param("K", default=293.15)
    out: Heat = writes()

    def step(self, t, dt):
        self.out.temperature = self.start + 50 * t
        self.out.diffusivity = 2.0


def heated(metric, limit=None, **sections):
    checks = {"c": {"metric": "m", "at_most": limit}} if limit else {}
    metrics = {"m": {"reduce": "greatest", "of": "stove.temperature"} | metric}
    table = mission(stove=Stove, metrics=metrics, checks=checks, **sections)
    return fswsim.Mission(table).run(False, compiled=False)


def test_a_difference_of_temperatures_is_never_read_as_one_above_absolute_zero():
    drift = {"about": "20 degC"}
    assert heated({}, "75 degC").passed and not heated(drift, "5 K").passed
    assert heated(drift).summary["metrics"]["m"]["shown"] == "K"
    spread = {"vary": {"x": {"key": "stove.start", "uniform": {"within": "5 °C"}}}}
    for key, metric, sections in [
        ("at_most", drift, {"limit": "5 degC"}),
        ("at_most", {"reduce": "std"}, {"limit": "5 degC"}),
        ("unit", drift | {"unit": "degC"}, {}),
        ("below", drift | {"reduce": "settling_time", "below": "1 degC"}, {}),
        ("within", {}, {"campaign": spread}),
    ]:
        with pytest.raises(fswsim.InputError, match=f"{key}: this is a difference of temperatures"):
            heated(metric, **sections)


def test_an_integral_keeps_the_powers_of_its_unit():
    run = heated({"reduce": "integral", "of": "stove.diffusivity"}, "2.1 m^2")
    assert run.passed and run.summary["metrics"]["m"]["unit"] == "m^2"


class Arms(Message):
    tip: Each[Vector] = field("m", per="arms")


class Starfish(Module):
    compiled = False
    tips: Each[Vector] = param("m", per="arms")
    out: Arms = writes()
    twitch: Event = event("Twitch", level="warning")

    def step(self, t, dt):
        self.out.tip = self.tips
        self.twitch.emit()


STARFISH = Starfish, {"tips": [[3, 4, 0], [0, 0, 1]]}


def test_the_greatest_of_a_vector_for_each_unit_is_refused_as_ambiguous():
    reach = {"reach": {"reduce": "greatest", "of": "fish.tip"}}
    with pytest.raises(fswsim.InputError, match="has a vector for each unit; name one column"):
        fswsim.Mission(mission(fish=STARFISH) | {"metrics": reach}).check()


def test_the_console_counts_the_warnings_that_it_does_not_show(tmp_path, capsys):
    flight = Flight(plan_of(fswsim.Mission(mission("1.2 s", fish=STARFISH))), tmp_path)
    fly_on_console(flight, report=False)
    said = capsys.readouterr().err
    assert said.count("Twitch") == 10
    assert "and 3 more" in said
