"""Statistics against NumPy, and the ECSS indices against closed forms."""

from math import pi, sin

import numpy as np
import pytest

import fswsim
from fswsim import InputError
from fswsim.api.mission import plan_of
from scheduler.execute.executor import Executor
from tests.signals import Shapes
from tests.toys import Cart, Pulse, Ramp, mission
from validation.pointing import BIAS, DRIFT, PERIOD, SWING, Errors

LEVELS = 0, 0.003, 0.25, 0.5, 0.95, 0.997, 1
SHAPES = "noise", "offset", "settling", "rising", "heavy", "steps"


def test_statistics_of_long_signals_match_numpy(fly):
    metrics = {f"{s}_std": {"reduce": "std", "of": f"shapes.{s}"} for s in SHAPES}
    for shape in SHAPES:
        for n, level in enumerate(LEVELS):
            keys = {"reduce": "percentile", "of": f"shapes.{shape}", "level": f"{100 * level} %"}
            metrics[f"{shape}_{n}"] = keys
    run = fly(mission("1000 s", "100 Hz", shapes=Shapes, metrics=metrics))
    for shape in SHAPES:
        x = run["shapes"][shape].to_numpy()
        held = x[:-1]  # the last sample holds for no time
        assert run.metrics[f"{shape}_std"] == pytest.approx(held.std(), rel=1e-6)
        found = [run.metrics[f"{shape}_{n}"] for n in range(len(LEVELS))]
        assert (found[0], found[-1]) == (x.min(), x.max())
        for level, value in zip(LEVELS[1:-1], found[1:-1], strict=True):
            slack = 0 if shape == "steps" else 0.002 * np.sqrt(level * (1 - level))
            low, high = np.quantile(held, [level - slack, level + slack], method="inverted_cdf")
            assert low <= value <= high, (shape, level)


def test_they_weigh_by_time_within_windows_gates_and_gaps(fly):
    narrowed = {"of": "shapes.noise", "from": "1.03 s", "to": "17.55 s", "when": "ramp.value > 4 m"}
    metrics = {
        "std": {"reduce": "std", **narrowed},
        "p": {"reduce": "percentile", "level": "80 %", **narrowed},
    }
    shapes = Shapes, {"sparse": True, "when": "ramp.value < 8 m or ramp.value >= 12 m"}
    run = fly(mission("20 s", ramp=Ramp, shapes=shapes, metrics=metrics))
    rows, t = run["shapes"], np.arange(4105, 17550, 10) / 1000
    t = t[(t < 8) | (t > rows.t[rows.t >= 12].min())]
    x = rows.noise.to_numpy()[rows.t.searchsorted(t) - 1]
    assert rows.t.diff().nunique() > 3
    assert run.metrics["std"] == pytest.approx(x.std(), rel=1e-12)
    assert run.metrics["p"] == np.quantile(x, 0.8, method="inverted_cdf")
    assert run.summary["metrics"]["p"]["valid_share"] == pytest.approx(len(t) / 1345)


def test_an_integrated_state_is_weighed_as_its_mean_and_rms_are():
    metrics = {name: {"reduce": name, "of": "cart.value"} for name in ("mean", "rms", "std")}
    table = mission(cart=Cart, pulse=(Pulse, {"start": 0.15, "stop": 0.62}), metrics=metrics)
    found = fswsim.Mission(table).run(False, compiled=False).metrics
    assert found["std"] ** 2 == pytest.approx(found["rms"] ** 2 - found["mean"] ** 2)


def index(reduce, of, **keys):
    times = {"mpe": ["window"], "rpe": ["window"], "pde": ["window", "separation"]}
    given = {"window": "1 s", "separation": "2.505 s"}
    twin = {"mke": "mpe", "rke": "rpe", "kde": "pde"}.get(reduce, reduce)
    return (
        {"reduce": reduce, "of": f"errors.{of}"} | {k: given[k] for k in times.get(twin, [])} | keys
    )


SINC = sin(pi / PERIOD) / (pi / PERIOD)  # what a mean over 1 s leaves of the sine
WHOLE = {"window": f"{PERIOD} s"}
# Samples 10 ms apart hold, so a ramp's mean lags by 5 ms. Its columns are bias, sine and drift.
CLOSED_FORMS = [
    (index("ape", "rotation_x"), BIAS),
    (index("mpe", "rotation_x"), BIAS),
    (index("rpe", "rotation_x"), 0),
    (index("pde", "rotation_x"), 0),
    (index("ape", "rotation_y"), SWING),
    (index("ape", "rotation_y", level="68 %"), SWING * sin(0.68 * pi / 2)),
    (index("mpe", "rotation_y"), SWING * SINC),
    (index("mpe", "rotation_y", **WHOLE), 0),
    (index("rpe", "rotation_y", **WHOLE), SWING),
    (index("rpe", "rotation_y", level="68 %", **WHOLE), SWING * sin(0.68 * pi / 2)),
    (index("pde", "rotation_y"), 2 * SWING * SINC * sin(pi * 2.505 / PERIOD)),
    (index("ake", "rotation_z", level="50 %"), DRIFT * 49.99),
    (index("mke", "rotation_z"), DRIFT * 99.495),
    (index("mke", "rotation_z", window="0.255 s", to="51 s"), DRIFT * (51 - 0.255 / 2 - 0.005)),
    (index("rke", "rotation_z"), DRIFT * 0.495),
    (index("rke", "rotation_z", level="50 %"), DRIFT * 0.245),
    (index("kde", "rotation_z", level="1 %"), DRIFT * 2.505),
    (index("ape", "rotation", boresight=[0, 0, 2]), np.hypot(BIAS, SWING)),
    (index("mpe", "rotation", boresight=[0, 0, 1], **WHOLE), BIAS),
    (index("pde", "rotation", axis=[1, 0, 1]), DRIFT * 2.505 / np.sqrt(2)),
    (index("pde", "rotation", separation=f"{PERIOD} s"), DRIFT * PERIOD),
    (index("ape", "rotation_x", about="start"), 0),
]


def indexed(**sections):
    metrics = {f"m{n}": keys for n, (keys, _) in enumerate(CLOSED_FORMS)}
    return mission("100 s", "100 Hz", **{"errors": Errors, "metrics": metrics} | sections)


@pytest.fixture(scope="module")
def whole():
    return fswsim.Mission(indexed()).run(False).metrics


@pytest.mark.parametrize("n", range(len(CLOSED_FORMS)))
def test_indices_of_a_bias_a_sine_and_a_drift(whole, n):
    keys, expected = CLOSED_FORMS[n]
    # Sampling a sine misses its crest by 3e-5, and places a level to within a sample.
    sine = keys["of"].endswith("_y")
    rel = 1e-2 if sine and "level" in keys else 1e-4 if sine or keys.get("to") else 1e-9
    rel = 1e-3 if keys["reduce"] == "ake" else rel  # among more values than are kept
    assert whole[f"m{n}"] == pytest.approx(expected, rel=rel, abs=1e-15)


def test_a_checkpoint_changes_no_bit(whole, tmp_path):
    flight = fswsim.Mission(indexed()).start(tmp_path)
    flight.advance("90.004 s")
    flight.stop()
    assert fswsim.resume(tmp_path).finish().metrics == whole


def test_a_window_never_spans_a_gap_and_a_check_can_fail():
    gated = {"when": "ramp.value < 3 m or ramp.value >= 98 m"}
    metrics = {
        "short": index("pde", "rotation_z", separation="1 s", **gated),
        "long": index("pde", "rotation_z", **gated),
    }
    checks = {name: {"metric": name, "at_most": f"{DRIFT / 2} rad"} for name in metrics}
    run = fswsim.Mission(indexed(ramp=Ramp, metrics=metrics, checks=checks)).run(False)
    assert run.metrics == {"short": pytest.approx(DRIFT), "long": None}
    assert run.checks == {"short": "failed", "long": "not evaluated"}
    assert "no unbroken stretch" in run.summary["checks"]["long"]["reason"]


def test_a_last_message_holds_to_the_end():
    held = {"of": "ramp.value", "gaps_expected": True}
    metrics = {
        "median": {"reduce": "percentile", "level": 0.5, **held},
        "mpe": {"reduce": "mpe", "window": "2 s", "level": 0.5, **held},
        "rpe": {"reduce": "rpe", "window": "2 s", "level": 0.5, **held},
    }
    table = mission("1 h", ramp=(Ramp, {"silent_from": 1.05}), metrics=metrics)
    assert fswsim.Mission(table).run(False).metrics == {"median": 1, "mpe": 1, "rpe": 0}


def test_reading_a_result_changes_nothing_and_copies_only_the_metric():
    metrics = {n: {"reduce": "rpe", "of": "ramp.value", "window": "0.3 s"} for n in "abcd"}
    table = mission("3 s", ramp=(Ramp, {"silent_from": 1.05}), metrics=metrics)
    assembly = plan_of(fswsim.Mission(table), record=False).assembly
    Executor(assembly).advance(assembly.loop.end)
    metric, before = assembly.modules["metric/a"], assembly.block.ints.copy()
    assert metric.result(assembly.loop.now) == pytest.approx(0.1)
    assert np.array_equal(assembly.block.ints, before)
    assert sum(words.size for words in metric.memory()) < assembly.block.size / 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (index("percentile", "rotation"), "level.*needs this key"),
        (index("percentile", "rotation", level=99.7), "level.*between 0 and 100 %"),
        (index("mean", "rotation", level=0.5), "level.*does not take"),
        (index("ape", "rotation", window="1 s"), "window.*does not take"),
        (index("rpe", "rotation", window="0 s"), "window.*above 0"),
        (index("rpe", "rotation", window="1 day"), "window.*holds over"),
        (index("ape", "rotation_x", boresight=[0, 0, 1]), "boresight.*needs a vector"),
        (index("ape", "rotation", axis=[0, 0, 0]), "axis.*cannot be zero"),
        (index("ape", "rotation", axis=[0, 0, 1], boresight=[0, 0, 1]), "not both"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        fswsim.Mission(indexed(metrics={"m": keys})).check()


def test_a_meter_is_refused_under_the_other_kind_of_index():
    wrong = {"metrics.m": {"reduce": "ape", "of": "knowledge.rotation"}}
    with pytest.raises(InputError, match="'knowledge' is a KnowledgeError"):
        fswsim.load("magnetic-pointing-igrf").with_values(wrong).check()


def test_a_worst_case_is_judged_in_a_shortened_run_and_a_level_is_not():
    metrics = {"worst": index("ape", "rotation_z"), "most": index("ape", "rotation_z", level=0.99)}
    checks = {name: {"metric": name, "at_most": f"{DRIFT} rad"} for name in metrics}
    run = fswsim.Mission(indexed(metrics=metrics, checks=checks)).run(False, duration="2 s")
    assert run.checks == {"worst": "failed", "most": "not evaluated"}
