"""A day of `magnetic-pointing-igrf`."""

import argparse

from timing import flight, median

MISSION = "magnetic-pointing-igrf"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    flight(MISSION, "--duration", "1 s")  # compiles
    run = median([flight(MISSION, "--duration", "1 day") for _ in range(repeats)])
    print(f"{MISSION}, one day, median of {repeats}")
    print(f"  {run.stepping:.2f} s stepping (target: under 3 s)")
    print(f"  {run.whole:.2f} s whole, {run.memory:.0f} MB")


if __name__ == "__main__":
    main()
