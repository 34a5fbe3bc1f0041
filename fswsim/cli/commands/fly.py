"""Commands that fly one run."""

from pathlib import Path
from typing import Annotated

import typer

from fswsim.cli.app import CHECK_FAILED, MissionName, Report, Seed, Settings, app

Uncompiled = Annotated[bool, typer.Option("--uncompiled", help="For a debugger.")]
Realtime = Annotated[
    float | None, typer.Option(metavar="FACTOR", help="Pace it: 1 is real time, 2 twice as fast.")
]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the checks as JUnit XML.")]


@app.command()
def run(
    mission: MissionName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Else one under runs/.")] = None,
    settings: Settings = None,
    duration: Annotated[str | None, typer.Option(help='Such as "600 s".')] = None,
    seed: Seed = None,
    report: Report = True,
    realtime: Realtime = None,
    junit: Junit = None,
    profile: Annotated[bool, typer.Option("--profile", help="Time each module.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run in DIR.")] = False,
    uncompiled: Uncompiled = False,
) -> None:
    """Fly a mission."""
    from fswsim.api.mission import plan_of
    from fswsim.cli import flight, missions
    from fswsim.cli.junit import covering
    from fswsim.results.folder import run_folder
    from fswsim.simulation.flight import Flight

    with covering(junit, mission):
        loaded = missions.with_settings(mission, settings)
        plan = plan_of(loaded, duration, seed)
        with run_folder(out, loaded.name) as folder:
            simulation = Flight(
                plan,
                folder,
                overwrite=overwrite,
                compiled=not uncompiled,
                realtime=realtime,
                profile=profile,
            )
    raise typer.Exit(0 if flight.fly(simulation, report, junit).passed else CHECK_FAILED)


@app.command()
def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    restart: Annotated[bool, typer.Option("--restart", help="Ignore the checkpoint.")] = False,
    inexact: Annotated[
        bool, typer.Option("--inexact", help="Go on without state that was not saved.")
    ] = False,
    report: Report = True,
    realtime: Realtime = None,
    junit: Junit = None,
) -> None:
    """Carry on a run or a campaign that was stopped."""
    import fswsim
    from fswsim.campaign.results import is_campaign
    from fswsim.cli import flight
    from fswsim.cli.junit import covering
    from fswsim.results.run import RunResults
    from fswsim.simulation.resume import resume_flight

    if is_campaign(folder):
        from fswsim.cli import campaigns

        if restart or inexact or realtime or junit:
            raise fswsim.InputError("a campaign takes no option but --no-report", (), str(folder))
        raise typer.Exit(0 if campaigns.resume(folder, report).passed else CHECK_FAILED)
    with covering(junit, str(folder)):
        result, simulation = RunResults.open(folder), None
        if restart or result.status != "complete":
            simulation = resume_flight(folder, restart, inexact, None, realtime)
    if simulation:
        print(f"Carrying on from {simulation.time:.9g} s", flush=True)
        result = flight.fly(simulation, report, junit)
    else:
        flight.show(result, report, junit)
    raise typer.Exit(0 if result.passed else CHECK_FAILED)
