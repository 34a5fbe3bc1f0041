"""How cost grows with the number of spacecraft: python benchmarks/fleet.py [ORBITS]

A fleet is pairs of a chief and a deputy, with all the modules of `formation-keeping`. The cache
starts empty, so that whatever a fleet compiles is counted.
"""

import copy
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import fswsim

ORBIT = 5828.517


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


def seconds(mission: fswsim.Mission) -> tuple[float, float]:
    start = time.perf_counter()
    flight = mission.start()
    ready = time.perf_counter()
    flight.finish()
    return ready - start, time.perf_counter() - ready


def main(folder: Path, orbits: float) -> None:
    os.environ["FSWSIM_CACHE"] = str(cache := folder / "cache")
    pair, costs = resolved(folder), {}
    for count in (10, 100):
        before = len([*cache.iterdir()])
        runs = [seconds(fleet(pair, count, orbits)) for _ in range(3)]
        building, stepping = costs[count] = tuple(map(statistics.median, zip(*runs, strict=True)))
        new = len([*cache.iterdir()]) - before
        print(
            f"{count} spacecraft: {building:.3f} s to build, {stepping:.3f} s to step, "
            f"{new} steps compiled beyond the {before} of a pair (target: 0)"
        )
    whole, stepping = sum(costs[100]) / sum(costs[10]), costs[100][1] / costs[10][1]
    print(
        f"100 cost {whole:.1f} times 10, and {stepping:.1f} times in stepping (target: at most 12)"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 10)
