"""One simulated year of `battery-life` at 1 Hz: its time, and that its memory stays flat."""

import argparse

from timing import flight

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--days", type=float, default=365.25)
days = parser.parse_args().days

flight("battery-life", "--duration", "1 h")  # fills the cache of compiled code
short, long = (flight("battery-life", "--duration", f"{span} days") for span in (days / 4, days))
print(f"{days:g} days: {long.stepping:.1f} s of stepping, {long.whole:.1f} s in all")
print(f"A year: {long.stepping * 365.25 / days:.1f} s (target: under 60 s)")
print(f"A step: {long.stepping / (days * 86400) * 1e6:.2f} us")
print(f"Peak memory: {long.memory:.0f} MB, and {short.memory:.0f} MB for a quarter of the time")
