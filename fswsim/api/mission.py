"""Missions, as Python sees them."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Literal, Self

from fswsim.api import notebook
from fswsim.api.run import Run
from fswsim.api.simulation import Simulation
from fswsim.mission.plan import Plan, make_plan
from fswsim.mission.reading import document
from fswsim.mission.reading.document import FORMAT, Document
from fswsim.mission.reading.schema import time_ns
from fswsim.results.folder import run_folder
from fswsim.simulation.flight import Flight
from scheduler.errors import InputError


class Mission:
    """A mission's description. It never changes, and can be flown any number of times."""

    def __init__(self, table: Mapping[str, Any] | Document, name: str = "mission") -> None:
        """From the same tables that a file holds. A module's `type` may be the class itself."""
        if not isinstance(table, Mapping | Document):
            raise InputError("expected a mission's tables; for a name or a file, use fswsim.load")
        if not isinstance(table, Document):
            table = document.from_table({"format": FORMAT, **table}, name, name, Path())
        self._document = table

    @property
    def name(self) -> str:
        return self._document.name

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A variant with some dotted keys changed, as `--set` would."""
        return type(self)(self._document.with_values(values))

    def check(self) -> list[str]:
        """Raise `InputError` if the mission cannot fly; else return its warnings."""
        return list(plan_of(self).warnings)

    def start(
        self,
        out: str | Path | Literal[False] | None = None,
        *,
        duration: str | float | None = None,
        seed: int | None = None,
        overwrite: bool = False,
        compiled: bool = True,
        realtime: float | None = None,
        profile: bool = False,
    ) -> Simulation:
        """A run to advance by hand. Without `out` it writes nothing, but has metrics and checks."""
        folder = None if out is None or out is False else Path(out)
        plan = plan_of(self, duration, seed, record=folder is not None)
        flight = Flight(
            plan, folder, overwrite=overwrite, compiled=compiled, realtime=realtime, profile=profile
        )
        return Simulation(flight)

    def run(
        self,
        out: str | Path | Literal[False] | None = None,
        *,
        duration: str | float | None = None,
        seed: int | None = None,
        overwrite: bool = False,
        compiled: bool = True,
        realtime: float | None = None,
        profile: bool = False,
        report: bool = False,
    ) -> Run:
        """Fly to the end. Without `out`, the run goes to a new folder under `runs`.

        With `out=False` it writes nothing, but has metrics and checks.
        """
        if out is False and report:
            raise InputError("a report needs telemetry, and so a folder", ("out",))
        with nullcontext() if out is False else run_folder(out, self.name) as folder:
            flight = self.start(
                folder, duration=duration, seed=seed, overwrite=overwrite, compiled=compiled,
                realtime=realtime, profile=profile,
            )  # fmt: skip
        run = flight.finish()
        if report:
            run.report()
        return run

    def __repr__(self) -> str:
        return f"<Mission {self.name}>"

    def _repr_html_(self) -> str:
        return notebook.of_mission(self.name, self._document.table)


def load(mission: str | Path) -> Mission:
    """A bundled mission by its name, or a mission file by its path."""
    return Mission(document.read(mission))


def document_of(mission: Mission) -> Document:
    return mission._document  # noqa: SLF001 (kept off the class, whose members are all promised)


def plan_of(
    mission: Mission, duration: Any = None, seed: int | None = None, record: bool = True
) -> Plan:
    """The mission checked whole, its `[campaign]` too, and set up to fly once."""
    written = document_of(mission if seed is None else mission.with_values({"seed": seed}))
    try:
        duration_ns = None if duration is None else time_ns(duration)
    except InputError as error:
        raise InputError(error.cause, ("duration",), f"{mission.name}, as set") from None
    plan = make_plan(written, duration_ns, record)
    if written.table.get("campaign"):
        from fswsim.campaign.design.cases import read_design

        read_design(plan)
    return plan
