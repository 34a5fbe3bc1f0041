"""Plotly figures as compact JSON, in which text is never taken for markup."""

import base64
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

COLOURS = (
    "#2563c9", "#e8772e", "#1f9d6b", "#c93a5b", "#7c55c7",
    "#12a3b8", "#b8901a", "#d864b4", "#6b7a90", "#7fa62b",
)  # fmt: skip
_MARKUP = "hovertemplate", "texttemplate"
_ROUNDING = 1e-6  # of an array's range: what single precision may cost


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **settings}


def path_traces(name: str, x: Any, y: Any, ink: str, joined: bool = True) -> list[dict[str, Any]]:
    """A line, or dots, and a larger dot at its start. One legend entry switches both."""
    both = {"name": name, "legendgroup": name, "line": {"color": ink, "width": 1}}
    start = {"name": f"{name} starts", "x": x[:1], "y": y[:1], "showlegend": False}
    return [
        both | {"x": x, "y": y, "mode": "lines" if joined else "markers", "marker": {"size": 2.5}},
        both | start | {"mode": "markers", "marker": {"size": 9}},
    ]


def encoded(value: Any) -> Any:
    """Plotly reads tags in any text, so all but its templates is escaped. Lines still break."""
    if isinstance(value, str):
        return escape(value, quote=False).replace("\n", "<br>")
    if isinstance(value, Mapping):
        return {key: part if key in _MARKUP else encoded(part) for key, part in value.items()}
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiu":
        return packed(value)
    if isinstance(value, np.ndarray | np.generic):
        return encoded(value.tolist())
    if isinstance(value, list | tuple):
        return [encoded(part) for part in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def packed(values: Any) -> dict[str, str]:
    """In single precision, unless the values differ only in the digits that this drops."""
    finite = values[np.isfinite(values)].astype(float)
    with np.errstate(over="ignore"):
        fits = not len(finite) or (
            np.abs(finite.astype("f4") - finite).max() <= _ROUNDING * np.ptp(finite)
        )
    kind = "f4" if fits else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()}
