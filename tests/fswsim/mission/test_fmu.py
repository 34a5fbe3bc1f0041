"""Real compiled FMUs, of FMI 2 and 3."""

import gzip
import json
import runpy
import shutil
import sys
import zipfile

import fmpy
import numpy as np
import pytest

import fswsim
from fswsim.cli.export import write_library
from fswsim.testing import Bench
from scheduler import Message, Module, field, param, writes
from tests.conftest import ROOT
from tests.toys import mission

EXAMPLE = ROOT / "examples/own_fmu"
TOOL = runpy.run_path(str(EXAMPLE / "build.py"))
GAINS = {"kp": "2 N m/deg", "kd": "1 N m s/deg", "ki": "10 N m/(deg s)"}
MAP = {"angle": "error.attitude", "rate": "error.rate", "torque": "command.torque"}
MAP |= {"pid.Kp": "kp", "pid.Kd": "kd", "pid.Ki": "ki"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmus")
    for version in (2, 3):
        TOOL["build"](
            folder / f"{version}.fmu", version, EXAMPLE / "pid.c", TOOL["description"](version)
        )
    return folder


def edited(source, target, *replacements):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            for before, after in replacements:
                name = name.replace(before, after)
                if name.endswith(".xml"):
                    data = data.replace(before.encode(), after.encode())
            new.writestr(name, data)
    return target


def slew(fmu, **values):
    values |= {"control.library.file": str(fmu), "control.ki": "20 N m/(rad s)", "duration": "12 s"}
    return fswsim.load(EXAMPLE / "mission.toml").with_values(values)


def torque(fmu, **keys):
    bench = Bench("QuaternionFeedback", GAINS, library={"file": fmu, "variables": MAP} | keys)
    return [bench.step(error={"attitude": "[3, 0, 0] deg"}).command.torque.x for _ in range(2)]


@pytest.mark.parametrize("version", [2, 3])
def test_an_fmu_of_our_controller_flies_our_trajectory(built, fly, flown, version):
    fmu = built / f"{version}.fmu"
    fmpy.read_model_description(fmu, validate=True)  # against the standard's schema
    run = fly(fswsim.load(EXAMPLE / "mission.toml").with_values({"control.library.file": str(fmu)}))
    assert run.passed
    for topic in ("attitude", "cmg", "control"):
        assert np.allclose(run[topic], flown("agile-slew")[topic], rtol=1e-9, atol=1e-9)
    assert fswsim.replay(run.folder, "control").difference is None
    assert fswsim.replay(run.folder, "control", {"control.kp": "1 N m/rad"}).difference


@pytest.mark.parametrize(("version", "saves"), [(2, True), (3, True), (3, False)])
def test_resume_and_fork_are_exact(built, tmp_path, version, saves):
    changes = [] if saves else [('"true"', '"false"')]
    loaded = slew(edited(built / f"{version}.fmu", tmp_path / "pid.fmu", *changes))
    flights = [loaded.start(tmp_path / name) for name in ("whole", "paused")]
    for flight in flights:
        flight.advance("3 s")
        flight.set("control.kp", "900 N m/rad")
        flight.advance("7 s")
        flight.set("control.kd", "2000 N m s/rad")
    fork = flights[1].fork(tmp_path / "fork")
    flights[1].stop()
    state = json.loads(gzip.decompress((tmp_path / "paused/checkpoint.json.gz").read_bytes()))[
        "state"
    ]
    assert ("journal" not in state) == bool(state["outside"]) == saves
    whole = flights[0].finish()["control"]
    assert whole.equals(fork.finish()["control"])
    assert whole.equals(fswsim.resume(tmp_path / "paused").finish()["control"])
    assert not whole.equals(loaded.run(tmp_path / "unchanged")["control"])


def test_a_state_is_not_given_to_another_build(built, tmp_path):
    with slew(shutil.copy(built / "3.fmu", tmp_path)).start(tmp_path / "run") as flight:
        flight.advance("1 s")
    shutil.copy(built / "2.fmu", tmp_path / "3.fmu")
    with pytest.raises(fswsim.InputError, match=r"3\.fmu has been rebuilt"):
        fswsim.resume(tmp_path / "run")
    assert (
        "Not restored" in fswsim.resume(tmp_path / "run", inexact=True).finish()["events"].text[0]
    )


def test_a_campaign_disperses_its_parameters(built, tmp_path):
    vary = {"kp": {"key": "control.kp", "grid": ["500 N m/rad", "1500 N m/rad"]}}
    metric = {"reduce": "final", "of": "true_error.to_target"}
    loaded = slew(built / "3.fmu", **{"campaign": {"vary": vary}, "metrics.left": metric})
    loaded = loaded.with_values({"control.ki": 0})  # the FMU has no anti-windup
    campaign = fswsim.run_campaign(loaded, tmp_path / "out", runs=2, workers=1)
    left = campaign.results["metric.left"]
    assert left.nunique() == 2
    for case, found in left.items():
        ours = campaign.case(case).with_values({"control.library": False}).run(False)
        assert found == pytest.approx(ours.metrics["left"], abs=1e-9)


def test_units_are_converted_and_constants_given(built, tmp_path):
    assert torque(built / "2.fmu") == pytest.approx([-6, -9])
    assert torque(built / "3.fmu", read="before_step") == pytest.approx([0, -6])
    assert torque(built / "3.fmu", units={"torque": "mN m"}) == pytest.approx([-6e-3, -9e-3])
    unfed = {name: path for name, path in MAP.items() if name != "rate"}
    values = {"rate": "[60, 0, 0] deg/min"}
    assert torque(built / "2.fmu", variables=unfed, values=values) == pytest.approx([-7, -10])
    turned = MAP | {"angle": ["error.attitude_z", "error.attitude_x", "error.attitude_y"]}
    assert torque(built / "3.fmu", variables=turned) == [0, 0]
    undefined = edited(built / "2.fmu", tmp_path / "a.fmu", ('<Unit name="', '<Unit name="x'))
    assert torque(undefined) == pytest.approx([-6, -9])


@pytest.mark.parametrize(
    ("keys", "edit", "message"),
    [
        ({"variables": MAP | {"angel": "kp"}}, (), r"variables\.angel: .* did you mean 'angle'"),
        ({"variables": MAP | {"rate": "error.rat"}}, (), "did you mean 'error.rate'"),
        ({"variables": MAP | {"rate": "error.attitude"}}, (), "'deg/s', which cannot be converted"),
        ({"variables": MAP | {"angle": "error.angle"}}, (), "has 3 entries in the FMU, but 1 here"),
        ({"variables": MAP | {"torque": "error.rate"}}, (), "map it to our output or state"),
        (
            {"variables": {"torque": "command.torque"}},
            (),
            "nothing feeds the FMU's inputs angle, rate",
        ),
        ({"values": {"rate": [0, 0, 0]}}, (), r"values\.rate: is given twice"),
        ({"units": {"rate": "Hz"}}, (), "'Hz', which cannot be converted to 'rad/s'"),
        ({"units": {"rat": "Hz"}}, (), r"units\.rat: this is under neither"),
        ({"variable": {}}, (), "did you mean 'variables'"),
        ({}, (' unit="deg"', ""), r"variables\.angle: has no unit"),
        ({}, ("CoSimulation", "ModelExchange"), "for co-simulation"),
        ({}, (fmpy.platform_tuple, "x86-windows"), "is built for x86-windows"),
        ({}, ("<CoSimulation", '<CoSimulation fixedInternalStepSize="0.03"'), "must be a multiple"),
        ({}, ("</ModelVariables>", ""), "cannot read .* as an FMU"),
    ],
)
def test_what_does_not_fit_is_refused(built, tmp_path, keys, edit, message):
    with pytest.raises(fswsim.InputError, match=f"library.*{message}"):
        torque(edited(built / "3.fmu", tmp_path / "a.fmu", *filter(None, [edit])), **keys)


def test_a_fixed_parameter_cannot_change_in_flight(built, tmp_path):
    flight = slew(edited(built / "2.fmu", tmp_path / "a.fmu", ("tunable", "fixed"))).start()
    flight.advance("1 s")
    flight.set("control.kp", "1 N m/rad")
    with pytest.raises(fswsim.SimulationError, match=r"cannot change 'pid\.Kp' in flight"):
        flight.finish()


def test_an_fmu_is_not_exported_as_if_it_were_c(tmp_path):
    with pytest.raises(fswsim.InputError, match=r"run by pid\.fmu, which cannot be exported"):
        write_library(str(EXAMPLE / "mission.toml"), ["control"], None, "host", "flight", tmp_path)


def test_without_fmpy_the_error_gives_the_command(built, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(fswsim.InputError, match="pip install fmpy"):
        torque(built / "3.fmu")


class Report(Message):
    warmth: float = field("K")
    count: int = field()
    odd: bool = field()


class Odd(Module):
    mode: int = param()
    out: Report = writes()


ODD = """
#include <string.h>
#include "fmi2Functions.h"
static const fmi2CallbackFunctions *host;
static int mode, count;
void *fmi2Instantiate(fmi2String n, fmi2Type t, fmi2String g, fmi2String r,
                      const fmi2CallbackFunctions *c, int v, int l) { host = c; return &count; }
void fmi2FreeInstance(void *c) {}
fmi2Status fmi2SetupExperiment(void *c, int a, double b, double t, int d, double e) { return 0; }
fmi2Status fmi2EnterInitializationMode(void *c) { return 0; }
fmi2Status fmi2ExitInitializationMode(void *c) { return 0; }
fmi2Status fmi2Terminate(void *c) { return 0; }
#define F(name, type, body) \\
    fmi2Status name(void *c, const unsigned r[], size_t n, type v[]) { body; return 0; }
F(fmi2SetInteger, const int, mode = *v) F(fmi2SetString, const fmi2String, count = strlen(*v))
F(fmi2GetInteger, int, *v = count) F(fmi2GetBoolean, int, *v = count % 2)
F(fmi2GetReal, double, *v = 20)
fmi2Status fmi2DoStep(void *c, double t, double dt, int final) {
    if (++count < 7) return 0;
    if (mode == 1) *(volatile int *)8 = 0;
    if (mode == 2) host->logger(0, "", fmi2Error, "", "%s %d at %g, %s", "cell", count, t, "bad");
    return mode == 2 ? fmi2Error : 0;
}
"""
ODD_XML = """<fmiModelDescription fmiVersion="2.0" modelName="pid" guid="pid">
<CoSimulation modelIdentifier="pid"/><ModelVariables>
<ScalarVariable name="mode" valueReference="0" causality="input">
<Integer start="0"/></ScalarVariable>
<ScalarVariable name="word" valueReference="0" causality="parameter" variability="fixed">
<String/></ScalarVariable>
<ScalarVariable name="T" valueReference="0"><Real unit="degC"/></ScalarVariable>
<ScalarVariable name="n" valueReference="1"><Integer/></ScalarVariable>
<ScalarVariable name="odd" valueReference="0"><Boolean/></ScalarVariable>
</ModelVariables><ModelStructure/></fmiModelDescription>"""


def test_other_types_and_failures(fly, tmp_path):
    (tmp_path / "odd.c").write_text(ODD)
    TOOL["build"](tmp_path / "odd.fmu", 2, tmp_path / "odd.c", ODD_XML)
    variables = {"mode": "mode", "T": "out.warmth", "n": "out.count", "odd": "out.odd"}
    library = {"file": str(tmp_path / "odd.fmu"), "variables": variables, "values": {"word": "abc"}}
    out = fly(mission("0.1 s", odd=(Odd, {"mode": 0, "library": library})))["odd"]
    assert out[["warmth", "count", "odd"]].to_numpy().tolist() == [[293.15, 4, 0], [293.15, 5, 1]]
    failures = {
        1: "odd, at t = 0.3 s: odd.fmu crashed with SIGSEGV .* in fmi2DoStep",
        2: "odd, at t = 0.3 s: odd.fmu answers fmi2DoStep with 'error': cell 7 at 0.3, bad",
        2**40: "cannot take .* as mode",
    }
    for mode, message in failures.items():
        with pytest.raises(fswsim.SimulationError, match=message):
            fly(mission(odd=(Odd, {"mode": mode, "library": library})))
