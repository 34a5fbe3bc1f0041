"""The wiring of the modules, as a diagram in which data flows down, and as a table."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from fswsim.report.layers import Box, Link, arrange
from fswsim.report.page import Page
from fswsim.report.subject import Subject, craft_of

NO_BREAK = "\u00a0"
DRAWN = 120  # modules
BOX, PITCH, MARGIN = 36, 72, 12  # pixels: a box's height, from layer to layer, and around all
NOTE = (
    "The plant is grey and flight software blue. A dashed link runs back, and is read an instant"
    " later or through the integrator. Point at a module to pick out its links."
)


def add(page: Page, subjects: Sequence[Subject]) -> None:
    """Overlaid runs that are wired alike share one diagram."""
    wirings = [subject.run.manifest.get("wiring", {}) for subject in subjects]
    for index, subject in enumerate(subjects):
        if subject.modules and wirings.index(wirings[index]) == index:
            named = subject.named if wirings.count(wirings[0]) < len(wirings) else str
            modules = _drawable(subject.modules)
            note = NOTE
            if len(modules) < len(subject.modules):
                note += f" {len(modules)} of the {len(subject.modules)} modules are drawn."
            diagram, wide = _diagram(modules), len(modules) > 16
            page.card(named("Diagram"), diagram, note, wide)
            rows = (_row(module, wirings[index]["topics"]) for module in subject.modules)
            headers = ["Module", "Type", "Reads", "Writes"]
            page.table(named("Modules, in the order in which they step"), headers, rows, wide=wide)


def _row(module: dict[str, Any], types: dict[str, str]) -> list[str]:
    reads = [*module["reads"], *(f"when {topic}" for topic in module["when"])]
    writes = (f"{topic} ({types[topic]})" for topic in module["writes"])
    return [module["name"], _kind(module), ", ".join(reads), "\n".join(writes)]


def _kind(module: dict[str, Any]) -> str:
    rate = module["rate"]
    pace = "on input" if rate is None else f"{rate:g} Hz" if rate >= 1 else f"{1 / rate:g} s"
    return f"{module['type']}, {pace.replace(' ', NO_BREAK)}"


def _drawable(modules: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Of a fleet, what all share and the first two spacecraft."""
    crafts = [craft for craft in dict.fromkeys(craft_of(m["name"]) for m in modules) if craft]
    if len(modules) > DRAWN / 2:
        modules = [module for module in modules if craft_of(module["name"]) in ("", *crafts[:2])]
    return modules[:DRAWN]


def _diagram(modules: Sequence[dict[str, Any]]) -> Element:
    writers = {topic: index for index, m in enumerate(modules) for topic in m["writes"]}
    carried: dict[Link, list[str]] = {}
    for reader, module in enumerate(modules):
        for topic in dict.fromkeys([*module["reads"], *module["when"]]):
            if writers.get(topic, reader) != reader:
                carried.setdefault((writers[topic], reader), []).append(topic)
    widths = [16 + max(7.6 * len(m["name"]), 5.7 * len(_kind(m))) for m in modules]
    boxes, routes = arrange(widths, list(carried))
    places = [*boxes, *(place for route in routes.values() for place in route)]
    width = max(place.x + place.width / 2 for place in places) + 2 * MARGIN
    height = max(box.layer for box in boxes) * PITCH + BOX + 2 * MARGIN
    svg = Element("svg", {"class": "wiring", "style": f"max-width: {width:.0f}px"})
    svg.set("viewBox", f"{-MARGIN} {-MARGIN - BOX / 2} {width:.0f} {height}")
    arrow = {"id": "arrow", "viewBox": "0 0 8 8", "refX": "7", "refY": "4", "orient": "auto"}
    arrow |= {"markerWidth": "7", "markerHeight": "7", "markerUnits": "userSpaceOnUse"}
    SubElement(SubElement(svg, "marker", arrow), "path", d="M0 0L8 4L0 8z")
    for (writer, reader), route in routes.items():
        ends = {"data-from": str(writer), "data-to": str(reader)}
        kind = "link back" if writer > reader else "link"
        link = SubElement(svg, "path", {"class": kind, "d": _curve(route)} | ends)
        topics = ", ".join(carried[writer, reader])
        SubElement(link, "title").text = f"{topics} to {modules[reader]['name']}"
    for index, (module, box) in enumerate(zip(modules, boxes, strict=True)):
        group = SubElement(svg, "g", {"class": f"module {module['side']}", "data-id": str(index)})
        group.set("transform", f"translate({box.x:.0f} {box.layer * PITCH})")
        corner = {"x": f"{-box.width / 2:.0f}", "y": f"{-BOX / 2}", "rx": "6"}
        SubElement(group, "rect", corner, width=f"{box.width:.0f}", height=str(BOX))
        SubElement(group, "text", y="-2").text = module["name"]
        SubElement(group, "text", {"class": "kind"}, y="11").text = _kind(module)
    return svg


def _curve(route: Sequence[Box]) -> str:
    """Straight through each layer, and curved between. Links fan out along a box's edge."""
    down = 1 if route[-1].layer > route[0].layer else -1

    def port(box: Box, towards: Box) -> float:
        lean = (towards.x - box.x) / (abs(towards.x - box.x) + 200)
        return box.x + box.width * (0.36 * lean + 0.1 * (down < 0))

    path = ""
    for a, b in pairwise(route):
        x0, y0 = port(a, b), a.layer * PITCH + down * BOX // 2
        x1, y1 = port(b, a), b.layer * PITCH - down * BOX // 2
        middle = (y0 + y1) // 2
        path += f"{'L' if path else 'M'}{x0:.0f} {y0}"
        path += f"C{x0:.0f} {middle} {x1:.0f} {middle} {x1:.0f} {y1}"
    return path
