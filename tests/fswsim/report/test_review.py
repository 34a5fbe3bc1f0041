"""What a reviewer asks of a report: each check's evidence, and nothing that misleads."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fswsim
from fsw.maths import Vector
from fsw.models.earth.shape import from_geodetic, zenith
from fswsim import InputError
from fswsim.cli.flight import show
from fswsim.report import earth
from fswsim.report.series import thinned, with_gaps
from scheduler import Message, Module, field, writes
from tests.conftest import ROOT
from tests.fswsim.report.reading import made_up, notes, rows, table, traces, views
from tests.toys import mission

RADIO = Path(__file__).with_name("radio.toml")


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    run = fswsim.load(RADIO).run(tmp_path_factory.mktemp("radio"), compiled=False)
    return run, run.report()


def variant(folder, text):
    path = folder / "variant.toml"
    path.write_text(f"format = 1\nextends = '{RADIO}'\n{text}")
    return fswsim.load(path)


def point(trace):
    return float(*trace["x"]), float(*trace["y"])


def test_a_check_shows_what_counted_its_limit_and_its_worst_moment(radio):
    run, page = radio
    shown = traces(views(page)["frugal"])
    assert shown["at most 8000 mW"]["y"].tolist() == [8000, 8000]
    assert point(shown["greatest 9000 mW, at 33 s"]) == (33, 9000)
    assert set(shown["bus.demand"]["y"]) >= {3000, 9000}
    assert np.nanmax(shown["bus.demand"]["y"]) == 9000 < np.nanmax(shown["not counted"]["y"])
    assert [row[:2] for row in table(page, "Checks")[:2]] == [
        ["failed", "frugal"],
        ["not evaluated", "unseen"],
    ]
    assert run.checks.keys() <= views(page).keys()


def test_each_kind_of_signal_agrees_with_the_metric_of_the_flight(radio):
    run, page = radio
    shown, metrics = views(page), run.metrics
    energy = traces(shown["budget"])["integral of radio.power"]["y"]
    assert 3600 * energy[-1] == pytest.approx(metrics["radio_energy"])
    drop = traces(shown["steady"])["|battery.soc − its start|"]["y"]
    assert np.nanmax(drop) == pytest.approx(100 * metrics["drop"])
    assert traces(shown["calm"])["mode.entered events so far"]["y"][-1] == metrics["changes"] == 3
    late = traces(shown["charged"])
    assert late["battery.soc"]["x"][~np.isnan(late["battery.soc"]["y"])][0] == 60
    assert point(late["worst recorded, at 100 s"])[1] == pytest.approx(
        100 * run["battery"].soc.min()
    )


@pytest.mark.parametrize(
    ("check", "metric", "scale"), [("smooth", "step", 1), ("slow", "drift", 100)]
)
def test_an_index_is_drawn_as_its_own_error(radio, check, metric, scale):
    run, page = radio
    line, *_, worst = views(page)[check]["data"]
    assert np.nanmax(line["y"]) == pytest.approx(scale * run.metrics[metric]) == point(worst)[1]


def test_power_is_given_by_load_and_by_mode(radio):
    run, page = radio
    on = run.modes().groupby("mode").duration.sum()
    assert table(page, "Power by load")[0][:3] == ["heater", "3.06", "9"]
    bars = traces(views(page)["Power by mode"])
    assert bars["radio"]["x"] == pytest.approx([12, 0, 12 * on["contact"] / 100])
    assert bars["heater"]["x"] == pytest.approx([3, 3 + 6 / on["idle"], 3.06])


def test_attitude_is_given_in_the_orbit_frame_for_the_bodies_that_it_counts(tmp_path):
    t = np.arange(0.0, 6000, 10)
    turn = Rotation.from_euler("z", 1e-3 * t[:, None])
    nadir = turn * Rotation.from_matrix([[0, 0, -1], [1, 0, 0], [0, -1, 0]])
    q = (nadir * Rotation.from_euler("ZYX", [30, 20, 10], degrees=True)).as_quat(scalar_first=True)
    state = {"position": turn.apply([7e6, 0, 0]), "velocity": turn.apply([0, 7e3, 0])}
    orbit = {f"{n}_{a}": state[n][:, i] for n in state for i, a in enumerate("xyz")}
    topics = {
        f"s{n}.attitude": {"t": t} | {f"q_{a}": q[:, i] for i, a in enumerate("wxyz")}
        for n in range(5)
    }
    wiring = {"topics": dict.fromkeys(topics, "AttitudeState")}
    page = made_up(tmp_path, topics | {"s1.orbit": {"t": t} | orbit}, wiring=wiring).report()
    angles = traces(views(page)["s1 Attitude in the orbit frame"])
    for name, angle in ("roll", 10), ("pitch", 20), ("yaw", 30):
        assert angles[name]["y"] == pytest.approx(angle)
    assert "s0 Attitude in the orbit frame" not in views(page)
    for title in "s1 Attitude in the orbit frame", "s0 Euler angles", "s0: Playback":
        assert "Only 4 of the 5 bodies are drawn." in notes(page)[title]


def test_a_cubesat_has_its_shape_its_stations_and_its_globe(tmp_path):
    run = fswsim.load("cubesat").run(tmp_path, duration="1 s", compiled=False)
    shown = views(run.report())
    faces = shown["Playback"]["faces"]
    box = np.ptp([corner for corners, _ in faces[:6] for corner in corners], axis=0)
    assert box / box[0] == pytest.approx([1, 2.26, 3.66])
    assert sum(has_cells for _, has_cells in faces) == 4
    on_map = traces(shown["Ground track"])
    assert on_map["stations"]["text"] == ["Svalbard", "Weilheim"] and "targets" not in on_map
    assert np.isnan(shown["Orbit"]["footprints"][0]).sum() == 2


def test_limits_are_in_the_unit_that_the_mission_wrote(radio):
    run, page = radio
    assert ["passed", "prompt", "0.0666667 min", "at most 0.1 min"] in table(page, "Checks")
    settles = traces(views(page)["settles"])
    assert settles["at most 3 h"]["x"].tolist() == [3, 3]
    assert point([*settles.values()][-1]) == pytest.approx((run.metrics["quiet"] / 3600, 5000))
    assert point(traces(views(page)["prompt"])["first at 0.0666667 min"]) == pytest.approx(
        (4 / 60, 1)
    )


def test_the_console_junit_and_a_notebook_show_those_units_too(radio, tmp_path, capsys):
    run, _ = radio
    show(run, report=False, junit=tmp_path / "junit.xml")
    for text in capsys.readouterr().out, (tmp_path / "junit.xml").read_text(), run._repr_html_():
        assert "at most 8000 mW" in text and "9000 mW" in text
    assert run.summary["checks"]["frugal"]["at_most"] == 8
    assert run.summary["metrics"]["idle_demand"]["shown"] == "W"


def test_the_worst_moment_is_exact_whatever_is_recorded(tmp_path):
    for name, record, caveat in [
        ("rarely", '"*" = "10 s"', "Found: 9000 mW."),
        ("unsure", "bus = true", "does not tell when its condition held."),
        ("never", "mode = true", "No 'bus' is recorded; list it in [record] to see it."),
    ]:
        page = (
            variant(tmp_path, f"[record]\n{record}").run(tmp_path / name, compiled=False).report()
        )
        assert point(traces(views(page)["frugal"])["greatest 9000 mW, at 33 s"]) == (33, 9000)
        assert notes(page)["frugal"].endswith(caveat)


def test_a_folder_of_the_first_release_has_its_check_plotted(tmp_path):
    run = fswsim.open_run(shutil.copytree(ROOT / "tests/fixtures/format-1/run", tmp_path / "run"))
    *_, worst = views(run.report())["gentle"]["data"]
    rate = np.degrees(np.linalg.norm(run.read("attitude", "rate").iloc[:, 2:], axis=1))
    assert point(worst) == pytest.approx((run["attitude"].t[rate.argmax()], rate.max()))


def test_a_withdrawn_topic_is_a_gap(radio):
    run, page = radio
    line = traces(views(page)["radio.power"])["power"]
    changes = run["events"].query("name == 'entered' and t > 0").t.tolist()
    assert line["x"][np.isnan(line["y"])].tolist() == changes[::2]
    assert line["x"][line["y"] == 12].tolist() == [0, *changes]
    powered = rows(views(page)["Modes and events"])["radio.powered"]
    assert (powered["base"] + powered["x"]).tolist() == changes[::2]


def test_thinning_keeps_the_peaks_beside_gaps():
    rng, t = np.random.default_rng(0), np.arange(100_000.0)
    y = rng.uniform(-1, 1, len(t))
    y[[20_000, 20_002]] = 7, -7
    batches = ({"t": t[i : i + 1000], "y": y[i : i + 1000]} for i in range(0, len(t), 1000))
    withdrawals = np.array([20_000.5, 20_000.7, 49_999.5])  # the last lies between two batches
    t, y = thinned(with_gaps(batches, withdrawals), len(t), 500)["y"]
    assert (np.nanmin(y), np.nanmax(y), t[np.isnan(y)].tolist()) == (-7, 7, [20_000.5, 49_999.5])


def test_constants_and_absent_stores_have_no_plots(radio):
    _, page = radio
    listed = {name: value for name, value, _ in table(page, "Constants")}
    assert listed["battery.capacity"] == "1 Wh" and "radio.power" not in listed
    assert not listed.keys() & views(page).keys()
    assert notes(page)["Constants"].endswith(f": {len(listed)}.")
    assert "wheels" not in str(table(page, "Energy ledger"))


def test_named_plots_come_first(radio):
    shown = views(radio[1])
    assert list(shown)[:2] == ["battery.soc", "<b>Loads</b>"]
    assert np.nanmax(traces(shown["<b>Loads</b>"])["radio.power"]["y"]) == 12_000


@pytest.mark.parametrize(
    ("plot", "cause"),
    [
        ('"batery.soc"', r"report.plots\[1\]: no topic is named 'batery'; did you mean 'battery'"),
        ('"battery.sco"', "did you mean 'soc'"),
        ('"mode.state"', "is a choice"),
        ('["battery.soc", "bus.net"]', "give each a plot of its own"),
        ('{ of = "bus.net", unit = "kg" }', "unit: 'W' cannot be given in 'kg'"),
        ('{ of = "bus.net", titel = "Net" }', "did you mean 'title'"),
        ("[]", "at least 1"),
    ],
)
def test_a_wrong_plot_is_refused_before_the_flight(tmp_path, plot, cause):
    with pytest.raises(InputError, match=cause):
        variant(tmp_path, f"report.plots = [{plot}]").check()


def test_a_variant_may_remove_what_its_base_records_and_plots(tmp_path):
    variant(tmp_path, "record = { heater = true, battery = true, radio = true }")
    (tmp_path / "cold.toml").write_text(
        "format = 1\nextends = 'variant.toml'\n"
        "remove = ['modules.heater', 'events', 'metrics', 'checks']"
    )
    run = fswsim.load(tmp_path / "cold.toml").run(tmp_path / "out", compiled=False)
    assert run.manifest["mission"]["report"] == {"plots": [{"of": ["battery.soc"]}]}
    assert list(run.manifest["mission"]["record"]) == ["battery", "radio"]


def test_a_colour_has_one_meaning_in_the_timeline(tmp_path):
    t, names = np.arange(24.0), np.array([f"mode{n}" for n in range(24)])
    topics = {
        "a.mode": {"t": t, "state": names},
        "b.mode": {"t": t, "state": names[t.astype(int) // 4 * 4]},
        "guidance": {"t": t, "phase": np.where(t < 9, "slew", "hold"), "on": t > 3},
        "sun": {"t": t, "lit": (t / 5 - 2).clip(0, 1), "flux": t},
    }
    bars = views(made_up(tmp_path, topics).report())["Modes and events"]["data"]
    pairs = {(bar["name"], bar["marker"]["color"]) for bar in bars}
    assert len(pairs) == len(dict(pairs)) == len({ink for _, ink in pairs}) == 24 + 3
    assert sum(bar["showlegend"] for bar in bars) == len(pairs)


@pytest.mark.parametrize("latitude", [0, 48, 78, -90])
def test_a_footprint_is_where_a_spacecraft_stands_at_the_mask(latitude):
    station = earth.Place("", latitude, 170, np.radians(10))
    east, north = np.radians(*earth.footprints([station], earth.RADIUS + 700e3))
    site = np.radians([latitude, 170])
    for above in zip(north, east, strict=True):
        rho = from_geodetic(*above, 700e3) - from_geodetic(*site, 0.0)
        assert np.degrees(np.arcsin(rho.unit() @ zenith(*site))) == pytest.approx(10, abs=0.15)


def test_the_shores_enclose_the_land_and_turn_with_the_earth():
    east, north = earth.on_map(earth.shores())
    x, y = east.clip(-180, 180) / 360, np.sin(np.radians(north.clip(-90, 90))) / 2
    area = 0.0
    for ring in np.split(np.c_[x, y], np.flatnonzero(np.isnan(x)) + 1)[:-1]:
        closed = np.r_[ring[:-1], ring[:1]]
        area += np.trapezoid(closed[:, 1], closed[:, 0])
    assert area == pytest.approx(0.29, abs=0.005)  # of the Earth's surface
    noon = datetime(2000, 1, 1, 12, tzinfo=UTC)
    x, y, _ = earth.on_globe([(np.zeros(1), np.zeros(1))], noon)
    assert np.degrees(np.arctan2(y[0], x[0])) % 360 == pytest.approx(280.46, abs=0.01)  # GMST


class Reading(Message):
    place: Vector = field("m")
    level: float = field("counts")


class Probe(Module):
    out: Reading = writes()

    def step(self, t, dt):
        self.out.place = Vector(3 * t, -4 * t, 0.0)
        self.out.level = t


@pytest.fixture(scope="module")
def probed(tmp_path_factory):
    """Its `radio` is of another type than the radio mission's. None stands for a key left out."""
    greatest = {"reduce": "greatest", "of": "radio.place", "to": None, "below": None}
    metrics = {
        "size": greatest | {"about": "4 m"},
        "moved": greatest | {"about": "start", "when": "radio.place_x > 1 m"},
    }
    checks = {name: {"metric": name, "at_most": 9} for name in metrics}
    table = mission(radio=Probe, metrics=metrics, checks=checks)
    return fswsim.Mission(table).run(tmp_path_factory.mktemp("probed"), compiled=False)


def test_a_distance_is_drawn_from_where_the_flight_took_it(probed):
    shown = views(probed.report())
    assert probed.metrics == pytest.approx({"size": 4, "moved": 3})
    assert traces(shown["size"])["||radio.place| − 4 m|"]["y"][[0, -1]] == pytest.approx([4, 1])
    assert np.nanmax(traces(shown["moved"])["|radio.place − its start|"]["y"]) == pytest.approx(3)


def test_a_unit_of_the_users_own_making_is_plotted_as_it_is(probed):
    assert probed.plot("radio.level").layout.yaxis.title.text == "counts"
    assert probed.psd("radio.level").attrs["units"]["level"] == "(counts)^2/Hz"


def test_a_run_without_the_column_of_a_named_plot_is_overlaid(radio, probed, tmp_path):
    page = radio[0].report(probed, out=tmp_path / "both.html")
    assert f"{probed.folder.name}: radio.power" in notes(page)["<b>Loads</b>"]


def test_a_report_replaces_only_a_report(radio, probed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n<title>Mine</title>'
    Path("comparison.html").write_text(own)
    for others, out, cause in [
        ([], "comparison.html", "this file exists"),
        ([radio[0]], None, "this file exists"),
        ([], ".", "it is a folder"),
        (["page.html"], None, "expected runs"),
    ]:
        with pytest.raises(InputError, match=cause):
            probed.report(*others, out=out)
    assert Path("comparison.html").read_text() == own
    probed.report(out=shutil.copy(radio[1], "earlier.html"))


@pytest.mark.parametrize(
    ("body", "surface", "radius"),
    [("earth", "6478 km", 6378.137), ("earth", "3390 km", 3390), ("moon", "1737.4 km", 1737.4)],
)
def test_a_height_is_above_the_body_and_not_above_a_re_entry(tmp_path, body, surface, radius):
    t = np.arange(2.0)
    orbit = {f"{name}_{axis}": 0 * t for name in ("position", "velocity") for axis in "xyz"}
    module = {"name": "orbit", "type": "Orbit", "side": "plant", "rate": 1, "writes": ["orbit"]}
    page = made_up(
        tmp_path,
        {"orbit": orbit | {"t": t, "position_x": 7e6 + t}},
        mission={"central_body": body, "modules": {"orbit": {"surface": surface}}},
        wiring={"modules": [module | {"reads": [], "when": []}], "topics": {"orbit": "OrbitState"}},
    ).report()
    assert traces(views(page)["Height"])["height"]["y"][0] == pytest.approx(7000 - radius)
    assert views(page)["Orbit"]["is_earth"] == (surface == "6478 km")
