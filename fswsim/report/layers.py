"""Places for the boxes and links of a diagram, in layers (Sugiyama, Tagawa and Toda 1981)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean

Link = tuple[int, int]  # from one box to another

WIDEST = 1150  # pixels of boxes in one layer
GAP, SWEEPS = 12, 24


@dataclass(eq=False)
class Box:
    """One of no width is a place where a link passes through a layer."""

    layer: int
    width: float = 0.0
    x: float = 0.0  # of its middle
    neighbours: list["Box"] = field(default_factory=list, repr=False)


def arrange(
    widths: Sequence[float], links: Sequence[Link]
) -> tuple[list[Box], dict[Link, list[Box]]]:
    """Of two linked boxes, the one listed first lies higher. Each link gets its route."""
    boxes = [Box(*place) for place in zip(_layers(widths, links), widths, strict=True)]
    passes: dict[tuple[int, int], Box] = {}  # the links from one box travel together
    routes = {}
    for start, end in links:
        first, last = boxes[start].layer, boxes[end].layer
        between = range(first, last, 1 if last > first else -1)[1:]
        through = [passes.setdefault((start, layer), Box(layer)) for layer in between]
        routes[start, end] = [boxes[start], *through, boxes[end]]
    for a, b in dict.fromkeys(pair for route in routes.values() for pair in pairwise(route)):
        a.neighbours.append(b)
        b.neighbours.append(a)
    places = [*boxes, *passes.values()]
    rows = [[p for p in places if p.layer == layer] for layer in sorted({p.layer for p in places})]
    for sweep in range(SWEEPS):
        # Early sweeps look only where they came from, which untangles; late ones straighten.
        behind = (-1, 1)[sweep % 2] if sweep < SWEEPS / 2 else 0
        for row in rows[:: -1 if sweep % 2 else 1]:
            _pack(row, {box: _wanted(box, behind) for box in row})
    left = min(place.x - place.width / 2 for place in places)
    for place in places:
        place.x -= left
    return boxes, routes


def _layers(widths: Sequence[float], links: Sequence[Link]) -> list[int]:
    above = [[min(link) for link in links if max(link) == box] for box in range(len(widths))]
    below = [[max(link) for link in links if min(link) == box] for box in range(len(widths))]
    layers: list[int] = []
    filled = Counter[int]()

    def fits(box: int, layer: int) -> bool:
        return not filled[layer] or filled[layer] + widths[box] <= WIDEST

    for box, width in enumerate(map(round, widths)):
        layer = max((layers[other] + 1 for other in above[box]), default=0)
        while not fits(box, layer):
            layer += 1
        layers.append(layer)
        filled[layer] += width
    # A box with more links down than up sinks, to shorten them.
    for box in reversed(range(len(widths))):
        if len(below[box]) > len(above[box]):
            filled[layers[box]] -= round(widths[box])
            lower = range(layers[box] + 1, min(layers[other] for other in below[box]))
            layers[box] = max((layer for layer in lower if fits(box, layer)), default=layers[box])
            filled[layers[box]] += round(widths[box])
    used = sorted(set(layers))
    return [used.index(layer) for layer in layers]


def _wanted(box: Box, side: int) -> float:
    """Amid its neighbours, and a little towards the middle, which keeps the whole narrow."""
    seen = [other.x for other in box.neighbours if side in (0, other.layer - box.layer)]
    return 0.9 * fmean(seen or [box.x])


def _pack(row: list[Box], wanted: dict[Box, float]) -> None:
    """As near the wanted places as fits, by pooling neighbours that would overlap."""
    row.sort(key=wanted.__getitem__)
    offsets = [0.0]
    for a, b in pairwise(row):
        offsets.append(offsets[-1] + (a.width + b.width) / 2 + (GAP if a.width or b.width else 6))
    pools: list[list[float]] = []
    for box, offset in zip(row, offsets, strict=True):
        pools.append([wanted[box] - offset])
        while len(pools) > 1 and fmean(pools[-2]) > fmean(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    shifts = [fmean(pool) for pool in pools for _ in pool]
    for box, offset, shift in zip(row, offsets, shifts, strict=True):
        box.x = offset + shift
