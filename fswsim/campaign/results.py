"""A campaign's folder, and reading it back."""

from __future__ import annotations

import filecmp
import functools
import json
import logging
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from fswsim.results.folder import read_json, write_whole
from fswsim.results.summary import NOT_EVALUATED, PASSED
from scheduler.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

    from fswsim.campaign.workers.bundle import Bundle
    from fswsim.mission.reading.document import Document

log = logging.getLogger("fswsim.campaign")

MANIFEST, JOURNAL, RESULTS = "campaign.json", "cases.jsonl", "results.parquet"
FILES, CASES = "mission", "cases"
RESULTS_FORMAT = 1
ALL_CHECKS = "all checks"
Row = dict[str, Any]


class CampaignResults:
    """All of `fswsim.Campaign` but what needs a mission or a report."""

    def __init__(self, folder: Path, manifest: dict[str, Any], rows: dict[int, Row]) -> None:
        self.folder, self.manifest = folder, manifest
        self.rows = dict(sorted(rows.items()))

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        folder = Path(folder)
        if not is_campaign(folder):
            raise InputError(f"not a campaign's folder: it has no {MANIFEST}", (), str(folder))
        return cls(folder, read_json(folder / MANIFEST), _read_journal(folder / JOURNAL))

    @property
    def complete(self) -> bool:
        return len(self.rows) == int(self.manifest["runs"])

    @property
    def passed(self) -> bool:
        """All cases are flown, and as many passed as the mission's `pass_rate` asks."""
        passes = sum(row["passed"] for row in self.rows.values())
        return self.complete and bool(passes / len(self.rows) >= self.manifest["pass_rate"])

    @functools.cached_property
    def results(self) -> pd.DataFrame:
        """One row for each case, in SI. `attrs["units"]` has the unit of each column."""
        table = self._table()
        frame: pd.DataFrame = table.to_pandas()
        frame.attrs["units"] = {f.name: f.metadata[b"unit"].decode() for f in table.schema}
        return frame

    def pass_rates(self, confidence: float = 0.95) -> pd.DataFrame:
        """For each check and for all together, with the exact interval (Clopper and Pearson 1934).

        A case that did not complete counts against every check.
        """
        import pandas as pd
        from scipy.special import betaincinv

        if not 0 < confidence < 1:
            raise InputError(f"a confidence lies between 0 and 1, not at {confidence}")
        rows, tail = self.rows.values(), (1 - confidence) / 2
        passes = {
            name: sum(row["checks"].get(name) == PASSED for row in rows)
            for name in self.manifest["checks"]
        } | {ALL_CHECKS: sum(row["passed"] for row in rows)}

        def rate(k: int, n: int) -> dict[str, Any]:
            low = betaincinv(k, n - k + 1, tail) if k else 0.0
            high = betaincinv(k + 1, n - k, 1 - tail) if k < n else 1.0
            share = k / n if n else math.nan
            return {"passed": k, "cases": n, "rate": share, "low": low, "high": high}

        return pd.DataFrame([rate(k, len(rows)) for k in passes.values()], index=list(passes))

    def worst(self, check: str) -> list[int]:
        """The cases that completed, from the least margin on a check. No verdict is worst."""
        if check not in self.manifest["checks"]:
            raise InputError(
                f"no check is named '{check}'; {suggest(check, self.manifest['checks'])}"
            )
        limits = self.manifest["checks"][check]

        def margin(number: int) -> float:
            row = self.rows[number]
            value = row["metrics"][limits["metric"]]
            if value is None or row["checks"][check] == NOT_EVALUATED:
                return -math.inf
            sides = (limits["at_least"], 1), (limits["at_most"], -1)
            return float(min(sign * (value - limit) for limit, sign in sides if limit is not None))

        # A case's own limit may have been dispersed, so its verdict goes before its margin.
        complete = (n for n, row in self.rows.items() if row["status"] == "complete")
        return sorted(complete, key=lambda n: (self.rows[n]["checks"][check] == PASSED, margin(n)))

    def case_document(self, number: int) -> Document:
        if number not in self.rows:
            flown = f"{len(self.rows)} of cases 0 to {self.manifest['runs'] - 1} are flown"
            raise InputError(f"there is no case {number}; {flown}", (), str(self.folder))
        for name, copy in self.bundle().carried(self.folder / FILES).items():
            if Path(name).is_file() and not filecmp.cmp(name, copy, shallow=False):
                cause = f"'{name}' is not what the campaign carried ({copy})"
                log.warning("warning: %s; `fswsim case` flies with the carried file", cause)
        row = self.rows[number]
        return self.bundle().case(self.folder / FILES, row["seed"], row["values"])

    @property
    def kept(self) -> dict[int, Path]:
        """The cases whose telemetry was kept, each with its run's folder."""
        return kept_runs(self.folder)

    def bundle(self) -> Bundle:
        from fswsim.campaign.workers.bundle import Bundle

        return Bundle(self.manifest["mission"])

    def _table(self) -> Any:
        import pyarrow as pa

        rows, number, text = self.rows.values(), pa.float64(), pa.string()
        plain = {"case": pa.int64(), "seed": pa.int64(), "status": text, "passed": pa.bool_()}
        columns = [(name, kind, "", [row[name] for row in rows]) for name, kind in plain.items()]
        for name, unit in self.manifest["inputs"].items():
            cells = [row["inputs"][name] for row in rows]
            columns.append((f"input.{name}", text if unit is None else number, unit or "", cells))
        for name, metric in self.manifest["metrics"].items():
            cells = [row["metrics"].get(name) for row in rows]
            columns.append((f"metric.{name}", number, metric["unit"], cells))
        for name in self.manifest["checks"]:
            cells = [row["checks"].get(name, NOT_EVALUATED) for row in rows]
            columns.append((f"check.{name}", text, "", cells))
        columns.append(("error", text, "", [row["error"] for row in rows]))
        fields = [pa.field(name, kind, metadata={"unit": unit}) for name, kind, unit, _ in columns]
        schema = pa.schema(fields, metadata={"format": str(RESULTS_FORMAT)})
        return pa.table([cells for *_, cells in columns], schema=schema)

    def save(self) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        pq.write_table(self._table(), sink := pa.BufferOutputStream())
        write_whole(self.folder / RESULTS, sink.getvalue().to_pybytes())

    def __repr__(self) -> str:
        flown = f"{len(self.rows)} of {self.manifest['runs']} cases"
        return f"<Campaign of {self.manifest['name']}: {flown}, in {self.folder}>"


def mission_of(campaign: CampaignResults) -> dict[str, Any]:
    """The nominal mission's tables, with the shared values put in."""
    from fswsim.mission.reading.document import resolved

    return resolved(campaign.manifest["mission"]["table"])[0]


def percent(share: float, space: str = " ") -> str:
    """Only the whole is 100 %: one failure in thousands is not rounded away."""
    if math.isnan(share):
        return "none"
    return f"{100 if share == 1 else min(100 * share, 99.9):.1f}{space}%"


def is_campaign(folder: str | Path) -> bool:
    return Path(folder, MANIFEST).is_file()


def kept_runs(folder: Path) -> dict[int, Path]:
    return {int(run.name): run for run in sorted(folder.glob(f"{CASES}/*")) if run.name.isdecimal()}


def journal_lines(rows: Iterable[Row]) -> bytes:
    return "".join(f"{json.dumps(row)}\n" for row in rows).encode()


def _read_journal(path: Path) -> dict[int, Row]:
    """A line that a crash left unfinished is passed over, and its case is flown again."""
    rows = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            row = json.loads(line)
            row["values"] = [(tuple(key), value) for key, value in row["values"]]
            rows[row["case"]] = row
        except (ValueError, KeyError, TypeError):
            continue
    return rows
