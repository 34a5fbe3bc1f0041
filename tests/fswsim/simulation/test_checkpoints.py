import gzip
import json
import os
import signal
import subprocess
import sys
import time

import pytest
from pandas.testing import assert_frame_equal

import fswsim
from scheduler import Array, Module, buffer, reads, state, writes
from tests.toys import Cart, Echo, Noise, Pulse, Ramp, Sample, Watch, mission

OWN = """
from fsw.messages import AttitudeError
from scheduler import Message, Module, Random, field, reads, state, writes

class Score(Message):
    total: float = field("rad")

class Scorer(Module):
    compiled = False
    error: AttitudeError = reads()
    out: Score = writes()
    random: Random = state()
    total: float = state()

    def step(self, t, dt):
        self.total += self.error.angle + self.random.uniform()
        self.out.total = self.total
"""
LONG = """
format = 1
extends = "peer-slew"
duration = "100 s"
remove = ["checks.on_target"]
modules.scorer = { type = "own.Scorer", task = "flight" }
record.scorer = true
faults.limp = { at = "1 s", lasting = "80 s", set.control.kd = "300 N m s/rad" }
events.stiffen = { at = "90 s", set.control.kp = "40 N m/rad" }
metrics.effort = { reduce = "integral", of = "control.torque" }

[faults.shaky]
type = "noise"
of = "navigation.rate"
value = "1e-3 deg/s"
at = "5 s"
lasting = "90 s"
"""


class Smoother(Module):
    compiled = False
    source: Sample = reads()
    out: Sample = writes()
    window: Array = buffer()
    count: int = state()

    def setup(self):
        self.window, self.weights = [0.0] * 3, [0.2, 0.3, 0.5]

    def step(self, t, dt):
        self.window[self.count % 3], self.count = self.source.value, self.count + 1
        self.out.value = self.window @ self.weights


class Hoarder(Module):
    compiled = False
    out: Sample = writes()

    def setup(self):
        self.seen = []

    def step(self, t, dt):
        self.seen.append(t)
        self.out.value = len(self.seen)


def busy():
    """Something of every kind that has a state."""
    table = mission(
        "3 s", tasks={"odd": {"rate": "7 Hz", "offset": "3 ms"}}, noise=Noise, ramp=Ramp, cart=Cart,
        pulse=(Pulse, {"start": 0.13, "stop": 2.27}),
        echo=(Echo, {"task": "odd", "inputs": {"source": {"topic": "noise", "delay": "0.45 s"}}}),
        smooth=(Smoother, {"inputs": {"source": "chosen"}}),
        watch=(Watch, {"inputs": {"source": "cart"}}),
        record={"*": True, "cart": "3 Hz"},
        events={
            "steeper": {"at": "0.5 s", "set": {"ramp.slope": 2}},
            "late": {"at": "2.5 s", "disable": ["noise"]},
            "each": {"when": "noise.value > 0 m", "repeat": True},
            "once": {"when": "noise.value < 0 m"},
        },
        faults={
            "hang": {"stop": "odd", "at": "0.8 s", "lasting": "1 s"},
            "flat": {"set": {"ramp.slope": 0.5}, "when": "ramp.value > 1.3 m", "lasting": "1.05 s"},
            "frozen": {"type": "stuck", "of": "cart", "at": "0.9 s", "lasting": "1 s"},
            "slow": {"type": "delay", "of": "chosen", "value": "0.25 s", "at": "0.3 s"},
        },
        metrics={
            "spread": {"reduce": "rms", "of": "noise.value", "about": "start"},
            "rises": {"reduce": "count", "of": "mission.each"},
        },
    )  # fmt: skip
    rivals = [{"topic": "echo", "when": "noise.value > 0 m"}, "ramp"]
    table["modules"]["chosen"] = {"type": "Selector", "inputs": {"rivals": rivals}}
    return fswsim.Mission(table)


def assert_same(run, other):
    assert (run.topics, run.metrics, run.checks) == (other.topics, other.metrics, other.checks)
    for topic in run.topics:
        frame = run[topic]
        if topic == "events":  # a paced run also logs what the wall clock did
            frame = frame[frame.source != "realtime"].reset_index(drop=True)
        assert_frame_equal(frame, other[topic], check_exact=True, obj=topic)


def stopped(folder, flown=None, at="1.23 s"):
    with (flown or busy()).start(folder) as flight:
        flight.advance(at)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_stopped_again_and_again_is_an_unbroken_one(fly, tmp_path):
    busy().start(tmp_path).stop()
    for pause in (0, 0.35, 0.7, 0.8, 1.23, 1.8, 2.27, 3):
        with fswsim.resume(tmp_path) as flight:
            flight.advance(pause)
    assert fswsim.open_run(tmp_path).status == "interrupted"
    assert_same(fswsim.resume(tmp_path).finish(), fly(busy()))
    assert not (tmp_path / "checkpoint.json.gz").exists()


def test_a_killed_run_resumes_to_exactly_the_telemetry_of_an_unbroken_one(cli, tmp_path):
    (home := tmp_path / "my mission").mkdir()
    (home / "own.py").write_text(OWN)
    (home / "long.toml").write_text(LONG)
    whole, out = fswsim.load(home / "long.toml").run(tmp_path / "whole"), tmp_path / "out"
    checkpoint, parts = out / "checkpoint.json.gz", out / "telemetry/cmg"

    def break_off(number, ready, *arguments):
        command = [sys.executable, "-m", "fswsim", *arguments, "--realtime", "10"]
        with subprocess.Popen(command) as process:
            while not ready() and process.poll() is None:
                time.sleep(0.01)
            if checkpoint.exists():
                with pytest.raises(fswsim.InputError, match="still flying"):
                    fswsim.resume(out)
            process.send_signal(number)
        return process.returncode

    started = (out / "manifest.json").exists
    assert break_off(signal.SIGKILL, started, "run", home / "long.toml", "--out", out) == -9
    checkpoint.unlink(missing_ok=True)  # there is none, unless the kill came a second late
    assert break_off(signal.SIGTERM, checkpoint.exists, "resume", out) == 130
    early, count = checkpoint.read_bytes(), len(os.listdir(parts))
    assert (
        break_off(signal.SIGKILL, lambda: len(os.listdir(parts)) > count + 1, "resume", out) == -9
    )
    checkpoint.write_bytes(early)  # as if the kill had come between the parts and their checkpoint
    (parts / ".part-000000099.parquet").write_text("half a part")
    done = cli("resume", out, "--no-report")
    assert done.returncode == 0, done.stderr
    assert "Carrying on from 0 s" not in done.stdout
    assert_same(fswsim.open_run(out), whole)
    assert not list(parts.glob(".*"))
    assert "complete" in cli("resume", out, "--no-report").stdout


def test_a_shortened_run_stays_one(tmp_path):
    with fswsim.load("agile-slew").start(tmp_path, duration="10 s") as flight:
        flight.advance("4 s")
    assert (tmp_path / "checkpoint.json.gz").stat().st_size < 10_000
    run = fswsim.resume(tmp_path).finish()
    assert (run.manifest["time"], run.passed) == (10, True)


def test_a_fork_shares_the_past_and_has_its_own_future(fly, tmp_path):
    fault = {"faults.new": {"type": "bias", "of": "noise", "value": "9 m", "at": "1.5 s"}}
    flight = busy().start(tmp_path / "parent")
    flight.advance("1.23 s")
    same, bare = flight.fork(tmp_path / "same"), flight.fork()
    other = flight.fork(tmp_path / "other", fault | {"duration": "4 s"})
    planned = fly(busy().with_values(fault | {"duration": "4 s"}))
    for topic in ("echo", "smooth", "events"):
        assert_frame_equal(other.finish()[topic], planned[topic], check_exact=True)
    whole = fly(busy())
    assert not whole["echo"].equals(planned["echo"][: len(whole["echo"])])
    assert_same(same.finish(), whole)
    assert bare.finish().summary == whole.summary
    for values in ({"ramp.slope": 3}, {"events.steeper.at": "2 s"}, {"duration": "1 s"}):
        with pytest.raises(fswsim.InputError):
            flight.fork(values=values)
    assert_same(flight.finish(), whole)


def test_a_checkpoint_outlives_a_change_of_layout(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    (tmp_path / "long.toml").write_text(LONG)
    flown = fswsim.load(tmp_path / "long.toml").with_values({"duration": "2 s"})
    whole = flown.run(tmp_path / "whole")
    stopped(tmp_path / "out", flown)
    moved = "    total: float = state()\n"
    newer = OWN.replace(moved, "").replace(
        "    error:", f"    extra: int = state()\n{moved}    error:"
    )
    (tmp_path / "own.py").write_text(newer)
    run = fswsim.resume(tmp_path / "out").finish()
    assert run["scorer"].equals(whole["scorer"])
    assert "or gone: scorer.extra" in run["events"].text.iloc[-2]


def test_what_cannot_be_restored_is_named(tmp_path):
    def watcher():
        yield flight.timeline.timeout(9)

    with fswsim.Mission(mission(hoarder=Hoarder)).start(tmp_path) as flight:
        flight.timeline.process(watcher())
        flight.advance("0.5 s")
        with pytest.raises(fswsim.InputError, match=r"hoarder\.seen.*SimPy process 'watcher'"):
            flight.fork()
    with pytest.raises(fswsim.InputError, match=r"hoarder\.seen.*'watcher'.*--restart.*--inexact"):
        fswsim.resume(tmp_path)
    run = fswsim.resume(tmp_path, inexact=True).finish()
    assert run["hoarder"].value.iloc[-1] == 5
    assert run["events"].text.str.startswith("Not restored").sum() == 2
    assert fswsim.resume(tmp_path, restart=True).finish()["hoarder"].value.iloc[-1] == 11


def edited(change):
    def edit(data):
        change(content := json.loads(gzip.decompress(data)))
        return gzip.compress(json.dumps(content).encode())

    return edit


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-20], "is damaged"),
        (lambda data: b"", "is damaged"),
        (lambda data: data[:900] + bytes([data[900] ^ 4]) + data[901:], "is damaged"),
        (edited(lambda c: c.update(format=2)), "has format 2"),
        (edited(lambda c: c.update(mission="0")), "of another mission"),
        (edited(lambda c: c["state"].pop("time_ns")), "is damaged"),
        (edited(lambda c: c["state"]["modules"]["smooth"].update(window=1)), "smooth.window has"),
        (edited(lambda c: c["parts"].update({"telemetry/ramp": 5})), "telemetry is gone"),
    ],
)
def test_a_damaged_checkpoint_is_refused_and_spoils_nothing(tmp_path, damage, message):
    path = stopped(tmp_path) / "checkpoint.json.gz"
    path.write_bytes(damage(path.read_bytes()))
    before = contents(tmp_path)
    with pytest.raises(fswsim.InputError, match=f"{message}.*--restart"):
        fswsim.resume(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("name", [".unfinished", ".checkpoint.json.gz"])
def test_a_full_disk_fails_clearly_and_the_run_resumes(fly, tmp_path, name):
    flight = fswsim.resume(stopped(tmp_path))
    before = contents(tmp_path)
    (tmp_path / name).symlink_to("/dev/full")
    flight.advance("2 s")
    with pytest.raises(OSError, match=r"cannot write .*: No space left on device.*resume"):
        flight.stop()
    assert fswsim.open_run(tmp_path).status == "failed"
    assert all(p.read_bytes() == data for p, data in before.items() if p.name != "manifest.json")
    assert_same(fswsim.resume(tmp_path).finish(), fly(busy()))


def test_overwriting_leaves_nothing_of_the_earlier_run(tmp_path):
    assert (stopped(tmp_path, at="2.8 s") / "withdrawn").exists()
    fswsim.Mission(mission(ramp=Ramp)).start(tmp_path, overwrite=True)
    assert os.listdir(tmp_path) == ["manifest.json"]


def test_a_paused_run_leaves_alone_the_run_that_has_replaced_it(tmp_path):
    ramp = fswsim.Mission(mission(ramp=Ramp))
    paused = ramp.start(tmp_path)
    paused.advance(0.5)
    ramp.run(tmp_path, seed=4, overwrite=True)
    with pytest.raises(fswsim.InputError, match="overwritten or removed while it was paused"):
        paused.finish()
    run = fswsim.open_run(tmp_path)
    assert (run.status, run.manifest["seed"], len(run["ramp"])) == ("complete", 4, 11)
