"""The summary of a run: why it ended, each metric's value, and each check's verdict."""

from typing import Any, NamedTuple

from fswsim.mission.checks import Check, Measure
from fswsim.mission.plan import Plan
from fswsim.results.summary import FAILED, NOT_EVALUATED, PASSED
from fswsim.simulation.history import History
from fswsim.simulation.stability.metrics import Finding
from scheduler.declare.module import NEVER
from scheduler.execute.clock import SECOND
from scheduler.execute.timeline import Logged
from scheduler.observe.metrics import Metric, Reduction, Tally
from scheduler.observe.pointing import WindowedIndex
from scheduler.observe.statistics import Percentile

IMPACT = "impact"  # the name of an ending event that is a crash, unless a metric measures it
SILENT = "its writer is silent from {:.9g} s on; if its last message holds, set gaps_expected"
UNFLOWN = {
    "duration": "the run ended before its window did",
    "interrupt": "the run was interrupted before its window closed",
    "failure": "the run failed before its window closed",
    "impact": "a spacecraft hit the surface before its window closed",
}


class Ending(NamedTuple):
    """Why a run stopped short of the mission's duration."""

    cause: str  # "event", or a key of UNFLOWN
    expected: bool  # the mission or the command line asked for it
    text: str


class Reading(NamedTuple):
    """A metric at the end of the run."""

    metric: Metric | Tally
    value: float | None
    valid_share: float | None
    lost: str  # how it was blind to its window's end, if it was and that was not expected

    @property
    def at(self) -> float | None:
        return self.metric.extreme_at() if isinstance(self.metric, Metric) else None


def summarise(
    plan: Plan,
    status: str,
    history: History,
    error: str = "",
    margins: dict[str, Finding] | None = None,
) -> dict[str, Any]:
    now, ending = plan.assembly.loop.now, _ending(plan, status, history, error)
    readings = {name: _read(plan, name, history) for name, m in plan.measures.items() if m.node}
    margins = margins or {}
    metrics = {
        name: _metric_entry(measure, readings.get(name), margins.get(name))
        for name, measure in plan.measures.items()
    }
    checks = {
        name: _verdict(check, readings[check.metric], now, plan.full_duration_ns, ending)
        if check.metric in readings
        else _margin_verdict(plan, check, margins.get(check.metric), ending)
        for name, check in plan.checks.items()
    }
    excused = (verdict["status"] == PASSED or verdict["cut_off"] for verdict in checks.values())
    return {
        "status": status,
        "passed": (ending is None or ending.expected) and all(excused),
        "ended_early": ending and {"time": now / SECOND, **ending._asdict()},
        "metrics": metrics,
        "checks": checks,
    }


def _metric_entry(
    measure: Measure, reading: Reading | None, margin: Finding | None
) -> dict[str, Any]:
    found = reading or margin
    return {
        "value": found.value if found else None,
        "unit": measure.unit,
        "shown": measure.shown,
        "valid_share": reading.valid_share if reading else None,
        "at": reading.at if reading else None,
    }


def _ending(plan: Plan, status: str, history: History, error: str) -> Ending | None:
    now, impacts = plan.assembly.loop.now, [row for row in history.endings if row.name == IMPACT]
    impacts = [row for row in impacts if row.source in plan.assembly.modules]
    if status == "failed":
        return Ending("failure", False, error)
    if crashes := [row for row in impacts if not _is_measured(plan, row)]:
        return Ending("impact", False, _told(crashes))
    if status != "complete":
        return Ending("interrupt", False, "it was interrupted")
    if now >= plan.full_duration_ns:
        return None
    if history.endings or now < plan.duration_ns:  # an older checkpoint kept no history
        return Ending("impact" if impacts else "event", True, _told(history.endings) or "an event")
    return Ending("duration", True, f"it was shortened from {plan.full_duration_ns / SECOND:.9g} s")


def _is_measured(plan: Plan, impact: Logged) -> bool:
    tallies = (module for module in plan.assembly.modules.values() if isinstance(module, Tally))
    return any((t.source, t.event) == (impact.source, IMPACT) and t.count for t in tallies)


def _told(rows: list[Logged]) -> str:
    return "; ".join(f"{row.source}.{row.name}: {row.text}".removesuffix(": ") for row in rows)


def _read(plan: Plan, name: str, history: History) -> Reading:
    measure, now = plan.measures[name], plan.assembly.loop.now
    metric = plan.assembly.modules[measure.node]
    assert isinstance(metric, Metric | Tally)
    value, share, lost = metric.result(now), metric.valid_share(now), metric.lost_since(now)
    opens, closes = metric.start_ns, min(now, metric.stop_ns)
    outages = [(a, b) for a, b in history.outages(measure.node) if max(a, opens) < min(b, closes)]
    if outages and share:
        share *= 1 - sum(min(b, closes) - max(a, opens) for a, b in outages) / (closes - opens)
    if outages and outages[-1][1] > closes:
        lost = min(lost, outages[-1][0])
    how = "its signal is missing from {:.9g} s on"
    if lost == NEVER and isinstance(metric, Metric) and not measure.has_max_age:
        lost, how = metric.silent_since(now), SILENT
    if lost == NEVER or measure.gaps_expected:
        return Reading(metric, value, share, "")
    value = None if metric.reduction is Reduction.FINAL else value
    return Reading(metric, value, share, how.format(lost / SECOND))


def _verdict(
    check: Check, reading: Reading, now: int, full_ns: int, ending: Ending | None
) -> dict[str, Any]:
    return _entry(check, reading.value, *_judge(check, reading, now, full_ns, ending))


def _margin_verdict(
    plan: Plan, check: Check, found: Finding | None, ending: Ending | None
) -> dict[str, Any]:
    """A margin is found once a run that has reached its start is complete."""
    if found is None:
        margin = plan.measures[check.metric].margin
        is_due = margin and margin.start_ns <= plan.full_duration_ns
        if is_due and ending and ending.cause != "event":
            cut_off = ending.cause != "impact"
            return _entry(check, None, NOT_EVALUATED, UNFLOWN[ending.cause], cut_off)
        return _entry(check, None, NOT_EVALUATED, "its start never came", False)
    if found.value is None:
        return _entry(check, None, FAILED if found.unstable else NOT_EVALUATED, found.reason, False)
    return _entry(check, found.value, PASSED if check.admits(found.value) else FAILED, "", False)


def _entry(
    check: Check, value: float | None, status: str, reason: str, cut_off: bool
) -> dict[str, Any]:
    return {
        "status": status,
        "metric": check.metric,
        "value": value,
        "at_least": check.at_least,
        "at_most": check.at_most,
        "reason": reason,
        "cut_off": cut_off,
    }


def _judge(
    check: Check, reading: Reading, now: int, full_ns: int, ending: Ending | None
) -> tuple[str, str, bool]:
    """Its status, the reason, and whether only the run's early end kept it from a verdict."""
    metric, value, _, lost = reading
    within = value is not None and check.admits(value)
    unmet = f"it never {'happened' if isinstance(metric, Tally) else 'settled'}"
    failure = FAILED, unmet if value is None else "", False
    if _is_beyond_saving(check, reading, now):
        return failure
    cause = _cut_by(metric, now, full_ns, ending)
    if cause and cause != "duration":
        return NOT_EVALUATED, UNFLOWN[cause], True
    if lost and not _can_do_without(check, metric, shortened=bool(cause)):
        return NOT_EVALUATED, lost, False
    if cause and not (within and _holds_so_far(metric)):
        return NOT_EVALUATED, UNFLOWN[cause], True
    if not metric.evaluated(now):
        if isinstance(metric, WindowedIndex) and metric.samples:
            return NOT_EVALUATED, "no unbroken stretch of its signal was long enough", False
        unseen = "its signal was never valid in its window"
        return NOT_EVALUATED, unseen if reading.valid_share == 0 else "its window never came", False
    return (PASSED, "", False) if within else failure


def _cut_by(metric: Metric | Tally, now: int, full_ns: int, ending: Ending | None) -> str:
    """What cut its window short, if anything. A run that ends as its mission declares is whole."""
    if ending is None or (ending.expected and ending.cause != "duration"):
        return ""
    flown = now - (ending.cause == "failure")  # a failure leaves its instant unfinished
    return ending.cause if flown < metric.stop_ns and metric.start_ns <= full_ns else ""


def _is_beyond_saving(check: Check, reading: Reading, now: int) -> bool:
    """Whether it has failed, whatever the rest of its window might have held."""
    metric, value = reading.metric, reading.value
    if isinstance(metric, Metric) and metric.reduction is Reduction.SETTLING_TIME:
        unsettled = (metric.unsettled_ns - metric.start_ns) / SECOND
        return metric.evaluated(now) and check.is_above(unsettled)
    if metric.reduction is Reduction.FIRST_TIME and value is None:
        waited = (min(now, metric.stop_ns) - metric.start_ns) / SECOND
        return metric.evaluated(now) and check.is_above(waited)
    if value is None:
        return False
    only_falls = _acts_as(metric) in (Reduction.LEAST, Reduction.FIRST_TIME)
    only_rises = _acts_as(metric) in (Reduction.GREATEST, Reduction.COUNT, Reduction.FIRST_TIME)
    return (only_falls and check.is_below(value)) or (only_rises and check.is_above(value))


def _acts_as(metric: Metric | Tally) -> Reduction:
    """A percentile or an error index at a level of 0 or 100 % is an extreme."""
    if isinstance(metric, Percentile) and metric.level in (0, 1):
        return Reduction.GREATEST if metric.level else Reduction.LEAST
    return metric.reduction


def _holds_so_far(metric: Metric | Tally) -> bool:
    """A bound on the whole run holds for a shortened one as far as it goes."""
    is_bound = _acts_as(metric) in (Reduction.LEAST, Reduction.GREATEST, Reduction.COUNT)
    return metric.reduction is Reduction.FIRST_TIME or (is_bound and metric.stop_ns == NEVER)


def _can_do_without(check: Check, metric: Metric | Tally, shortened: bool) -> bool:
    """Silence flatters only a count's upper limit. In a shortened run, a signal may yet come."""
    if isinstance(metric, Tally):
        return check.at_most is None
    return shortened and not metric.signal.written
