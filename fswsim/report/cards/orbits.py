"""Orbits about a globe or in the three-body frame, and spacecraft as seen from one another."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fsw.models.bodies import GLOBES, CentralBody
from fswsim.inputs import units
from fswsim.report import earth
from fswsim.report.cards import plots
from fswsim.report.figures import axis, colour, encoded, path_traces
from fswsim.report.page import Page, view
from fswsim.report.series import batches, sampled, thinned, vectors
from fswsim.report.subject import Subject, TimeAxis, craft_of, some_of
from fswsim.results.stored import StoredTopic

POSITION = "position_x", "position_y", "position_z"
VELOCITY = "velocity_x", "velocity_y", "velocity_z"
SHOWN, POINTS = 24, 12_000  # orbits, and the points that they share in a view
JOINED = np.radians(20)  # samples further apart than this are drawn as dots
DOTTED = " Samples too far apart to join are dots."
HEIGHT = 440


class Orbit(NamedTuple):
    subject: Subject
    topic: StoredTopic

    @property
    def name(self) -> str:
        return self.subject.named(craft_of(self.topic.name)) or "orbit"

    @property
    def radius(self) -> float:
        """Of the central body, in metres, or zero if the orbit knows of none."""
        if not (keys := self._parameters("Orbit")):
            return 0.0
        radius = GLOBES[CentralBody[self.subject.central_body.upper()]].radius
        surface = units.number(keys.get("surface", radius), "m")
        return radius if 1 < surface / radius < earth.TOP_OF_AIR else surface  # as for a re-entry

    @property
    def mean_radius(self) -> float:
        return float(_norm(vectors(sampled(self.topic, POSITION, 1000), "position")).mean())

    @property
    def primaries(self) -> dict[str, Any]:
        """The two bodies with which the frame turns; nothing for an inertial frame."""
        return dict(self._parameters("ThreeBodyOrbit").get("system", {}))

    def _parameters(self, of_type: str) -> dict[str, Any]:
        module = self.subject.writer(self.topic.name)
        return self.subject.parameters(module["name"]) if module.get("type") == of_type else {}


def orbits_of(subjects: Sequence[Subject]) -> list[Orbit]:
    """A chief comes first, whatever its place among the names."""
    found = [Orbit(s, t) for s in subjects for t in s.having(*POSITION, *VELOCITY, named="orbit")]
    return sorted(found, key=lambda orbit: craft_of(orbit.topic.name) != "chief")


def add(page: Page, subjects: Sequence[Subject], time: TimeAxis) -> None:
    found = orbits_of(subjects)
    orbits, note = found[:SHOWN], some_of(SHOWN, len(found), "orbits")
    if inertial := [orbit for orbit in orbits if not orbit.primaries]:
        _add_globe(page, inertial, note)
        _add_relative(page, inertial, note)
        _add_heights(page, subjects, inertial, time, note)
    if rotating := [orbit for orbit in orbits if orbit.primaries]:
        _add_rotating(page, rotating, note)


def _add_globe(page: Page, orbits: Sequence[Orbit], note: str) -> None:
    paths: list[dict[str, Any]] = []
    for orbit in orbits:
        r = vectors(sampled(orbit.topic, POSITION, POINTS // len(orbits)), "position") / 1e3
        turns = np.arctan2(_norm(np.cross(r[1:], r[:-1])), (r[1:] * r[:-1]).sum(axis=1))
        joined = len(turns) > 0 and bool(np.quantile(turns, 0.9) < JOINED)
        paths.append({"name": orbit.name, "r": list(r.T.astype("f4")), "joined": joined})
    subject, is_earth = orbits[0].subject, earth.is_earth(orbits[0].radius)
    scene = {"paths": paths, "radius": orbits[0].radius / 1e3, "is_earth": is_earth}
    note = f"In inertial axes; a dot marks the start. Drag to turn the view.{note}"
    note += DOTTED * any(not path["joined"] for path in paths)
    if subject.central_body != "earth":
        note += " The globe's grid is about the Z axis, not about the body's own pole."
    if (epoch := subject.run.epoch) and is_earth:
        places, radius = earth.places([subject]), orbits[0].mean_radius
        scene["shores"] = earth.on_globe(earth.shores(), epoch)
        scene["footprints"] = earth.on_globe(earth.footprints(places, radius), epoch)
        note += f" The Earth stands as at the start.{earth.footprint_note(places, radius)}"
    page.card("Orbit", view("orbit", encoded(scene), HEIGHT), note)


def _add_heights(
    page: Page, subjects: Sequence[Subject], orbits: Sequence[Orbit], time: TimeAxis, some: str
) -> None:
    curves, surface = [], orbits[0].radius
    for subject, topic in orbits:
        heights = (
            {"t": batch["t"], "height": (_norm(vectors(batch, "position")) - surface) / 1e3}
            for batch in batches(topic, POSITION)
        )
        line = thinned(heights, topic.rows, POINTS // 3 // len(orbits))["height"]
        curves.append(plots.Curve(subjects.index(subject), craft_of(topic.name) or "height", line))
    figure = plots.figure(subjects, time, curves, "km")
    figure["layout"]["height"] = HEIGHT
    note = f"Above a sphere of radius {surface / 1e3:.7g} km" if surface else "From the centre"
    page.figure("Height", figure, f"{note}.{some}", timed=True)


def _add_rotating(page: Page, orbits: Sequence[Orbit], note: str) -> None:
    paths = {}
    for orbit in orbits:
        r = vectors(sampled(orbit.topic, POSITION, POINTS // len(orbits)), "position")
        distance = units.number(orbit.primaries["distance"], "m")
        paths[orbit.name] = r - [(1 - orbit.primaries["mass_ratio"]) * distance, 0, 0]
    radius = units.number(orbits[0].primaries["secondary_radius"], "m")
    note = f"From the secondary, which is to scale; a dot marks the start.{note}"
    names = "x, away from the primary", "y, along the secondary's motion", "z"
    for title, plane in ("seen from above", (0, 1)), ("seen along x", (1, 2)):
        figure = _projection(paths, plane, names, "secondary", radius)
        page.figure(f"Orbit in the rotating frame, {title}", figure, note)


def _add_relative(page: Page, orbits: Sequence[Orbit], note: str) -> None:
    if paths := dict(_relative(orbits)):
        chief = craft_of(orbits[0].topic.name)
        note = f"In the Hill frame of {chief}; a dot marks the start.{note}"
        names = "radial", "along track", "across track"
        for title, x, y in ("in the orbit's plane", 1, 0), ("seen from above", 1, 2):
            figure = _projection(paths, (x, y), names, chief, 0)
            page.figure(f"Relative motion, {title}", figure, note)


def _relative(orbits: Sequence[Orbit]) -> Iterator[tuple[str, Any]]:
    """Each spacecraft from the first of its run, at the times for which both have a row."""
    chiefs: dict[Subject, dict[str, Any]] = {}
    for orbit in orbits:
        rows = sampled(orbit.topic, [*POSITION, *VELOCITY], 50_000)
        if (chief := chiefs.setdefault(orbit.subject, rows)) is not rows:
            _, ours, theirs = np.intersect1d(rows["t_ns"], chief["t_ns"], return_indices=True)
            r, v = (vectors(chief, quantity)[theirs] for quantity in ("position", "velocity"))
            h, apart = np.cross(r, v), vectors(rows, "position")[ours] - r
            if len(r) and _norm(h).all():
                axes = r, np.cross(h, r), h
                hill = np.column_stack([(apart * a).sum(axis=1) / _norm(a) for a in axes])
                yield orbit.name, hill[:: -(-len(hill) // (POINTS // len(orbits)))]


def _projection(
    paths: dict[str, Any], plane: tuple[int, int], names: Sequence[str], origin: str, radius: float
) -> dict[str, Any]:
    """Paths in metres about a disc or a point, with both axes to one scale."""
    unit = "km" if max(np.abs(path).max() for path in paths.values()) > 1e4 else "m"
    data = []
    for index, (name, path) in enumerate(paths.items()):
        across, up = units.convert(path[:, plane], "m", unit).T
        data += path_traces(name, across, up, colour(index))
    rim = units.convert(radius, "m", unit) * np.exp(2j * np.pi * np.linspace(0, 1, 65))
    disc = {"x": rim.real, "y": rim.imag, "mode": "lines", "fill": "toself"}
    cross = {"x": [0], "y": [0], "mode": "markers", "marker": {"symbol": "cross", "size": 11}}
    # A far origin would shrink the motion to a dot, so it waits in the legend.
    points = np.concatenate(list(paths.values()))[:, plane]
    far = 5 * np.ptp(points, axis=0).max() < np.abs(points).max() - radius
    style = {"name": origin, "line": {"color": "#566072"}, "visible": "legendonly" if far else True}
    data.append(style | (disc if radius else cross))
    x, y = (f"{names[index]} ({unit})" for index in plane)
    layout = {"height": HEIGHT, "xaxis": axis(x), "yaxis": axis(y, scaleanchor="x")}
    return {"data": data, "layout": layout}


def _norm(rows: Any) -> Any:
    return np.linalg.norm(rows, axis=1)
