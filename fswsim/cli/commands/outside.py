"""Commands for flight code outside the simulation."""

from pathlib import Path
from typing import Annotated

import typer

from fswsim.cli.app import MissionName, Settings, app


@app.command()
def header(
    mission: Annotated[str, typer.Argument(metavar="MISSION", help="Or a module type alone.")],
    modules: Annotated[list[str] | None, typer.Argument(metavar="MODULE...")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Else it is printed.")] = None,
    client: Annotated[bool, typer.Option("--client", help="With the socket client.")] = False,
    settings: Settings = None,
) -> None:
    """Write the C header for some modules."""
    from fswsim.cli import outside

    outside.write_header(mission, modules or [], settings, out, client)


@app.command()
def serve(
    mission: MissionName,
    address: Annotated[
        str, typer.Option(envvar="FSWSIM_ADDRESS", help="Of the run: PORT, HOST:PORT or unix:PATH.")
    ],
    settings: Settings = None,
    wait: Annotated[str, typer.Option(help="How long to wait for the run.")] = "60 s",
    uncompiled: Annotated[bool, typer.Option("--uncompiled", help="For a debugger.")] = False,
) -> None:
    """Run a mission's modules for another run's link."""
    from fswsim.cli import outside

    outside.serve(mission, settings, address, wait, not uncompiled)
