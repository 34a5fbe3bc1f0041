"""A campaign on the command line: progress, then the pass rates."""

import contextlib
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

from fswsim.api.campaign import Campaign, resume_campaign
from fswsim.campaign.results import CASES, RESULTS, percent
from fswsim.campaign.runner import Progress
from fswsim.cli.output import print_table


@contextlib.contextmanager
def progress(folder: Path) -> Iterator[Progress]:
    """A bar on a terminal."""
    bar = None

    def update(flown: int, runs: int) -> None:
        nonlocal bar
        if bar is None:
            from rich import progress as bars
            from rich.console import Console

            columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()
            bar = bars.Progress("Cases", *columns, console=Console(stderr=True), transient=True)
            bar.add_task("", total=runs, completed=flown)
            stack.enter_context(bar)
        bar.update(bar.task_ids[0], completed=flown)

    try:
        with contextlib.ExitStack() as stack:
            yield update if sys.stderr.isatty() else lambda *_: None
    except KeyboardInterrupt:
        command = f"fswsim resume {shlex.quote(str(folder))}"
        print(f"Interrupted. To carry on: {command}", file=sys.stderr)
        raise


def resume(folder: Path, report: bool = True) -> Campaign:
    with progress(folder) as update:
        campaign = resume_campaign(folder, progress=update)
    show(campaign, report)
    return campaign


def show(campaign: Campaign, report: bool) -> None:
    manifest, results, rates = campaign.manifest, campaign.results, campaign.pass_rates()
    needed = f" ({100 * manifest['pass_rate']:g} % must)" * (manifest["pass_rate"] < 1)
    print(f"{manifest['name']}: {results.passed.sum()} of {len(results)} cases pass{needed}")
    rows = (
        [name, str(r["passed"]), percent(r["rate"], ""), f"{r['low']:.1%} to {r['high']:.1%}"]
        for name, r in zip(rates.index, rates.to_dict("records"), strict=True)
    )
    print_table([["check", "passed", "rate", "95% interval"], *rows])
    troubled = results[(results.status != "complete") | (results.error != "")]
    for status, cases in troubled.groupby(troubled.status.replace("complete", "hit the surface")):
        first = cases.iloc[0]
        print(f"{len(cases)} {status}, such as case {first['case']}: {first['error']}")
    print(f"Results:   {campaign.folder / RESULTS}")
    if kept := campaign.kept:
        print(f"Telemetry: {campaign.folder / CASES} ({len(kept)} of the cases)")
    if report:
        print(f"Report:    {campaign.report()}")
