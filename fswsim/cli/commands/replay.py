"""The command that replays one module."""

from pathlib import Path
from typing import Annotated

import typer

from fswsim.cli.app import CHECK_FAILED, Settings, app


@app.command()
def replay(
    source: Annotated[str, typer.Argument(metavar="DIR", help="A run, or a mission with --input.")],
    module: Annotated[str, typer.Argument(metavar="MODULE")],
    library: Annotated[Path | None, typer.Option(metavar="FILE", help="C code to try.")] = None,
    settings: Settings = None,
    inputs: Annotated[
        list[str] | None, typer.Option("--input", metavar="PORT=FILE", help="CSV or Parquet.")
    ] = None,
    expect: Annotated[
        list[str] | None, typer.Option(metavar="PORT=FILE", help="Outputs to compare with.")
    ] = None,
    tolerance: Annotated[float, typer.Option(help="A share of each field's greatest size.")] = 0.0,
    si: Annotated[bool, typer.Option("--si", help="Angles without a unit are radians.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="For TOPIC.parquet.")] = None,
    uncompiled: Annotated[bool, typer.Option("--uncompiled", help="For a debugger.")] = False,
) -> None:
    """Feed recorded inputs to one module, and compare its outputs."""
    import fswsim
    from fswsim.cli.missions import pairs, typed
    from scheduler.observe.parts import write_table

    values = {key: typed(text) for key, text in pairs(settings, "--set")}
    if library:  # another FMU keeps the mapping of its variables
        key = "library.file" if library.suffix.lower() == ".fmu" else "library"
        values[f"{module}.{key}"] = str(library.resolve())
    if out and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise fswsim.InputError("this holds something already; name another folder", (), str(out))
    result = fswsim.replay(
        source,
        module,
        values,
        inputs=dict(pairs(inputs, "--input")),
        expected=dict(pairs(expect, "--expect")),
        tolerance=tolerance,
        si=si,
        compiled=not uncompiled,
    )
    if not (out or result.difference or any(result.compared.values())):
        raise fswsim.InputError(f"no output of '{module}' is recorded; give --expect or --out")
    for topic, table in result.outputs.items():
        if out:
            write_table(table, out / f"{topic}.parquet")
            print(f"Wrote {out / topic}.parquet")
        if topic not in result.compared:
            print(f"Nothing to compare {topic} with")
        elif not result.difference:
            print(f"{topic}: all {result.compared[topic]} samples agree")
    if result.difference:
        print(f"First difference: {result.difference}")
        raise typer.Exit(CHECK_FAILED)
