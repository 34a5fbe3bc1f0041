"""What a run gives as DataFrames, plots and summaries."""

import copy

import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch
from scipy.spatial.transform import Rotation, Slerp

import fswsim
from fswsim import InputError
from tests.conftest import ROOT
from tests.fswsim.report.reading import made_up
from tests.toys import Ramp, mission
from validation.pointing import BIAS, DRIFT, PERIOD, SWING, Errors

TIMES = {"window": "0.73 s", "separation": "2.505 s"}
VIEWS = {"y": {"axis": [0, 1, 0]}, "total": {}, "across_boresight": {"boresight": [1, 2, 2]}}


def test_a_withdrawn_topic_is_missing_in_a_join(pair):
    for interpolate in False, True:
        for start in 0, 20:
            signals = "a.bus.demand", "a.radio"
            both = pair.join(*signals, start=start, interpolate=interpolate)
            on = both["a.bus.demand"] == 15
            assert on.any() and not on.all()
            assert both["a.radio.power"].notna().equals(on)
            assert both["a.radio.powered"].notna().equals(on)


def test_withdrawn_spans_leave_the_energy_that_was_drawn(pair):
    gaps = pair.withdrawn("a.radio")
    assert gaps.duration.tolist()[:2] == [30, 30] and gaps.stop.iloc[-1] == 100
    assert 12 * (100 - gaps.duration.sum()) == pair.metrics["radio"]
    assert pair.withdrawn("a.computer").empty


def test_nothing_is_interpolated_across_a_withdrawal(fly):
    gated = Ramp, {"when": "clock.value < 0.28 m or clock.value > 0.55 m", "task": "slow"}
    table = mission(rate="20 Hz", tasks={"slow": {"rate": "10 Hz"}}, clock=Ramp, ramp=gated)
    found = fly(table, compiled=False).join("clock", "ramp", stop=0.65, interpolate=True)
    expected = [0, 0.05, 0.1, 0.15, 0.2, 0.2, *[np.nan] * 6, 0.6, 0.65]
    assert found["ramp.value"].tolist() == pytest.approx(expected, nan_ok=True)


def test_angles_that_wrap_go_the_short_way(tmp_path, monkeypatch):
    from fswsim.results.stored import StoredTopic

    t, fine = np.arange(0, 21.0, 2), np.arange(0, 20, 0.25)
    turns = Rotation.from_rotvec(np.outer(0.9 * t, [0.6, 0, 0.8]))
    q = turns.as_quat(canonical=True, scalar_first=True)

    def angles(t):
        signed, positive = (0.9 * t + np.pi) % (2 * np.pi) - np.pi, (0.1 - 0.9 * t) % (2 * np.pi)
        return {
            "longitude": signed,
            "ascending_node": positive,
            "gimbal_angle_1": 2 * t,
            "yaw": 2 * t,
        }

    slow = {"t": t, **angles(t)} | {f"q_{n}": part for n, part in zip("wxyz", q.T, strict=True)}
    run = made_up(tmp_path, {"fast": {"t": fine, "x": fine}, "slow": slow})
    notes = StoredTopic.notes.func
    in_radians = lambda self: {n: note | {"unit": "rad"} for n, note in notes(self).items()}  # noqa: E731
    monkeypatch.setattr(StoredTopic, "notes", property(in_radians))
    found = run.join("fast", "slow", interpolate=True)
    for name, expected in angles(fine).items():
        assert found[f"slow.{name}"].to_numpy() == pytest.approx(expected)
    between = Rotation.from_quat(found.filter(like="slow.q").to_numpy(), scalar_first=True)
    assert (between.inv() * Slerp(t, turns)(fine)).magnitude().max() < 1e-12
    assert run.join("fast", "slow.q_x", interpolate=True)["slow.q_x"].equals(found["slow.q_x"])


def test_modes_are_exact_however_they_are_recorded(pair):
    modes = pair.modes("b")
    assert modes["mode"].tolist() == ["contact", "idle"] * 3
    assert modes.start.tolist() == [0, 10, 40, 50, 80, 90] and modes.duration.sum() == 100
    with pytest.raises(InputError, match="name one, such as 'a'"):
        pair.modes()
    with pytest.raises(InputError, match="none is named 'c'"):
        pair.modes("c")


def test_the_power_budget_adds_up_to_what_the_bus_was_asked_for(pair):
    mean, energy = pair.power_budget("a"), pair.power_budget("a", quantity="energy")
    assert list(mean) == ["contact", "idle", "all modes"]
    assert mean.attrs["durations"] == {"contact": 30, "idle": 70, "all modes": 100}
    assert mean.loc["a.computer"].tolist() == [3, 3, 3]
    assert energy.loc["a.radio", "all modes"] == pair.metrics["radio"]
    both = pair.join("a.mode.state", "a.bus.demand")[:-1].groupby("a.mode.state", observed=True)
    assert mean.loc["all loads"][:2].to_dict() == pytest.approx(
        both["a.bus.demand"].mean().to_dict()
    )
    assert pair.power_budget("a", quantity="peak", start=15, stop=35).to_dict("list") == {
        mode: [3, 0, 3] for mode in ("idle", "all modes")
    }
    thin = pair.power_budget("b")
    assert thin.loc["other loads"].tolist() == pytest.approx([3, 3, 3])
    assert thin.loc["all loads", "all modes"] == pytest.approx(pair.metrics["demand"])


def test_angles_in_the_orbit_frame_hold_between_the_rows_of_the_orbit(pair):
    angles, orbit = pair.orbit_frame_angles("b"), pair["a.orbit"]  # the same orbit, with every row
    to_orbit_frame = Rotation.from_euler("ZYX", angles[["yaw", "pitch", "roll"]].to_numpy())
    body = Rotation.from_quat(pair["b.attitude"].filter(like="q_").to_numpy(), scalar_first=True)
    r, v = (orbit.filter(like=name).to_numpy() for name in ("position", "velocity"))
    for inertial, axis in (-r, [0, 0, 1]), (np.cross(v, r), [0, 1, 0]):
        seen = (to_orbit_frame * body.inv()).apply(
            inertial / np.linalg.norm(inertial, axis=1)[:, None]
        )
        assert abs(seen - axis).max() < 1e-8


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    """With a gap from 12 s to 16 s."""
    metrics = {}
    for index, keys in {"ape": [], "mpe": ["window"], "rpe": ["window"], "pde": TIMES}.items():
        for view, direction in VIEWS.items():
            common = {"reduce": index, "of": "errors.rotation", "level": "90 %", "from": "1 s"}
            metrics[f"{index}_{view}"] = common | direction | {key: TIMES[key] for key in keys}
    gated = Errors, {"when": "ramp.value < 12 m or ramp.value >= 16 m"}
    table = mission("24 s", "20 Hz", ramp=Ramp, errors=gated, metrics=metrics)
    return fswsim.Mission(table).run(tmp_path_factory.mktemp("errors"))


def test_the_indices_of_a_recording_are_those_of_the_metrics(errors):
    keys = {"level": "90 %", "boresight": [1, 2, 2], "start": 1, **TIMES}
    table = errors.pointing_errors("errors.rotation", **keys)
    for name, value in errors.metrics.items():
        index, view = name.split("_", 1)
        assert table.loc[index.upper(), view] == pytest.approx(value, rel=1e-9), name


def test_the_indices_of_a_recording_match_closed_forms(errors):
    early = pd.DataFrame({"start": [0, 5], "stop": [5, 10]})
    keys = {"window": PERIOD, "separation": "5 s", "during": early, "unit": "urad"}
    table = errors.pointing_errors("errors.rotation", **keys) / 1e6
    assert table.x.tolist() == pytest.approx([BIAS, BIAS, 0, 0])
    assert table.y.tolist() == pytest.approx([SWING, 0, SWING, 0])
    assert table.z.tolist() == pytest.approx(DRIFT * np.array([9.95, 7.975, 1.975, 5]))
    too_long = errors.pointing_errors("errors.rotation_x", window="13 s")
    assert too_long.rotation_x.isna().tolist() == [False, True, True]


def test_a_spectrum_has_a_sine_s_power_at_its_frequency(errors):
    psd = errors.psd("errors.rotation", segment="8 s").set_index("frequency")
    assert psd.rotation_y.idxmax() == 1 / PERIOD
    assert psd.rotation_y.sum() / 8 == pytest.approx(SWING**2 / 2)
    rows = errors.read("errors", stop=12)
    _, expected = welch(rows.rotation_z.to_numpy(), 20, nperseg=len(rows) // 8)
    assert errors.psd("errors.rotation", stop=12).rotation_z.to_numpy() == pytest.approx(
        expected, abs=1e-22
    )
    assert psd.attrs["units"]["rotation_y"] == "(rad)^2/Hz"


def test_what_a_mission_lacks_is_an_empty_table():
    old = fswsim.open_run(ROOT / "tests/fixtures/format-1/run")
    for frame in old.modes(), old.power_budget(), old.orbit_frame_angles(), old.withdrawn("cmg"):
        assert frame.empty and "units" in frame.attrs
    assert old.psd("attitude.rate", start="1 h").empty
    assert not old.psd("attitude.rate").empty
    assert old.pointing_errors("attitude.rate", window=2).notna().all(axis=None)


def test_a_killed_run_ends_with_its_last_row(pair):
    killed = copy.deepcopy(pair)
    del killed.manifest["time"]
    assert killed.modes("a").equals(pair.modes("a"))


def test_a_plot_breaks_where_its_topic_is_withdrawn(pair):
    figure = pair.plot("a.radio.power", "a.attitude.rate", "a.mode.state")
    lines = {trace.name: trace for trace in figure.data}
    radio = lines["a.radio.power"]
    assert radio.x[np.isnan(radio.y)].tolist() == pair.withdrawn("a.radio").start.tolist()
    assert set(pair.withdrawn("a.radio").stop[:-1]) <= set(radio.x)
    assert lines["a.attitude.rate_z"].y == pytest.approx(3)
    assert figure.layout.yaxis2.title.text == "deg/s"
    assert set(lines["a.mode.state"].y) == {"contact", "idle"}
    assert pair.plot("a.attitude.rate", units={"a.attitude.rate": "rpm"}).data[
        2
    ].y == pytest.approx(0.5)


def test_notebook_summaries_keep_text_as_text(pair):
    written = fswsim.Mission(mission(ramp=Ramp, description="<script>", checks=3), "<b>pair</b>")
    old = fswsim.open_campaign(ROOT / "tests/fixtures/format-1/campaign")
    old.manifest["name"] = "<b>pair</b>"
    for summary, fact in (pair, "at most 1 J"), (written, "Ramp"), (old, "Median"):
        html = summary._repr_html_()
        assert "&lt;b&gt;pair" in html and fact in html
        assert "<b>" not in html and "<script>" not in html


def test_dir_lists_the_public_names():
    assert [name for name in dir(fswsim) if name[0] != "_"] == sorted(fswsim.__all__)


def test_a_missions_name_is_not_taken_for_its_tables():
    with pytest.raises(fswsim.InputError, match=r"use fswsim\.load"):
        fswsim.Mission("agile-slew")


def test_utc_takes_a_time_with_its_unit():
    dated = fswsim.Run(None, {"mission": {"epoch": "2027-03-20T12:00:00+00:00"}}, {})
    assert str(dated.utc("2 h")) == "2027-03-20 14:00:00+00:00"
