"""How long the command line takes to start, with and without compiled code at hand."""

import os
import sys
import tempfile

from timing import flight, median, process

with tempfile.TemporaryDirectory() as cache:
    os.environ["FSWSIM_CACHE"] = cache
    first, warm = flight("agile-slew"), median([flight("agile-slew") for _ in range(5)])
with tempfile.TemporaryDirectory() as cache:
    os.environ["FSWSIM_CACHE"] = cache
    day = flight("day-in-the-life")
helps = sorted(process(sys.executable, "-m", "fswsim", "--help")[1] for _ in range(5))
print(f"fswsim --help           {helps[2]:6.2f} s (target: 0.3)")
print(f"agile-slew, first time  {first.whole:6.2f} s (target: 25)")
print(f"agile-slew, warm        {warm.whole:6.2f} s (target: 2)")
print(f"day-in-the-life, first  {day.whole:6.2f} s")
print(f"  without its stepping  {day.whole - day.stepping:6.2f} s (target: 25)")
