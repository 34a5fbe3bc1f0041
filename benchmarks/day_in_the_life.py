"""The speed and memory of `day-in-the-life`, and how many of its seeds pass."""

import argparse
import tempfile

from timing import flight

import fswsim

MISSION = "day-in-the-life"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    flight(MISSION)  # compiles, and fuses the loop
    run = flight(MISSION)
    print(f"{run.stepping:.1f} s of stepping (target: 20), {run.memory:.0f} MB (target: 500)")
    with tempfile.TemporaryDirectory() as out:
        mission = fswsim.load(MISSION).with_values({"campaign.telemetry": "none"})
        campaign = fswsim.run_campaign(mission, out, runs=seeds)
        print(campaign.pass_rates().to_string())
        print(campaign.results.filter(regex="error|delay|imaged").describe().T.to_string())
