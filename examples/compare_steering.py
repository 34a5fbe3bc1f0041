"""Fly every constant-speed steering law through the same slews, and print a table for each."""

from math import degrees

import fswsim

LAWS = [
    "MoorePenroseSteering",
    "SingularityRobustSteering",
    "DirectionAvoidanceSteering",
    "NullMotionSteering",
    "LocalGradientSteering",
    "HybridSteering",
    "SingularSurfaceSteering",
]
SLEWS = {
    "Clear of singularities": {
        "guidance.slews": [{"at": 0, "to": {"axis": [1, 2, 3], "angle": "40 deg"}}],
        "guidance.profile.max_rate": "1.5 deg/s",
    },
    "Through a hyperbolic singularity": {
        "cmgs.gimbal_angle": "[30, -30, 30, -30] deg",
        "guidance.slews": [{"at": 0, "to": {"axis": [1, -1, 0], "angle": "40 deg"}}],
        "guidance.profile.max_rate": "1.5 deg/s",
    },
    "Through an elliptic singularity": {},
}
COLUMNS = {
    "Greatest error, deg": ("tracking_error", degrees),
    "Settled at, s": ("settling", float),
    "Mean gimbal travel, deg": ("mean_travel", degrees),
    "Least manipulability": ("least_manipulability", float),
    "Greatest torque error, N m": ("torque_error", float),
}


def table(slew: dict[str, object]) -> str:
    rows = [["Law", *COLUMNS], ["---"] * (1 + len(COLUMNS))]
    for law in LAWS:
        mission = fswsim.load("singularity-escape").with_values({"steering.type": law, **slew})
        metrics = mission.start().finish().metrics
        values = ((metrics[name], shown) for name, shown in COLUMNS.values())
        rows.append([f"`{law}`", *("never" if v is None else f"{f(v):.2f}" for v, f in values)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    for title, slew in SLEWS.items():
        print(f"### {title}\n\n{table(slew)}\n")
