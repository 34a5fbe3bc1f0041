"""How long one decision of the wear planner takes, with its compiled model loaded."""

import statistics
import time

import fswsim

TARGET = 0.5  # seconds
CASES = {
    "a round trip in roll": ("gimbal-wear", {}),
    "eight random targets": ("gimbal-wear-targets", {}),
    "the same, reaching 4.5 rad": ("gimbal-wear-targets", {"planner.reach": "4.5 rad"}),
}


def decision(mission: fswsim.Mission) -> tuple[float, int]:
    """The first instant holds the first decision."""
    flight = mission.start()
    start = time.perf_counter()
    flight.advance(0.0)
    return time.perf_counter() - start, flight["planner_plan"].candidates


if __name__ == "__main__":
    for name, (mission, values) in CASES.items():
        _, *warm = (decision(fswsim.load(mission).with_values(values)) for _ in range(6))
        seconds = statistics.median(taken for taken, _ in warm)
        print(f"{name}: {warm[0][1]} candidates in {seconds:.3f} s (target: under {TARGET} s)")
