"""Commands that fly one run."""

from pathlib import Path
from typing import Annotated

import typer

from fswsim.cli.app import CHECK_FAILED, MissionName, Seed, Settings, app


@app.command()
def run(
    mission: MissionName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Else one under runs/.")] = None,
    settings: Settings = None,
    duration: Annotated[str | None, typer.Option(help='Such as "600 s".')] = None,
    seed: Seed = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run in DIR.")] = False,
    uncompiled: Annotated[bool, typer.Option("--uncompiled", help="For a debugger.")] = False,
) -> None:
    """Fly a mission."""
    from fswsim.cli import flight, missions
    from fswsim.runs.folder import default_folder

    loaded = missions.with_settings(mission, settings)
    simulation = loaded.start(
        out or default_folder(loaded.name),
        duration=duration,
        seed=seed,
        overwrite=overwrite,
        compiled=not uncompiled,
    )
    raise typer.Exit(0 if flight.fly(simulation, report).passed else CHECK_FAILED)
