from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import fswsim
from scheduler import Message, Module, field, reads, state, writes
from tests.fswsim.simulation.test_checkpoints import busy, stopped
from tests.toys import Echo, Ramp, Sample, mission


class Drifting(Module):
    """Echo, but for a slip at its eighth step."""

    compiled = False
    source: Sample = reads()
    out: Sample = writes()
    steps: int = state()

    def step(self, t, dt):
        self.steps += 1
        self.out.value = self.source.value + 1000 * self.steps + 1e-6 * (self.steps >= 8)


@pytest.mark.parametrize("module", ["noise", "ramp", "echo", "chosen", "smooth", "watch", "pulse"])
def test_a_module_repeats_itself_through_delays_faults_gates_and_events(fly, module):
    run = fly(busy().with_values({"record.cart": True}))
    replayed = fswsim.replay(run, module)
    assert replayed.difference is None
    assert replayed.compared == {module: len(run[module])}
    assert replayed[module].equals(run[module])


def test_a_run_that_was_stopped_replays_as_far_as_it_went(tmp_path):
    replayed = fswsim.replay(stopped(tmp_path), "smooth")
    assert (replayed.difference, replayed.compared) == (None, {"smooth": 13})


def test_the_first_sample_that_differs_is_named(fly):
    run = fly(mission(ramp=Ramp, echo=Echo))
    found = fswsim.replay(run.folder, "echo", {"echo.type": Drifting}).difference
    assert (found.time, found.topic, found.column, found.sample) == (0.7, "echo", "value", 8)
    assert found.found - found.expected == pytest.approx(1e-6, rel=1e-4)
    assert not fswsim.replay(run, "echo", {"echo.type": Drifting}, tolerance=1e-9).difference
    silent = fswsim.replay(run, "ramp", {"ramp.silent_from": "0.35 s"}).difference
    assert str(silent) == "ramp, at t = 0.4 s (sample 5): expected a message, found no message"


def test_a_thinned_input_is_refused_with_the_way_to_record_it(fly):
    run = fly(mission(ramp=Ramp, echo=Echo, record={"ramp": "5 Hz", "echo": "2 Hz"}))
    with pytest.raises(fswsim.InputError, match=r"--set record\.ramp=true"):
        fswsim.replay(run, "echo")
    run = fly(mission(ramp=Ramp, echo=Echo, record={"ramp": "10 Hz", "echo": "3 Hz"}))
    replayed = fswsim.replay(run, "echo")
    assert (replayed.difference, replayed.compared) == (None, {"echo": 4})


def test_inputs_from_a_csv_with_units_and_a_parquet_of_outputs(cli, tmp_path):
    (tmp_path / "in.csv").write_text(
        "Bench log\nTime (ms);Value [cm];note\n0;1,5;a\n150;2,5;b\n300;4;c\n"
    )
    pd.DataFrame({"t": [0.1, 0.25], "value (km)": [2.000015, 3.5]}).to_parquet(
        tmp_path / "out.parquet"
    )
    flown = fswsim.Mission(mission(ramp=Ramp, echo=Echo))
    files = {
        "inputs": {"source": tmp_path / "in.csv"},
        "expected": {"out": tmp_path / "out.parquet"},
    }
    replayed = fswsim.replay(flown, "echo", tolerance=1e-12, **files)
    assert np.allclose(replayed["echo"].value, [1000.015, 2000.015, 3000.025, 4000.04], rtol=1e-14)
    assert (replayed.difference.time, replayed.difference.expected) == (0.25, 3500)


@pytest.mark.parametrize("kind", [float, str, Decimal])
def test_a_parquet_column_keeps_its_unit_and_a_float32_time_its_tick(tmp_path, kind):
    times = np.arange(200, dtype=np.float32) / 10
    frame = pd.DataFrame({"t": times, "value (km)": list(map(kind, range(200)))})
    frame.to_parquet(tmp_path / "in.parquet")
    flown = fswsim.Mission(mission("20 s", ramp=Ramp, echo=Echo))
    replayed = fswsim.replay(flown, "echo", inputs={"source": tmp_path / "in.parquet"})
    assert list(replayed["echo"].value) == [1000 * n + 1000 * (n + 1) for n in range(200)]


class Stamp(Message):
    latched: int = field("ns")


class Latch(Module):
    compiled = False
    out: Stamp = writes()

    def step(self, t, dt):
        self.out.latched = self.header.now_ns


def test_an_integer_may_have_its_own_unit_and_no_other(fly, tmp_path):
    run, file = fly(mission(latch=Latch)), tmp_path / "out.csv"
    assert fswsim.replay(run, "latch").difference is None
    file.write_text("t_ns (ns),latched (ns)\n100000000,100000000\n")
    assert fswsim.replay(run, "latch", expected={"out": file}).difference is None
    file.write_text("t,latched (ms)\n0.1,100\n")
    with pytest.raises(fswsim.InputError, match="line 2: latched: expected a valid integer"):
        fswsim.replay(run, "latch", expected={"out": file})


def test_exported_telemetry_replays_from_the_command_line(cli, flown, tmp_path):
    run = flown("agile-slew")
    run["error"].to_csv(tmp_path / "error.csv", index=False)
    arguments = "replay", "agile-slew", "control", "--input", "error=error.csv", "--out", "out"
    refused = cli(*arguments)
    assert refused.returncode == 2
    assert "head the column `attitude_x (deg)`, or use --si" in refused.stderr
    assert cli(*arguments, "--si").returncode == 0
    assert pd.read_parquet(tmp_path / "out/control.parquet").equals(run["control"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,size\n0,1\n", "lacks the columns value"),
        ("value\n1\n", "column `t`"),
        ("t,value\n0,1\n0.1,\n", "line 3: value: this cell is empty"),
        ("t,value\n0,1\n0.1,nan\n", "line 3: value: cannot read 'nan'"),
        ("t,value (kg)\n0,1\n", "line 2: value: 'kg' is the wrong kind"),
        ("t,value\n0.2,1\n0.1,2\n", "line 3: t: times must"),
        ("t,value\n1700000000,1\n", "counts from the mission's start"),
    ],
)
def test_a_bad_table_is_refused_by_line(tmp_path, text, message):
    (tmp_path / "in.csv").write_text(text)
    flown = fswsim.Mission(mission(ramp=Ramp, echo=Echo))
    with pytest.raises(fswsim.InputError, match=message):
        fswsim.replay(flown, "echo", inputs={"source": tmp_path / "in.csv"})
