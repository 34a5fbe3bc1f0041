import json
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import fswsim
from fswsim.cli import missions
from fswsim.mission.reading import document
from fswsim.mission.reading.document import bundled
from scheduler import Module, rate_of, state
from tests.conftest import ROOT
from tests.toys import mission


def test_a_run_leaves_a_folder_that_needs_nothing_of_ours(cli, tmp_path):
    done = cli("run", "agile-slew", "--out", "out", "--set", "control.kp=1400 N m/rad")
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("first_settling", "passed", "report.html"))
    out = tmp_path / "out"
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["format"], manifest["status"]) == (1, "complete")
    assert manifest["mission"]["modules"]["control"]["kp"][0][0] == "1400.0 N m/rad"
    assert json.loads((out / "summary.json").read_text())["passed"]
    cmg = pd.read_parquet(out / "telemetry/cmg")
    assert (cmg.t.iloc[-1], cmg.t_ns.dtype, len(cmg)) == (160, np.int64, 3201)
    schema = pq.read_schema(next((out / "telemetry/cmg").iterdir()))
    assert schema.field("wheel_speed_1").metadata[b"unit"] == b"rad/s"
    (out / "report.html").unlink()
    assert cli("report", out).returncode == 0
    assert '"rpm"' in (out / "report.html").read_text("utf-8")


def test_list_new_and_check(cli):
    listed = cli("list").stdout
    assert all(name in listed for name in bundled())
    assert cli("new", "mine.toml", "--from", "agile-slew-method1").returncode == 0
    assert "demand <- control" in cli("check", "mine.toml").stdout
    assert cli("new", "mine.toml", "--from", "peer-slew").returncode == 2


def test_a_copy_names_the_same_files_however_they_are_written(tmp_path):
    (folder := tmp_path / 'my "own"').mkdir()
    (folder / "base.toml").write_text('format = 1\nextends = "agile-slew"')
    (folder / "mine.toml").write_text("""
        format = 1
        extends = 'base.toml'
        modules.control.library = { file = "~/libcontrol.so" }
        modules.error.library = { file = "caf\\u00e9.so" }
    """)
    missions.copy(str(folder / "mine.toml"), tmp_path / "copy.toml")
    assert document.read(tmp_path / "copy.toml").table == document.read(folder / "mine.toml").table


class Misspelt(Module):
    x: float = state()
    slope: float = rate_of("x")

    def step(self, t, dt):
        pass

    def derivatives(self, t):
        self.slope = self.y


def test_check_compiles_the_derivatives_too():
    with pytest.raises(fswsim.InputError, match="'y'"):
        missions.show_wiring(fswsim.Mission(mission(misspelt=Misspelt)))


def test_a_users_own_controller_flies(cli):
    folder = ROOT / "examples/own_module"
    assert len((folder / "sliding.py").read_text().splitlines()) < 20
    done = cli("run", folder / "mission.toml", "--no-report")
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_failed_check_exits_1_and_a_short_run_does_not(cli):
    failed = cli(
        "run", "agile-slew", "--no-report", "--set", "checks.first_slew_settles.at_most=9 s"
    )
    assert failed.returncode == 1
    assert cli("run", "agile-slew", "--no-report", "--duration", "10 s").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "agile-slow"], "did you mean 'agile-slew'"),
        (["run", "nowhere/m.toml"], "there is no file 'nowhere/m.toml'"),
        (["run", "agile-slew", "--set", "control.kq=1"], "--set: modules.control.kq"),
        (["run", "agile-slew", "--duration", "3 kg"], "duration: 'kg' is the wrong kind"),
        (["report", "."], "not a run's folder"),
    ],
)
def test_bad_input_exits_2_without_a_traceback_or_a_folder(cli, tmp_path, arguments, message):
    done = cli(*arguments)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_diverging_run_exits_3_and_keeps_its_telemetry(cli, tmp_path):
    done = cli("run", "peer-slew", "--out", "out", "--set", "servo.gain=300 /s")
    assert done.returncode == 3
    assert "its step is too long" in done.stderr
    assert all(part in done.stderr for part in ("simulation failed: ", ", field ", ", at t = "))
    assert "Traceback" not in done.stderr
    assert np.isfinite(pd.read_parquet(tmp_path / "out/telemetry/attitude").rate_x[:2]).all()
    assert json.loads((tmp_path / "out/manifest.json").read_text())["status"] == "failed"


def test_a_folder_is_overwritten_only_if_asked_and_only_if_it_holds_a_run(cli, tmp_path):
    short = "run", "peer-slew", "--no-report", "--out", "out", "--duration"
    assert cli(*short, "2 s").returncode == 0
    (tmp_path / "out/notes.txt").write_text("mine")
    assert cli(*short, "1 s").returncode == 2
    assert cli(*short, "1 s", "--overwrite").returncode == 0
    assert len(pd.read_parquet(tmp_path / "out/telemetry/cmg")) == 11
    (tmp_path / "out/manifest.json").unlink()
    assert cli(*short, "1 s", "--overwrite").returncode == 2
    assert (tmp_path / "out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGKILL, "running"), (signal.SIGINT, "interrupted")]
)
def test_a_stopped_run_leaves_telemetry_that_pandas_reads(tmp_path, number, status):
    command = [sys.executable, "-m", "fswsim", "run", "peer-slew", "--duration", "10 days"]
    with subprocess.Popen([*command, "--out", tmp_path]) as process:
        while len(list(tmp_path.glob("telemetry/cmg/part-*"))) < 2 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
    cmg = pd.read_parquet(tmp_path / "telemetry/cmg")
    assert len(cmg) > 0
    assert np.array_equal(cmg.t_ns, np.arange(len(cmg)) * 10**8)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["status"] == status
    if number == signal.SIGINT:
        assert process.returncode == 130
        assert manifest["time"] - cmg.t.iloc[-1] < 0.1


def test_an_output_file_replaces_only_one_of_its_own_kind(cli, tmp_path):
    short = "run", "agile-slew", "--no-report", "--duration", "1 s", "--out", "out", "--overwrite"
    (tmp_path / "mine.c").write_text("mine")
    for command in (
        (*short, "--junit"),
        ("report", "out", "--out"),
        ("header", "RigidBody", "--out"),
    ):
        assert [cli(*command, f).returncode for f in (command[0], command[0], "mine.c")] == [
            0,
            0,
            2,
        ]
    assert (tmp_path / "mine.c").read_text() == "mine"
