"""What maps and globes show of the Earth: its shores, and the places that a mission names."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from fsw.models.earth.almanac import J2000, days_from_j2000
from fswsim.inputs import units
from fswsim.report.page import ASSETS
from fswsim.report.subject import Subject
from scheduler.errors import InputError

RADIUS = 6371e3  # m, the mean
TOP_OF_AIR = 1.04  # of a body's radius
FOOTPRINTS = 60  # the most that are drawn
CREDIT = " Coastlines: Natural Earth."

Outline = tuple[Any, Any]  # longitudes and latitudes in degrees; the first run on past 180


class Place(NamedTuple):
    name: str
    latitude: float  # deg
    longitude: float  # deg
    mask: float | None  # rad; only a station has one


def is_earth(surface: float) -> bool:
    """Whether an orbit's surface is the Earth's, or lies within its air."""
    return 0.99 < surface / RADIUS < TOP_OF_AIR


@cache
def shores() -> list[Outline]:
    lines = (ASSETS / "coastlines.txt").read_text("utf-8").splitlines()
    pairs = (np.array(line.split(), float) for line in lines if not line.startswith("#"))
    return [(both[::2], both[1::2]) for both in pairs]


def places(subjects: Sequence[Subject]) -> list[Place]:
    """Every table of a mission that has a latitude and a longitude. A station is listed once."""
    found = dict.fromkeys(p for s in subjects for p in _places(s.run.manifest["mission"], "", None))
    stations = {place[1:3] for place in found if place.mask is not None}
    return [place for place in found if place.mask is not None or place[1:3] not in stations]


def _places(value: Any, key: str, mask: Any) -> Iterator[Place]:
    """A site without a mask has that of its list."""
    if isinstance(value, list):
        for part in value:
            yield from _places(part, "", mask)
    elif isinstance(value, dict):
        mask = value.get("mask", mask)
        if not {"latitude", "longitude"} <= value.keys():
            for name, part in value.items():
                yield from _places(part, name, mask)
            return
        try:
            north, east = (units.number(value[name], "deg") for name in ("latitude", "longitude"))
            least = None if mask is None else units.number(mask, "rad")
        except InputError:  # a user's module may mean something else by these keys
            return
        yield Place(str(value.get("name", key))[:80], north, (east + 180) % 360 - 180, least)


def footprints(named: Sequence[Place], radius: float) -> list[Outline]:
    """Where a spacecraft so far from the centre of a sphere rises above each station's mask."""
    stations = [place for place in named if place.mask is not None and radius > RADIUS]
    return [_footprint(station, radius) for station in stations[:FOOTPRINTS]]


def footprint_note(named: Sequence[Place], radius: float) -> str:
    if not (count := sum(place.mask is not None for place in named)) or radius <= RADIUS:
        return ""
    some = f", for {FOOTPRINTS} of the {count} stations" * (count > FOOTPRINTS)
    return f" A footprint is the view above a mask from the orbit's mean height{some}."


def _footprint(station: Place, radius: float) -> Outline:
    assert station.mask is not None
    reach = np.arccos(RADIUS / radius * np.cos(station.mask)) - station.mask  # seen from the centre
    latitude, bearing = np.radians(station.latitude), np.linspace(0, 2 * np.pi, 121)
    north = np.sin(reach) * np.cos(bearing)
    x = np.cos(reach) * np.cos(latitude) - north * np.sin(latitude)
    y = np.sin(reach) * np.sin(bearing)
    z = np.cos(reach) * np.sin(latitude) + north * np.cos(latitude)
    return station.longitude + np.degrees(np.unwrap(np.arctan2(y, x))), np.degrees(np.arcsin(z))


def on_map(outlines: Sequence[Outline]) -> Outline:
    """One line with breaks. What passes an edge comes in at the other; a cap takes in its pole."""
    pieces = []
    for east, north in outlines:
        if abs(turn := east[-1] - east[0]) > 180:
            pole = np.copysign(95, north.mean())  # off the map, as the seam then is
            east, north = np.r_[east - turn, east, east + turn], np.tile(north, 3)
            pieces.append(
                [np.r_[east, east[-1], east[0], np.nan], np.r_[north, pole, pole, np.nan]]
            )
            continue
        for shifted in (east - 360, east, east + 360):
            if shifted.min() < 180 and shifted.max() > -180:
                pieces.append([np.r_[shifted, np.nan], np.r_[north, np.nan]])
    east, north = np.concatenate(pieces, axis=1)
    return east, north


def on_globe(outlines: Sequence[Outline], epoch: datetime) -> list[Any]:
    """Unit vectors in inertial axes at the epoch, by component, with NaN after each outline."""
    import erfa

    broken = [np.c_[np.radians(outline), [np.nan, np.nan]] for outline in outlines]
    east, north = np.concatenate([np.zeros((2, 0)), *broken], axis=1)
    fixed = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    utc, tt = days_from_j2000(epoch)
    return list((erfa.c2t06a(J2000, tt, J2000, utc, 0, 0).T @ fixed).astype("f4"))
