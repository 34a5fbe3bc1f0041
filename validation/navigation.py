"""Sensors and the attitude filter.

Seeded runs, against the statistics that the parameters state. The differences are those of a
finite sample, and the bounds follow from its size.
"""

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np
from scipy.stats import chi2

import fswsim
from validation import Figure, closed_form, fly, table
from validation.earth import columns, mission

RUNS = 40


@table(closed_form("Allan deviation, in a finite sample"), "Gyro noise")
def allan_deviation() -> Iterator[Figure]:
    """The gyro's Allan deviation.

    In deg/h, for N = 0.1 deg/√h and K = 100 deg/h/√h, against √(N²/T + K² T/3). The range is three
    standard errors of the estimate.
    """
    gyro = {"angle_random_walk": "0.1 deg/sqrt(h)", "rate_random_walk": "100 deg/h/sqrt(h)"}
    modules = {"body": ("RigidBody", {"inertia": 1}), "gyro": ("Gyro", gyro)}
    for period in (0.1, 1):
        rates = columns(fly(mission(1e5 * period, period, modules, gyro=True))["gyro"], "rate")
        for size in (1, 10, 100, 1000):
            means = np.degrees(rates[1:]).reshape(-1, size, 3).mean(axis=1) * 3600
            ours, hours = np.sqrt(np.mean(np.diff(means, axis=0) ** 2) / 2), size * period / 3600
            stated = np.sqrt(0.1**2 / hours + 100**2 * hours / 3)
            name = f"Sampled at {1 / period:g} Hz, over {size * period:g} s"
            yield Figure(name, ours, stated, rel=3 * np.sqrt(0.75 / means.size))


def normalised_errors(values: dict[str, Any], times: tuple[int, ...]) -> Any:
    """For each time, the mean over the runs of the squared errors over their variances."""
    base = fswsim.load("magnetic-pointing-igrf").with_values(
        {
            "duration": times[-1],
            "tasks.plant.rate": "2 Hz",
            "tasks.flight.rate": "2 Hz",
            "magnetometer.bias": [0, 0, 0],
            "navigation.magnetometer_noise": "50 nT",
            "lqr.slots": 20,  # quicker to design, and it acts only later
            **values,
        }
    )
    rng, squares = np.random.default_rng(0), []
    for seed in range(RUNS):
        bias = [f"{part} deg/h" for part in rng.normal(0, 10, 3)]
        flight = base.with_values({"seed": seed, "gyro.bias": bias}).start()
        for t in times:
            flight.advance(t)
            status, error = flight["navigation_status"], np.array(flight["knowledge"].rotation)
            drift = np.divide(flight["gyro_truth"].bias - status.bias, status.bias_deviation)
            squares.append((error @ np.linalg.solve(status.covariance, error), drift @ drift))
        flight.finish()
    return np.reshape(squares, (RUNS, len(times), 2)).mean(axis=0) / 3


@table(
    closed_form(f"χ² statistics, in {RUNS} runs"), "Attitude filter (MEKF): error over covariance"
)
def filter_consistency() -> Iterator[Figure]:
    """The filter's errors against its own covariance.

    `magnetic-pointing-igrf` at 2 Hz while it detumbles, with a magnetometer that has no bias. Pairs
    are the attitude and the gyro bias: the mean squared error over its variance, in 40 runs. An
    honest filter gives 1, and the range is the central 99.9 % of χ².
    """
    least, most = chi2.ppf([0.0005, 0.9995], 3 * RUNS) / (3 * RUNS)
    noise = {"noise": "10 arcsec", "roll_noise": "60 arcsec"}
    tracker = {
        "modules.tracker": {
            "type": "StarTracker",
            "task": "flight",
            "max_rate": "1 deg/s",
            **noise,
        },
        "tracker.mounting": {"roll": "40 deg"},
        "events.dropout": {"at": 4500, "disable": ["tracker"]},
        **{f"navigation.tracker_{key}": value for key, value in noise.items()},
    }
    moments = {
        0: "Just started from the Sun and the field",
        600: "Tumbling",
        3800: "Late in the eclipse, on the magnetometer alone",
        5700: "In sunlight again",
    }
    tracked = {3000: "With a star tracker", 5700: "20 minutes after it failed"}
    for values, names in (({}, moments), (tracker, tracked)):
        for name, ours in zip(names.values(), normalised_errors(values, (*names,)), strict=True):
            yield Figure(name, ours, 1, abs=inf, at_least=least, at_most=most)
