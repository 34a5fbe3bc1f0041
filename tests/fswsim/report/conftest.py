import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fswsim


@pytest.fixture(scope="session")
def tour(tmp_path_factory):
    """Three hours with modes, eclipses and targets. Importing its module afterwards fails."""
    folder = tmp_path_factory.mktemp("tour")
    for name in "tour.toml", "tour.py":
        shutil.copy(Path(__file__).with_name(name), folder)
    command = [sys.executable, "-m", "fswsim", "run", "tour.toml", "--out", "out", "--no-report"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    (folder / "tour.py").write_text("raise SystemExit('the mission was imported')")
    return fswsim.open_run(folder / "out")
