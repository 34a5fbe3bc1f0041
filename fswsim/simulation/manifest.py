"""What a run says of itself when it starts."""

from collections.abc import Iterator, Mapping
from typing import Any

from fswsim.mission.plan import Plan
from fswsim.mission.reading.document import lookup
from fswsim.mission.reading.user_code import user_digests
from fswsim.results.folder import versions


def first_manifest(plan: Plan, compiled: bool) -> dict[str, Any]:
    return {
        "status": "running",
        "name": plan.document.name,
        "seed": plan.seed,
        "versions": versions(),
        "stepping_seconds": 0.0,
        "mission": plan.resolved,
        "full_duration_ns": plan.full_duration_ns,
        "folders": list(map(str, plan.document.folders)),
        "sources": user_digests(plan.document.folders),
        "compiled": compiled,
    }


def tasks_of(plan: Plan) -> dict[str, str | None]:
    own = (node for node in plan.assembly.order if not node.internal)
    return {node.name: lookup(plan.resolved, node.key).get("task") for node in own}


def changed_code(manifest: Mapping[str, Any], earlier: Mapping[str, Any]) -> Iterator[str]:
    for name, digest in earlier.get("sources", {}).items():
        if manifest["sources"].get(name, digest) != digest:
            yield f"Your code in '{name}' has changed since the checkpoint"
