"""The report of a run, or of several laid over each other."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fswsim.report.cards import (
    angles,
    checks,
    contacts,
    events,
    ground,
    ledger,
    orbits,
    playback,
    plots,
    power,
    results,
    timeline,
    wiring,
)
from fswsim.report.subject import TimeAxis, subjects_of
from fswsim.results.folder import REPORT, check_replaceable
from fswsim.results.run import RunResults

COMPARISON = Path("comparison.html")
MARK = '<link rel="icon" href="data:,">'  # near the start of every page that fswsim has written


@np.errstate(all="ignore")  # a run that diverged has values whose squares overflow
def write_report(runs: Sequence[RunResults], out: Path | None = None) -> Path:
    if out is None and runs[1:]:
        out = COMPARISON
    if out is not None:
        check_replaceable(out, MARK)
    subjects = subjects_of(runs)
    time = TimeAxis.of(subjects)
    page = results.headed_page(subjects, time)
    page.section("Results")
    results.add(page, subjects)
    page.section("Key plots")
    plots.add_named(page, subjects, time)
    page.section("Checks")
    checks.add(page, subjects, time)
    page.section("Timeline")
    timeline.add(page, subjects, time)
    page.section("Motion")
    playback.add(page, subjects, time)
    orbits.add(page, subjects, time)
    angles.add(page, subjects, time)
    ground.add(page, subjects)
    page.section("Contacts")
    contacts.add(page, subjects)
    page.section("Power and energy")
    power.add(page, subjects, time)
    ledger.add(page, subjects, time)
    page.section("Events")
    events.add(page, subjects, time)
    page.section("Wiring")
    wiring.add(page, subjects)
    page.section("Telemetry", searchable=True)
    plots.add(page, subjects, time)  # last, for it takes what room is left
    assert runs[0].folder
    return page.write(out or runs[0].folder / REPORT)
