"""The energy ledger: where the energy came from, where it went, and whether the two agree."""

from collections.abc import Sequence

from fswsim.inputs import units
from fswsim.report.cards import plots
from fswsim.report.page import Page
from fswsim.report.series import batches, thinned
from fswsim.report.subject import Subject, TimeAxis, craft_of

SOURCES = {"generated": "Generated", "unserved": "Asked for, but not served"}
USES = {
    "consumed": "Asked for by the loads",
    "battery_stored": "Stored in the battery",
    "wheels_stored": "Stored in the wheels",
    "battery_loss": "Lost in the battery",
    "wheel_loss": "Lost in the wheels",
    "shunted": "Shunted",
}
TERMS = SOURCES | USES
SHOWN, POINTS = 6, 2000  # ledgers, and the points of a term that they share


def add(page: Page, subjects: Sequence[Subject], time: TimeAxis) -> None:
    ledgers = [(s, topic) for s in subjects for topic in s.having(*TERMS, "residual")][:SHOWN]
    if not ledgers:
        return
    names, finals, curves = [], [], []
    for subject, topic in ledgers:
        craft = craft_of(topic.name)
        lines = thinned(batches(topic, [*TERMS, "residual"]), topic.rows, POINTS // len(ledgers))
        lines = {term: (t, units.convert(joules, "J", "Wh")) for term, (t, joules) in lines.items()}
        names.append(subject.named(craft))
        finals.append({term: energy[-1] for term, (_, energy) in lines.items()})
        finals[-1]["worst"] = abs(lines["residual"][1]).max()
        run = subjects.index(subject)
        curves += [plots.Curve(run, f"{craft} {term}".strip(), lines[term]) for term in TERMS]

    def row(side: str, label: str, *terms: str, form: str = ",.3f") -> list[str]:
        return [side, label, *(format(sum(map(f.__getitem__, terms)), f"z{form}") for f in finals)]

    rows = [row("In" * (term == "generated"), label, term) for term, label in SOURCES.items()]
    rows += [row("Out" * (term == "consumed"), label, term) for term, label in USES.items()]
    rows += [row("Balance", "Total in", *SOURCES), row("", "Total out", *USES)]
    rows += [row("", "Residual", "residual", form=".2g")]
    rows += [row("", "Largest residual on the way", "worst", form=".2g")]
    headers = ["", "Term", *(f"{name} (Wh)" if name else "Wh" for name in names)]
    note = "At the last row recorded. A store that ends lower than it began is negative."
    page.table("Energy ledger", headers, rows, note)
    figure = plots.figure(subjects, time, curves, "Wh")
    figure["layout"]["height"] = 380
    page.figure("Energy since the start", figure, timed=True)
