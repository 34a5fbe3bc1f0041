"""How cost grows with the number of spacecraft: python benchmarks/fleet.py [ORBITS]

A fleet is pairs of a chief and a deputy, with all the modules of `formation-keeping`. Then comes
`constellation`, with events, faults and a count on each satellite.
"""

import copy
import gc
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import fswsim
from scheduler.compiler.cache import cache_folder

ORBIT = 5828.517
REPEATS = 3
EVENTFUL = {
    "constellations.sat.planes": 5,
    "duration": "60 s",
    "events.calm": {"when": "attitude.rate < 100 deg/s", "set": {"bdot.gain": 1e-4}},
    "events.busy": {"at": "10 s", "set": {"avionics.power": "4 W"}},
    "faults.drift": {"at": "20 s", "type": "bias", "of": "gyro.rate", "value": "0.01 deg/s"},
    "faults.blind": {"at": "25 s", "lasting": "10 s", "disable": ["tracker"]},
    "metrics.changes": {"reduce": "count", "of": "mode.entered"},
}


def resolved(folder: Path) -> dict[str, Any]:
    """`formation-keeping` as one table."""
    run = fswsim.load("formation-keeping").run(folder / "pair", duration="10 s")
    return run.manifest["mission"]


def fleet(pair: dict[str, Any], count: int, orbits: float) -> fswsim.Mission:
    craft = {}
    for number in range(count // 2):
        craft[f"chief{number}"] = pair["spacecraft"]["chief"]
        craft[f"deputy{number}"] = deputy = copy.deepcopy(pair["spacecraft"]["deputy"])
        deputy["modules"]["orbit"]["offset"] = [0, 50 + number, 0]
        deputy["modules"]["control"]["formation"]["distance"] = 50 + number
        for name in ("navigation", "control"):
            deputy["modules"][name]["inputs"]["chief"] = f"chief{number}.gnss"
    return fswsim.Mission({"duration": orbits * ORBIT, "tasks": pair["tasks"], "spacecraft": craft})


def seconds(mission: fswsim.Mission, out: Path | None) -> tuple[float, float]:
    gc.collect()  # or this one would pay for the one before
    start = time.perf_counter()
    flight = mission.start(out)
    ready = time.perf_counter()
    flight.finish()
    return ready - start, time.perf_counter() - ready


def constellation(count: int) -> float:
    values = EVENTFUL | {"constellations.sat.satellites": count}
    return sum(seconds(fswsim.load("constellation").with_values(values), None))


def main(folder: Path, orbits: float) -> None:
    pair, cache = resolved(folder), cache_folder()
    seconds(fleet(pair, 10, orbits), folder / "first")
    before = len([*cache.iterdir()])
    for title, recorded in (("Without telemetry", False), ("Recording every topic", True)):
        runs: dict[int, list[tuple[float, float]]] = {100: [], 1000: []}
        for repeat in range(REPEATS):  # in turn, so that both meet the same load
            for count in runs:
                out = folder / f"{count}-{repeat}" if recorded else None
                runs[count].append(seconds(fleet(pair, count, orbits), out))
        costs = {n: [*map(statistics.median, zip(*runs[n], strict=True))] for n in runs}
        for count, (building, flying) in costs.items():
            print(f"{title}, {count} spacecraft: {building:.2f} s to build, {flying:.2f} s to fly")
        print(f"  1,000 cost {sum(costs[1000]) / sum(costs[100]):.1f} times what 100 do")
    print(f"{len([*cache.iterdir()]) - before} files compiled for them (target: 0)")
    _, few, many = map(constellation, (5, 40, 400))  # the first compiles
    print(f"A constellation of 400 takes {many:.1f} s, {many / few:.1f} times what 40 do")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 1)
