import os
import re
import shutil
import signal
import subprocess
import sys
import time
from functools import partial

import pandas as pd
import pytest
from scipy.stats import binomtest

import fswsim
from fswsim.api.campaign import open_campaign, resume_campaign, run_campaign
from tests.toys import Ramp


def test_results_have_a_row_for_each_case(reference):
    results = pd.read_parquet(reference.campaign.folder / "results.parquet")
    assert results.equals(reference.campaign.results)
    assert list(results) == [
        *("case", "seed", "status", "passed"),
        *("input.stiffness", "metric.reach", "check.stays_near", "error"),
    ]
    assert list(results["case"]) == list(range(12)) and results.seed.nunique() == 12
    assert results.passed.equals(results["metric.reach"] <= 1) and 2 < results.passed.sum() < 10
    assert reference.campaign.results.attrs["units"]["metric.reach"] == "m"


def test_intervals_are_the_exact_binomial_ones(reference):
    rate = reference.campaign.pass_rates(0.9).loc["stays_near"]
    expected = binomtest(int(reference.campaign.results.passed.sum()), 12).proportion_ci(0.9)
    assert (rate.low, rate.high) == pytest.approx(tuple(expected))


def test_the_worst_failures_keep_their_telemetry(reference):
    results, kept = reference.campaign.results, reference.campaign.kept
    assert list(kept) == sorted(results.nlargest(2, "metric.reach")["case"])
    for number, folder in kept.items():
        assert fswsim.open_run(folder)["cart"].position.max() == results["metric.reach"][number]


def test_two_workers_in_another_folder_write_the_same_bytes(reference, cart, cli, tmp_path):
    done = cli("campaign", cart, "--runs", 12, "--seed", 5, "--workers", 2, "--out", "out")
    assert done.returncode == 1 and "of 12 cases pass" in done.stdout
    assert (tmp_path / "out/results.parquet").read_bytes() == reference.bytes
    assert (tmp_path / "out/report.html").exists()


def test_a_case_flies_again_from_a_moved_folder(reference, cli, tmp_path):
    shutil.copytree(reference.campaign.folder, tmp_path / "moved")
    number = next(iter(reference.campaign.kept))
    assert cli("case", "moved", number, "--out", "again", "--no-report").returncode == 1
    again, kept = map(fswsim.open_run, (tmp_path / "again", reference.campaign.kept[number]))
    assert again["cart"].equals(kept["cart"])
    assert "there is no case 12" in cli("case", "moved", 12).stderr


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["interrupted", "killed"])
def test_it_carries_on_where_it_stopped(reference, cart, tmp_path, how):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-m", "fswsim", "campaign", cart, "--runs", "12", "--seed", "5"]
    command += ["--workers", "1", "--out", out, "--set", "cart.pause=0.2 s", "--no-report"]
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, env=environment, preexec_fn=heeding) as process:
        while not (out / "cases.jsonl").exists() or len(open_campaign(out).rows) < 3:
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(how)
    assert process.returncode in (130, -signal.SIGKILL)
    begun = len(open_campaign(out).results)
    with (out / "cases.jsonl").open("a") as journal:
        journal.write('{"case": 11, "se')
    shutil.rmtree(cart.parent)
    counts = []
    resume_campaign(out, workers=2, progress=lambda flown, _: counts.append(flown))
    assert 3 <= begun < 12 and counts == list(range(begun, 13))
    assert (out / "results.parquet").read_bytes() == reference.bytes
    assert not list(scratch.iterdir()), "the worker that was left behind has cleared up"


def test_cases_can_be_added_but_not_mixed(reference, cart, tmp_path):
    out = tmp_path / "out"
    run_campaign(cart, out, runs=4, seed=5, workers=1)
    run_campaign(cart, out, runs=12, seed=5, workers=1)
    assert (out / "results.parquet").read_bytes() == reference.bytes
    for words, options in (("has seed 5", {"seed": 6}), ("has 12 cases", {"runs": 3})):
        with pytest.raises(fswsim.InputError, match=words):
            run_campaign(cart, out, **{"runs": 12, "seed": 5} | options)
    (cart.parent / "laws/sign.py").write_text("SIGN = -2\n")
    with pytest.raises(fswsim.InputError, match="mission or files changed"):
        run_campaign(cart, out, runs=12, seed=5)
    assert (out / "results.parquet").read_bytes() == reference.bytes
    afresh = run_campaign(cart, out, runs=1, seed=5, overwrite=True)
    assert len(afresh.results) == 1 and set(afresh.kept) <= {0}


def test_a_folder_of_something_else_is_left_alone(cart):
    with pytest.raises(fswsim.InputError, match="not a campaign"):
        run_campaign(cart, cart.parent, runs=1, overwrite=True)


def test_a_bad_case_is_a_row(cart, tmp_path):
    vary = {
        "k": {"key": "cart.stiffness", "grid": [9, -1]},
        "trouble": {"key": "cart.trouble", "grid": ["crash", "diverge", ""]},
    }
    table = {"extends": str(cart), "remove": ["campaign.vary"], "campaign": {"vary": vary}}
    campaign = run_campaign(fswsim.Mission(table), tmp_path / "out", workers=1)
    results = campaign.results
    assert list(results.status) == ["crashed", "failed", "complete", *["refused"] * 3]
    assert list(results.passed) == list(results["metric.reach"].notna()) == [0, 0, 1, 0, 0, 0]
    assert results.error[0] == "its process ended with code 7"
    assert results.error[1] == "cart, field out.position, at t = 0 s: the value became inf"
    assert results.error[3] == "modules.cart.stiffness: must be greater than 0 1/s^2"
    assert list(campaign.kept) == [1] and fswsim.open_run(campaign.kept[1]).status == "failed"
    with pytest.raises(fswsim.InputError, match="the grid has 6 points"):
        run_campaign(fswsim.Mission(table), tmp_path / "other", runs=10)


def test_a_folder_takes_one_campaign_at_a_time(cart, tmp_path):
    def intrude(*_):
        with pytest.raises(fswsim.InputError, match="a campaign is still flying"):
            run_campaign(cart, tmp_path / "out", runs=1, seed=7, overwrite=True)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_campaign(cart, tmp_path / "out", runs=1, seed=5, progress=intrude)
    assert open_campaign(tmp_path / "out").manifest["seed"] == 5


def test_a_case_that_hangs_is_named_and_timed_out(cart, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("fswsim.campaign.workers.pool.PATIENCE", 0.2)
    monkeypatch.setattr("fswsim.campaign.workers.pool.FAR_LONGER", 0)
    settings = {"vary": {"trouble": {"key": "cart.trouble", "grid": ["", "hang"]}}}
    settings |= {"timeout": "2 s", "telemetry": "none"}
    mission = fswsim.Mission({"extends": str(cart), "campaign": settings})
    results = run_campaign(mission, tmp_path / "out", workers=1).results
    assert list(results.status) == ["complete", "timed out"] and not results.passed[1]
    assert "case 1 has run for" in caplog.text and "case 0" not in caplog.text

    def stop(flown, _):
        raise InterruptedError(flown)

    for timeout, kept in (("2 s", "2"), ("3 s", "1")):  # with more time, it is flown again
        with pytest.raises(InterruptedError, match=kept):
            again = mission.with_values({"campaign.timeout": timeout})
            run_campaign(again, tmp_path / "out", progress=stop)
    with pytest.raises(fswsim.InputError, match=r"campaign\.timeout: must be greater than 0"):
        run_campaign(mission.with_values({"campaign.timeout": 0}), tmp_path / "out")


def test_a_relative_path_opens_the_carried_file(cart, cli, tmp_path, monkeypatch, caplog):
    source = cart.with_suffix(".py")
    opened = 'Path("home/data/mass.txt").read_text() + Path("not-carried").read_text()'
    source.write_text(re.sub(r"Path\(__file__.*read_text\(\)", opened, source.read_text()))
    (tmp_path / "not-carried").touch()
    monkeypatch.chdir(tmp_path)
    mission = fswsim.load(cart).with_values({"campaign.telemetry": "none"})

    def spoil(*_):
        (cart.parent / "data/mass.txt").write_text("1e9")

    campaign = run_campaign(mission, "out", runs=1, progress=spoil)
    (reach,) = campaign.results["metric.reach"]
    assert reach > 0.1
    assert "carried" not in cli("case", "out", 0, "--out", "again", "--no-report").stderr
    assert fswsim.open_run("again").metrics == {"reach": reach}
    campaign.case(0)
    assert "'home/data/mass.txt' is not what the campaign carried" in caplog.text
    (cart.parent / "data/mass.txt").unlink()
    assert resume_campaign("out").manifest["mission"] == campaign.manifest["mission"]


def test_files_can_vary_and_all_telemetry_is_kept_on_request(cart, tmp_path):
    files = [{"file": str(cart.parent / "data" / name)} for name in ("pushes.csv", "hard.csv")]
    settings = {"campaign.vary.pushes": {"key": "cart.pushes", "grid": files}}
    mission = fswsim.load(cart).with_values(settings | {"campaign.telemetry": "all"})
    campaign = run_campaign(
        mission,
        tmp_path / "out",
        workers=1,
        progress=lambda *_: shutil.rmtree(cart.parent, ignore_errors=True),
    )
    gentle, hard = campaign.results["metric.reach"]
    assert hard > 3 * gentle and list(campaign.kept) == [0, 1]
    assert campaign.results["input.pushes"][1] == '{"file": "hard.csv"}'


def test_a_file_that_was_not_carried_stops_the_campaign(cart, tmp_path):
    with pytest.raises(fswsim.InputError, match=r"mass\.txt.*campaign\.carry"):
        run_campaign(fswsim.load(cart).with_values({"campaign.carry": []}), tmp_path / "o", runs=1)


def test_seeds_alone_make_a_campaign_and_the_pass_rate_decides(cart, tmp_path):
    table = {
        "extends": str(cart),
        "remove": ["campaign.vary"],
        "modules": {"cart": {"stiffness": 3}},
    }
    mission = fswsim.Mission(table).with_values({"campaign.telemetry": "none"})
    campaign = run_campaign(mission, tmp_path / "out", runs=8, workers=1)
    passes = campaign.results.passed.sum()
    assert campaign.results["metric.reach"].nunique() == 8 and 0 < passes < 8
    assert not campaign.passed and not campaign.kept
    lenient = mission.with_values({"campaign.pass_rate": passes / 8})
    assert run_campaign(lenient, tmp_path / "out", runs=8).passed


SCRIPT = """
import fswsim
from fswsim.api.campaign import run_campaign
from scheduler import Message, Module, field, param, writes

class Level(Message):
    value: float = field()

class Square(Module):
    side: float = param(default=1.0)
    out: Level = writes()

    def step(self, t, dt):
        self.out.value = self.side**2

mission = fswsim.Mission({
    "duration": 1, "tasks": {"t": {"rate": 1}}, "modules": {"m": {"type": Square, "task": "t"}},
    "metrics": {"area": {"reduce": "final", "of": "m.value"}},
    "campaign": {"vary": {"side": {"key": "m.side", "grid": [2, 3]}}},
})
print(list(run_campaign(mission, "out", workers=1).results["metric.area"]))
"""


def test_a_class_typed_in_a_script_reaches_the_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "[4.0, 9.0]\n", done.stderr


def test_an_imported_class_is_carried_as_its_file(tmp_path):
    table = {
        "duration": 2,
        "tasks": {"t": {"rate": 1}},
        "modules": {"m": {"type": Ramp, "task": "t"}},
        "metrics": {"end": {"reduce": "final", "of": "m.value"}},
        "campaign": {"vary": {"slope": {"key": "m.slope", "grid": [2, 3]}}},
    }
    campaign = run_campaign(fswsim.Mission(table), tmp_path, workers=1)
    assert list(campaign.results["metric.end"]) == [4, 6]
    assert [*tmp_path.glob("mission/*/tests/toys.py")]


def test_agile_slew_compiles_nothing_and_flies_again_bit_for_bit(flown, tmp_path, monkeypatch):
    from scheduler.compiler.cache import cache_folder

    flown("agile-slew")
    # A cache of its own, which no other test adds to.
    monkeypatch.setenv("FSWSIM_CACHE", str(shutil.copytree(cache_folder(), tmp_path / "cache")))
    before = set((tmp_path / "cache").iterdir())
    campaign = run_campaign("agile-slew", tmp_path / "out", runs=6, workers=1)
    assert set((tmp_path / "cache").iterdir()) == before
    metrics = campaign.results.filter(like="metric.")
    assert metrics["metric.gimbal_conditioning"].nunique() == 6
    assert list(campaign.case(4).run(tmp_path / "again").metrics.values()) == list(metrics.loc[4])


def test_a_users_own_campaign_json_does_not_make_a_folder_ours(cart, tmp_path):
    notes = tmp_path / "own/mission/notes.txt"
    notes.parent.mkdir(parents=True)
    notes.write_text("mine")
    (tmp_path / "own/campaign.json").write_text('{"format": 1}')
    with pytest.raises(fswsim.InputError, match="only a campaign's folder is overwritten"):
        run_campaign(cart, tmp_path / "own", runs=1, workers=1, overwrite=True)
    assert notes.read_text() == "mine"


def test_workers_that_were_started_early_leave_nothing_if_the_mission_is_bad(cli, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    done = cli("campaign", "no-such-mission", "--runs", 2, "--out", "out", env=environment)
    assert done.returncode == 2 and not [*scratch.iterdir()]
