"""The command that writes reports."""

from pathlib import Path
from typing import Annotated

import typer

from fswsim.cli.app import app


@app.command("report")
def write_report(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a run's report."""
    from fswsim.runs.run import open_run

    print(open_run(folder).report())
