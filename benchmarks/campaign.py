"""The speed of a campaign: `python benchmarks/campaign.py [CASES]`, on two quiet cores."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path


def campaign(cases: int, workers: int) -> tuple[float, bytes]:
    """The whole command, with its report and the telemetry of its failures."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "fswsim", "campaign", "agile-slew", "--out", out]
        command += ["--runs", str(cases), "--workers", str(workers)]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if f"of {cases} cases pass" not in done.stdout:
            sys.exit(done.stderr)
        return seconds, Path(out, "results.parquet").read_bytes()


def main(cases: int = 1000) -> None:
    campaign(100, 1)  # compiles, and fuses the loop
    (two, results), (one, same) = campaign(cases, 2), campaign(cases, 1)
    print(f"{cases} cases of agile-slew")
    print(f"  two workers  {two:6.1f} s")
    print(f"  one worker   {one:6.1f} s")
    print(f"  speed-up     {one / two:6.2f}")
    print(f"  results.parquet is {'the same' if results == same else 'NOT the same'} for both")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
