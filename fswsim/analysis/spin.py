"""Plan the reorientation of a spinning spacecraft, and see the trade of impulse against time."""

from collections.abc import Iterable
from math import degrees
from typing import Any

from fsw.spin.coasting import coast
from fsw.spin.planning import Reorientation, SpinPlan, pareto_front
from fsw.spin.pulses import Pulse, arrival, fixed_torque, fixed_width, pulses_of, retarget

__all__ = [
    "Pulse",
    "Reorientation",
    "SpinPlan",
    "arrival",
    "coast",
    "fixed_torque",
    "fixed_width",
    "pareto_front",
    "plot_front",
    "pulses_of",
    "retarget",
]


def plot_front(plans: Iterable[SpinPlan], chosen: SpinPlan | None = None) -> Any:
    """A plotly figure of some plans, with their Pareto front drawn through them."""
    import plotly.graph_objects as go

    def trace(name: str, shown: list[SpinPlan], **style: Any) -> Any:
        text = [
            f"precession {degrees(p.precession):.1f} deg, wait {p.wait:.3g} s, "
            f"coast {p.coast:.3g} s, final spin {p.final_rate:.4g} rad/s"
            for p in shown
        ]
        x, y = [p.duration for p in shown], [p.impulse for p in shown]
        return go.Scatter(x=x, y=y, name=name, text=text, **style)

    plans = list(plans)
    front = pareto_front(plans)
    figure = go.Figure(layout={"template": "plotly_white", "title": "Impulse against time"})
    figure.add_trace(trace("Plans", plans, mode="markers", marker={"color": "#aab", "size": 4}))
    figure.add_trace(trace("Pareto front", front, mode="lines", line={"color": "#1f6feb"}))
    if chosen:
        marker = {"color": "#d1242f", "size": 11, "symbol": "diamond"}
        figure.add_trace(trace("Chosen", [chosen], mode="markers", marker=marker))
    figure.update_xaxes(title="Time t*, as the starting spin's angle (rad)")
    figure.update_yaxes(title="Impulse h*, over the starting momentum")
    if front:  # the impulse grows without bound towards either end of a sweep
        least = front[-1].impulse
        figure.update_yaxes(
            range=[0.9 * least, max(3 * least, 1.1 * (chosen or front[-1]).impulse)]
        )
    return figure
