import os
import subprocess
import sys
from pathlib import Path

import pytest

import fswsim
import validation
from scheduler.fusion import loops

ROOT = Path(__file__).parent.parent

# Few wirings are flown twice here, so fusing seldom pays. Commands and the manual still fuse.
loops.WORTHWHILE *= 50
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ["OMP_NUM_THREADS"] = "1"  # the other cores are busy, so compile on this one alone


@pytest.fixture(scope="session")
def flown():
    """The run of a bundled mission, flown once for all the tests that look at it."""
    return validation.flown


@pytest.fixture
def fly(tmp_path_factory):
    """Fly a mission, or the table of one, into a folder of its own."""

    def fly(mission, **options):
        mission = fswsim.Mission(mission) if isinstance(mission, dict) else mission
        return mission.run(tmp_path_factory.mktemp("run"), **options)

    return fly


@pytest.fixture
def cli(tmp_path):
    """Run the real command line in the test's folder."""

    def cli(*arguments, **options):
        command = [sys.executable, "-m", "fswsim", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)

    return cli
