"""Refuse the modules that would mistake a mission's frame: its central body, or rotating axes."""

from collections.abc import Iterable, Iterator
from typing import Any

from fsw.messages import OrbitEstimate
from fsw.models.bodies import CentralBody
from fswsim.mission.events import Command
from fswsim.mission.ports import topics_read
from fswsim.mission.truth import claims
from plant.dynamics.gravity import body_truths
from plant.messages import AttitudeState, Force, OrbitState
from scheduler.declare.module import is_bundled
from scheduler.errors import InputError
from scheduler.wiring.bus import Bus
from scheduler.wiring.nodes import Node

# Bundled modules that can read an orbit in any axes. A further one is refused until it is listed.
ANY_FRAME = {
    "Accelerometer", "DeltaVMeter", "GnssReceiver", "HaloKeeping", "Hub", "IdealMassSensor",
    "IdealOrbitSensor", "RelativeMotion", "Selector", "TrueHaloError", "Visibility",
}  # fmt: skip
# Bundled modules that hold only about the Earth.
EARTH_ONLY = {
    "Atmosphere", "AxialDipoleField", "ContactFinder", "Coverage", "GnssReceiver", "GroundPointing",
    "GroundPointingError", "GroundStation", "GroundStations", "IgrfField", "Imager", "MagneticLqr",
    "MinimumEnergyInput", "Nrlmsise00", "OnboardEnvironment", "OrbitPropagator", "PassFinder",
    "PassPointing", "PassPointingError", "Photodiodes", "SunPointing", "TargetPointing",
    "TiltedDipoleField",
}  # fmt: skip


def central_truths(name: str) -> dict[str, Any]:
    return body_truths(CentralBody[name.upper()])


def check_central_body(name: str, nodes: list[Node]) -> Iterator[str]:
    """Before any key is taken from its owner. Yields warnings."""
    body, here = CentralBody[name.upper()], f"the mission's central_body is '{name}'"
    for node in nodes:
        for claim in (c for c in claims(node.cls, "takes") if c.quantity == "central_body"):
            if node.params.get(claim.path[0], body) != body:
                cause = f"{here}; give that at the top of the file, and leave this key out"
                raise InputError(cause, (*node.key, claim.path[0]))
    if body == CentralBody.EARTH:
        return
    gravitating = {node.scope for node in nodes if _owns(node, "mu")}
    for node in (node for node in nodes if is_bundled(node.cls)):
        kind = node.cls.__name__
        if kind == "SunPointing" and body == CentralBody.MOON:
            yield f"{node.name}: it takes the Sun's direction from the Earth, up to 0.16 deg off"
        elif kind in EARTH_ONLY:
            raise InputError(f"{kind} holds only about the Earth, but {here}", (*node.key, "type"))
        elif _declares_frame(node, "owns"):
            raise InputError(f"{kind} has two bodies of its own, but {here}", (*node.key, "type"))
        elif "tle" in node.params:
            raise InputError(f"a TLE is an orbit about the Earth, but {here}", (*node.key, "tle"))
        elif keys := sorted(node.params.keys() & {"earth_exclusion", "moon_exclusion"}):
            raise InputError(f"this holds only about the Earth, but {here}", (*node.key, keys[0]))
        elif "formation" in node.params and "gravity" not in node.params["formation"]:
            cause = f"this key is missing: it would be the Earth's, but {here}"
            raise InputError(cause, (*node.key, "formation", "gravity"))
        elif _owns(node, "orbit_start") and not gravitating & {node.scope, ""}:
            raise InputError(f"{here}, but no module gives its gravity; add one", node.key)


def _owns(node: Node, quantity: str) -> bool:
    stated = (claim.quantity for claim in claims(node.cls, "owns"))
    return quantity in (*stated, *node.cls.derived_truths())


def check_frames(bus: Bus, nodes: list[Node], commands: Iterable[Command]) -> Iterator[str]:
    """Yields warnings where a module may be right all the same."""
    orbits = [node for node in nodes if _declares_frame(node, "owns")]
    if not orbits:
        return
    switched = {c.module for command in commands for c in command.changes if c.path == "enabled"}
    nodes = [node for node in nodes if node.enabled or node.name in switched]
    pushed = {t.writer: o for o in orbits for t in topics_read(bus, o) if issubclass(t.cls, Force)}
    rotating = {orbit: orbit for orbit in orbits}  # each writer of an orbit in those axes
    for carried in OrbitState, OrbitEstimate:
        for node in (node for node in nodes if is_bundled(node.cls)):
            for topic in topics_read(bus, node):
                if topic.writer in rotating and issubclass(topic.cls, carried):
                    orbit = rotating.setdefault(node, rotating[topic.writer])
                    if not _suits_any_frame(node):
                        raise _refusal(node, "takes the orbit for inertial, about one body", orbit)
    turned = {node.scope for node in pushed if _reads_attitude(bus, node)}
    for node in (node for node in nodes if node.params.get("fixed_axes") and node.scope in turned):
        yield f"{node.name}: it has fixed_axes, but the body does not turn with the rotating frame"
    for node in (node for node in nodes if node in pushed and not _declares_frame(node, "takes")):
        if is_bundled(node.cls):
            raise _refusal(node, "gives its force in inertial axes", pushed[node])
        if _reads_attitude(bus, node):
            yield (
                f"{node.name}: the attitude is inertial, but '{pushed[node].name}' takes each "
                'Force in its rotating axes; turn it by a parameter with takes="frame_rate"'
            )


def _declares_frame(node: Node, kind: str) -> bool:
    return any(claim.quantity == "frame_rate" for claim in claims(node.cls, kind))


def _reads_attitude(bus: Bus, node: Node) -> bool:
    return any(issubclass(topic.cls, AttitudeState) for topic in topics_read(bus, node))


def _suits_any_frame(node: Node) -> bool:
    keys = ("antenna", "centre_of_mass") if node.cls.__name__ == "GnssReceiver" else ()
    return node.cls.__name__ in ANY_FRAME and not any(any(node.params.get(k, ())) for k in keys)


def _refusal(node: Node, fault: str, orbit: Node) -> InputError:
    cause = f"'{orbit.name}' is in the rotating frame of two bodies, with their gravity"
    return InputError(f"{node.cls.__name__} {fault}, but {cause}", (*node.key, "type"))
