"""The ground track, with the coastlines, and the places that the mission names."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fsw.models.earth.almanac import DAY, J2000, days_from_j2000
from fswsim.report import earth
from fswsim.report.cards.orbits import DOTTED, JOINED, POSITION, Orbit, orbits_of
from fswsim.report.figures import axis, colour, path_traces
from fswsim.report.page import Page
from fswsim.report.series import sampled, vectors
from fswsim.report.subject import Subject, craft_of, some_of
from fswsim.results.stored import StoredTopic

SHOWN, POINTS = 12, 12_000  # tracks, and the points that they share
PLACES, NAMED = 1000, 60  # more places than this are named only under the pointer
STATION, TARGET = "#14713b", "#b3261e"


def add(page: Page, subjects: Sequence[Subject]) -> None:
    tracks = [(subject, topic) for subject in subjects for topic in _sources(subject)]
    if not tracks:
        return
    data, all_joined = [], True
    for index, (subject, topic) in enumerate(tracks[:SHOWN]):
        x, y, joined = _on_map(*_below(subject, topic, POINTS // len(tracks[:SHOWN])))
        name = subject.named(craft_of(topic.name)) or "track"
        data += path_traces(name, x, y, colour(index), joined)
        all_joined &= joined
    note = "A dot marks the start." + some_of(SHOWN, len(tracks), "tracks")
    note += "" if all_joined else DOTTED
    places, orbits = earth.places(subjects), orbits_of(subjects)
    note += some_of(PLACES, len(places), "places")
    over_earth = all(subject.central_body == "earth" for subject, _ in tracks)
    if over_earth:
        radius = orbits[0].mean_radius if orbits else 0.0
        land = _area("land", earth.shores(), "#a9b2a0", "#f6f4ea") | {"showlegend": False}
        data.insert(0, land)
        if footprints := earth.footprints(places, radius):
            data.append(_area("footprints", footprints, STATION, "rgba(20, 113, 59, 0.14)"))
        note += earth.footprint_note(places, radius) + earth.CREDIT
    grid = {"dtick": 30, "constrain": "domain", "gridcolor": "white", "zerolinecolor": "white"}
    layout = {
        "height": 600,
        "plot_bgcolor": "#e3edf8" if over_earth else "#e8e8e8",
        "xaxis": axis("longitude (deg)", range=[-180, 180], **grid),
        "yaxis": axis("latitude (deg)", range=[-90, 90], scaleanchor="x", **grid),
    }
    figure = {"data": [*data, *_marks(places[:PLACES])], "layout": layout}
    page.figure("Ground track", figure, note, wide=True)


def _area(name: str, outlines: Sequence[earth.Outline], edge: str, fill: str) -> dict[str, Any]:
    x, y = earth.on_map(outlines)
    style = {"mode": "lines", "fill": "toself", "fillcolor": fill, "hoverinfo": "skip"}
    return {"name": name, "x": x, "y": y, "line": {"color": edge, "width": 0.8}, **style}


def _marks(places: Sequence[earth.Place]) -> Iterator[dict[str, Any]]:
    for name, ink, symbol in ("targets", TARGET, "diamond"), ("stations", STATION, "triangle-up"):
        if own := [place for place in places if (place.mask is None) == (name == "targets")]:
            yield {
                "name": name,
                "x": [place.longitude for place in own],
                "y": [place.latitude for place in own],
                "text": [place.name for place in own],
                "mode": "markers+text" if len(places) <= NAMED else "markers",
                "cliponaxis": False,
                "textposition": "top center",
                "textfont": {"size": 11, "color": "#1b2433"},
                "marker": {"color": ink, "size": 9, "symbol": symbol},
            }


def _sources(subject: Subject) -> Iterable[StoredTopic]:
    """For each spacecraft its recorded ground point, or else its orbit about a dated Earth."""
    dated = subject.run.epoch and subject.central_body == "earth"
    orbits = subject.having(*POSITION, named="orbit") if dated else ()
    recorded = subject.having("latitude", "longitude", named="ground_track")
    inertial = (topic for topic in orbits if not Orbit(subject, topic).primaries)
    return {craft_of(topic.name): topic for topic in [*inertial, *recorded]}.values()


def _below(subject: Subject, topic: StoredTopic, points: int) -> tuple[Any, Any]:
    """Latitudes and longitudes. From an orbit, the pole is held where it is at the epoch."""
    if "latitude" in topic.notes:
        rows = sampled(topic, ["latitude", "longitude"], points)
        return rows["latitude"], rows["longitude"]
    import erfa

    assert subject.run.epoch
    rows, (utc, tt) = sampled(topic, POSITION, points), days_from_j2000(subject.run.epoch)
    of_date = vectors(rows, "position") @ erfa.c2i06a(J2000, tt).T
    east, north, _ = erfa.gc2gd(erfa.WGS84, of_date)
    return north, east - erfa.era00(J2000, utc + rows["t"] / DAY)


def _on_map(north: Any, east: Any) -> tuple[Any, Any, bool]:
    """In degrees, and whether the samples are close enough to join."""
    east = (east + np.pi) % (2 * np.pi) - np.pi
    cosines = np.sin(north[1:]) * np.sin(north[:-1])
    cosines += np.cos(north[1:]) * np.cos(north[:-1]) * np.cos(np.diff(east))
    joined = len(cosines) and np.quantile(cosines, 0.1) > np.cos(JOINED)
    breaks = np.flatnonzero(np.abs(np.diff(east)) > np.pi) + 1  # at the date line
    x, y = (np.insert(np.degrees(angle), breaks, np.nan) for angle in (east, north))
    return x, y, bool(joined)
