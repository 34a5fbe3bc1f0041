"""This checkout beside an earlier one: `python benchmarks/release.py CHECKOUT`."""

import os
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from campaign import campaign
from timing import flight

REPEATS = 7
MEASURES: dict[str, Callable[[], float]] = {
    "day-in-the-life, stepping": lambda: flight("day-in-the-life").stepping,
    "1,000 cases of agile-slew": lambda: campaign(1000, 2)[0],
}


def measured_in(checkout: Path, measure: Callable[[], float]) -> float:
    os.environ["PYTHONPATH"] = str(checkout)
    return measure()


def main(ours: Path, earlier: Path) -> None:
    for title, measure in MEASURES.items():
        # In turn, so that both meet the same load. The first pair compiles.
        _, *pairs = [
            (measured_in(ours, measure), measured_in(earlier, measure)) for _ in range(1 + REPEATS)
        ]
        now, then = map(statistics.median, zip(*pairs, strict=True))
        ratios = sorted(old / new for new, old in pairs)
        spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
        print(f"{title}: {now:.1f} s against {then:.1f} s, {then / now:.2f} times ({spread})")


if __name__ == "__main__":
    checkouts = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as neutral:
        os.chdir(neutral)  # or `python -m` would take the checkout that it is started in
        main(*checkouts)
