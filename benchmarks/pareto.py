"""The time for a Pareto front of spin reorientation: python benchmarks/pareto.py"""

import statistics
import time

from fswsim.analysis.spin import Reorientation, pareto_front

TASK = Reorientation((50, 70, 100), 0.2, (1, 0, 0))


def measure(name: str, points: int, waits: list[float], target: str = "") -> None:
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        plans = TASK.sweep(points, waits)
        front = pareto_front(plans)
        seconds.append(time.perf_counter() - start)
    median = statistics.median(seconds)
    print(f"{name}: {len(front)} points from {len(plans)} plans in {median:.3f} s{target}")


if __name__ == "__main__":
    start = time.perf_counter()
    TASK.plan()
    print(f"The first plan, which imports SciPy: {time.perf_counter() - start:.3f} s")
    measure("Without waiting", 220, [0.0], " (target: 100 points in under 1 s)")
    measure("With 16 waits", 100, TASK.waits(16))
