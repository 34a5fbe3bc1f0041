"""A run's contacts with ground stations, from its event log."""

from math import radians
from typing import Any

import pandas as pd

from fswsim.results import vehicle
from fswsim.results.run import RunResults

VIEWS = "StationView", "NetworkView"
UNITS = {"rise": "s", "set": "s", "duration": "s", "greatest_elevation": "rad"}


def stations_of(run: RunResults) -> list[str]:
    """The modules that publish a station's view."""
    types = vehicle.types(run)
    return [m["name"] for m in run.wired_modules if any(types[t] in VIEWS for t in m["writes"])]


def contacts(run: RunResults) -> pd.DataFrame:
    rows: list[dict[str, Any]] = []
    under_way: dict[tuple[str, str], dict[str, Any]] = {}
    for t, source, name, text, value in _passes(run):
        station = text.rpartition(": ")[0]
        if name == "rise" or (source, station) not in under_way:
            rows.append({"spacecraft": source.rpartition(".")[0], "station": station})
            under_way[source, station] = rows[-1]
        under_way[source, station][name] = t
        if name == "set":
            under_way.pop((source, station))["greatest_elevation"] = radians(value)
    frame = pd.DataFrame(rows, columns=["spacecraft", "station", *UNITS])
    frame = frame.astype(dict.fromkeys(UNITS, float))
    frame["duration"] = frame["set"] - frame["rise"]
    for edge in ("rise", "set") if run.epoch else ():
        frame[f"{edge}_utc"] = run.utc(frame[edge].fillna(0.0)).where(frame[edge].notna())
    frame.attrs["units"] = dict(UNITS)
    return frame


def _passes(run: RunResults) -> list[tuple[Any, ...]]:
    if run.folder and "events" not in run.topics:
        return []
    log = run.read("events")
    log = log[log["source"].isin(stations_of(run)) & log["name"].isin(["rise", "set"])]
    return list(log[["t", "source", "name", "text", "value"]].itertuples(index=False))
