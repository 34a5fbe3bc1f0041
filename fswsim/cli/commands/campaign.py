"""Commands that fly many cases, and one of them again."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

from fswsim.cli.app import CHECK_FAILED, MissionName, Report, Seed, Settings, app


@app.command()
def campaign(
    mission: MissionName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A campaign begun here carries on.")],
    runs: Annotated[int | None, typer.Option(min=1, help="Cases; a grid needs no number.")] = None,
    seed: Seed = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Else one for each core.")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Dask's scheduler.")
    ] = None,
    settings: Settings = None,
    report: Report = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Start DIR afresh.")] = False,
) -> None:
    """Fly many cases of a mission, dispersed as its [campaign] table says."""
    from fswsim.campaign.workers.handle import cores, started_early

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin
    with started_early(0 if cluster else min(workers or cores(), runs or 1)):
        from fswsim.api.campaign import run_campaign
        from fswsim.cli import campaigns, missions

        loaded = missions.with_settings(mission, settings)
        with campaigns.progress(out) as progress:
            flown = run_campaign(
                loaded, out, runs=runs, seed=seed, workers=workers, cluster=cluster,
                overwrite=overwrite, progress=progress,
            )  # fmt: skip
    campaigns.show(flown, report)
    gc.freeze()  # or Python would walk all of pandas several times on its way out
    raise typer.Exit(0 if flown.passed else CHECK_FAILED)


@app.command()
def case(
    folder: Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="A campaign's folder.")],
    number: Annotated[int, typer.Argument(min=0, help="As in the column `case`.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Else one under runs/.")] = None,
    report: Report = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a run in DIR.")] = False,
    uncompiled: Annotated[bool, typer.Option("--uncompiled", help="For a debugger.")] = False,
) -> None:
    """Fly one case of a campaign again, with its telemetry."""
    from fswsim.api.campaign import open_campaign
    from fswsim.api.mission import plan_of
    from fswsim.campaign.results import FILES
    from fswsim.campaign.workers.carried import working_with
    from fswsim.cli import flight
    from fswsim.results.folder import run_folder
    from fswsim.simulation.flight import Flight

    flown = open_campaign(folder)
    with run_folder(out, f"{flown.manifest['name']}-case-{number}") as out:
        if copies := flown.bundle().carried(folder / FILES):
            flown.folder = folder.absolute()
            out = out.absolute()
        with working_with(copies):
            plan = plan_of(flown.case(number))
            simulation = Flight(plan, out, overwrite=overwrite, compiled=not uncompiled)
            run = flight.fly(simulation, report)
    raise typer.Exit(0 if run.passed else CHECK_FAILED)
