"""The words of `summary.json`, and how its values read."""

import contextlib
import math
from typing import Any

from fswsim.inputs import units
from scheduler.errors import InputError

PASSED, FAILED, NOT_EVALUATED = "passed", "failed", "not evaluated"
Metrics = dict[str, dict[str, Any]]  # each has its SI `unit`, and the one in which it is `shown`


def by_check(metrics: Metrics, mission: dict[str, Any]) -> Metrics:
    """Each check's metric, shown in the unit of the limit unless the metric names one."""
    found = {}
    for name, check in mission.get("checks", {}).items():
        if metric := metrics.get(check["metric"]):  # an unfinished run has none
            asked = mission["metrics"][check["metric"]].get("unit")
            limits = [units.unit_in(check.get(key)) for key in ("at_most", "at_least")]
            shown = first_unit(metric["unit"], asked, *limits, metric["shown"])
            found[name] = metric | {"shown": shown}
    return found


def as_checked(metrics: Metrics, mission: dict[str, Any]) -> Metrics:
    """All metrics, each shown as a check on it is, if there is one."""
    checked = by_check(metrics, mission)
    return metrics | {mission["checks"][name]["metric"]: checked[name] for name in checked}


def first_unit(si: str, *choices: str | None) -> str:
    """The first in which such a value can be shown. A limit in dBm, for one, cannot be."""
    for choice in filter(None, choices):
        with contextlib.suppress(InputError):
            units.convert(1.0, si, choice)
            return choice
    return si


def amount(value: float | None, metric: dict[str, Any]) -> str:
    """A metric's value or limit, in the unit that people read."""
    if value is None:
        return "none"
    return f"{units.convert(value, metric['unit'], metric['shown']):.6g} {metric['shown']}".strip()


def validity(metric: dict[str, Any]) -> str:
    """For how much of its window a metric's signal was valid, if not for the whole."""
    if (share := metric.get("valid_share")) is None or share == 1:
        return ""
    percent = min(math.floor(1000 * share + 1e-6) / 10, 99.9)
    return f"valid for {percent:g} % of its window"


def finding(metric: dict[str, Any]) -> str:
    """A metric's value, with its validity."""
    return ", ".join(filter(None, (amount(metric["value"], metric), validity(metric))))


def early_end(summary: dict[str, Any]) -> str:
    """When and why the run ended early, if it did."""
    ending = summary.get("ended_early")
    return f"Ended early, at {ending['time']:.9g} s: {ending['text']}" if ending else ""


def crashed(summary: dict[str, Any]) -> bool:
    """Whether a spacecraft hit the surface, in a mission that does not measure that."""
    ending = summary.get("ended_early")
    return bool(ending and ending["cause"] == "impact" and not ending["expected"])


def requirement(check: dict[str, Any], metric: dict[str, Any]) -> str:
    limits = (key for key in ("at_least", "at_most") if check[key] is not None)
    return " and ".join(f"{key.replace('_', ' ')} {amount(check[key], metric)}" for key in limits)
