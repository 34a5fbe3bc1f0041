"""Flying a campaign: what is left of it, on whichever workers there are."""

import contextlib
import itertools
import json
import logging
import shutil
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from fswsim.campaign import results
from fswsim.campaign.design.cases import Design, read_design
from fswsim.campaign.results import CampaignResults, Row, journal_lines, kept_runs
from fswsim.campaign.workers.bundle import Bundle, Bundler
from fswsim.campaign.workers.cluster import on_cluster
from fswsim.campaign.workers.handle import cores
from fswsim.campaign.workers.pool import COMPLETE, FAILED, TIMED_OUT, Fly, Job, Outcome, local
from fswsim.mission.plan import Plan
from fswsim.results.folder import (
    REPORT,
    claimed,
    read_json,
    versions,
    write_json,
    write_whole,
    writing_to,
)
from fswsim.results.summary import PASSED
from scheduler.errors import InputError
from scheduler.execute.clock import SECOND

log = logging.getLogger("fswsim.campaign")
Progress = Callable[[int, int], None]


def fly_campaign(
    plan: Plan,
    folder: Path,
    runs: int | None,
    workers: int | None,
    cluster: str | None,
    overwrite: bool,
    progress: Progress,
) -> CampaignResults:
    design = read_design(plan)
    for warning in plan.warnings:
        log.warning("warning: %s", warning)
    for name, cause in design.left_out.items():
        log.warning("warning: the inherited dispersion '%s' is left out (%s)", name, cause)
    base = design.base(plan.document)
    carry = [entry.file for entry in design.settings.carry]
    bundler = Bundler(replace(base, table=base.table | {"seed": plan.seed}), carry)
    bundle = replace(bundler.bundle, timeout=(design.settings.timeout or 0) / SECOND)
    if bundle.timeout and cluster is None and not hasattr(signal, "setitimer"):
        raise InputError("needs a POSIX system", ("campaign", "timeout"))
    manifest = _manifest(plan, design, bundle, _count(runs, design))
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with claimed(folder, "campaign"):
        _recall_paths(folder, manifest, overwrite)
        pool = local(bundle, workers or cores()) if cluster is None else on_cluster(bundle, cluster)
        with pool as fly:
            rows = _prepare(folder, manifest, bundle, overwrite)
            try:
                progress(len(rows), manifest["runs"])
                for row in _fly_cases(fly, folder, manifest, design, bundler, set(rows)):
                    rows[row["case"]] = row
                    progress(len(rows), manifest["runs"])
            except BaseException:
                with contextlib.suppress(OSError):  # the first failure is the one to report
                    CampaignResults(folder, manifest, rows).save()
                raise
            campaign = CampaignResults(folder, manifest, rows)
            with ThreadPoolExecutor(1) as meanwhile:  # most of their time goes on imports
                saving = meanwhile.submit(campaign.save)
                meanwhile.submit(campaign.pass_rates)
                _keep_telemetry(fly, campaign, design)
                saving.result()
    return campaign


def _recall_paths(folder: Path, manifest: dict[str, Any], overwrite: bool) -> None:
    """From wherever it is carried on, its cases open their files by the paths of its start."""
    if results.is_campaign(folder) and not overwrite:
        begun = read_json(folder / results.MANIFEST)
        if begun["fingerprint"] == manifest["fingerprint"] and "opened_as" in begun["mission"]:
            manifest["mission"]["opened_as"] = begun["mission"]["opened_as"]


def _count(runs: int | None, design: Design) -> int:
    points = design.grid_size
    if not (runs := runs or points):
        raise InputError("say how many cases to fly (--runs): the mission has no grid")
    if points and runs % points:
        raise InputError(f"the grid has {points} points; fly a multiple of that, not {runs}")
    return runs


def _manifest(plan: Plan, design: Design, bundle: Bundle, runs: int) -> dict[str, Any]:
    return {
        "name": plan.document.name,
        "runs": runs,
        "seed": plan.seed,
        "sampling": design.settings.sampling,
        "pass_rate": design.settings.pass_rate,
        "timeout": bundle.timeout or None,
        "versions": versions(),
        "fingerprint": bundle.fingerprint(),
        "inputs": design.columns,
        "left_out": design.left_out,
        "metrics": {name: {"unit": m.unit, "shown": m.shown} for name, m in plan.measures.items()},
        "checks": {name: asdict(check) for name, check in plan.checks.items()},
        "mission": bundle.contents,
    }


def _prepare(
    folder: Path, manifest: dict[str, Any], bundle: Bundle, overwrite: bool
) -> dict[int, Row]:
    """The rows to carry on from. Only a campaign's own files are ever removed."""
    rows, stale = {}, [results.RESULTS, REPORT]
    with writing_to(folder):
        if results.is_campaign(folder):
            if "fingerprint" not in read_json(folder / results.MANIFEST):
                raise InputError("only a campaign's folder is overwritten", (), str(folder))
            begun = None if overwrite else CampaignResults.open(folder)
            if begun and begun.rows:
                _check_same(begun, manifest)
                rows = begun.rows
                if not 0 < bundle.timeout <= (begun.manifest.get("timeout") or 0):
                    rows = {n: row for n, row in rows.items() if row["status"] != TIMED_OUT}
                    # Before the manifest has the longer timeout, in case of a kill in between.
                    write_whole(folder / results.JOURNAL, journal_lines(rows.values()))
                manifest["left_out"] |= begun.manifest["left_out"]
                log.info("%d of %d cases are flown already", len(rows), manifest["runs"])
            else:
                stale += [results.JOURNAL, results.CASES, results.FILES]
        elif any(entry.name != f".{results.MANIFEST}" for entry in folder.iterdir()):
            cause = "this folder holds something that is not a campaign; name another"
            raise InputError(cause, (), str(folder))
        for path in (folder / name for name in stale):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
        write_json(folder / results.MANIFEST, manifest)
        if not rows:
            bundle.write_files(folder / results.FILES)
        write_whole(folder / results.JOURNAL, journal_lines(rows.values()))
    return dict(rows)


def _check_same(begun: CampaignResults, new: dict[str, Any]) -> None:
    """Cases may be added, except to a Latin hypercube, whose cases depend on their number."""
    old = begun.manifest
    can_grow = new["runs"] > old["runs"] and new["sampling"] != "latin_hypercube"
    differences = {
        f"has seed {old['seed']}": old["seed"] != new["seed"],
        "was flown before its mission or files changed": old["fingerprint"] != new["fingerprint"],
        f"has {old['runs']} cases": old["runs"] != new["runs"] and not can_grow,
        "was flown by another version of fswsim": old["versions"]["fswsim"] != versions()["fswsim"],
    }
    for difference in (text for text, differs in differences.items() if differs):
        fix = "name another folder, or ask to overwrite it (--overwrite)"
        raise InputError(f"the campaign here {difference}; {fix}", (), str(begun.folder))


def _fly_cases(
    fly: Fly,
    folder: Path,
    manifest: dict[str, Any],
    design: Design,
    bundler: Bundler,
    flown: set[int],
) -> Iterator[Row]:
    """Each row is on disk as soon as its case is flown."""
    inputs, columns = {}, list(design.columns)

    def jobs() -> Iterator[Job]:
        for case in design.cases(manifest["runs"], manifest["seed"], flown):
            inputs[case.number] = dict(zip(columns, case.inputs, strict=True))
            values = [(key, bundler.packed(value)) for key, value in case.values]
            yield Job(case.number, case.seed, values, design.settings.telemetry == "all")

    with (folder / results.JOURNAL).open("ab", buffering=0) as journal:
        for job, outcome in fly(jobs()):
            _write_run(folder, job.case, outcome.files)
            row = {"case": job.case, "seed": job.seed, "values": job.values}
            row |= {"inputs": inputs.pop(job.case)} | _verdict(outcome)
            journal.write(journal_lines([row]))
            yield row


def _keep_telemetry(fly: Fly, campaign: CampaignResults, design: Design) -> None:
    """Recording changes no bit of a run, so a failure is simply flown again with it on."""
    settings, rows, kept = design.settings, campaign.rows, kept_runs(campaign.folder)
    wanted = [number for number, row in rows.items() if row["status"] in (COMPLETE, FAILED)]
    if settings.telemetry != "all":
        wanted = _failures(campaign)[: settings.failures_kept * (settings.telemetry == "failures")]
    jobs = (Job(n, rows[n]["seed"], rows[n]["values"], True) for n in wanted if n not in kept)
    for job, outcome in fly(jobs):
        _write_run(campaign.folder, job.case, outcome.files)
        again = _verdict(outcome)
        if outcome.status == TIMED_OUT:
            log.warning("warning: case %d is not kept: when recorded, %s", job.case, outcome.error)
        elif json.dumps(again) != json.dumps({name: rows[job.case][name] for name in again}):
            cause = "a module depends on something other than its mission and seed"
            log.warning("warning: case %d came out differently when recorded: %s", job.case, cause)


def _failures(campaign: CampaignResults) -> list[int]:
    """A simulation that failed and the worst case of each check, then the next of each."""
    rows = campaign.rows
    kinds = [[number for number, row in rows.items() if row["status"] == FAILED]]
    kinds.append([n for n, row in rows.items() if row["status"] == COMPLETE and row["error"]])
    for check in campaign.manifest["checks"]:
        kinds.append([n for n in campaign.worst(check) if rows[n]["checks"][check] != PASSED])
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*kinds))
    return [number for number in dict.fromkeys(in_turn) if number is not None]


def _verdict(outcome: Outcome) -> dict[str, Any]:
    return {name: v for name, v in outcome._asdict().items() if name not in ("files", "seconds")}


def _write_run(folder: Path, case: int, files: dict[str, bytes]) -> None:
    """A case's folder appears whole."""
    if not files:
        return
    whole = folder / results.CASES / f"{case:06d}"
    unfinished = whole.with_name(f".{whole.name}")
    for path in (unfinished, whole):
        with contextlib.suppress(FileNotFoundError):
            shutil.rmtree(path)
    for name, data in files.items():
        (unfinished / name).parent.mkdir(parents=True, exist_ok=True)
        (unfinished / name).write_bytes(data)
    unfinished.rename(whole)
