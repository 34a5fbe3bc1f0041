"""A campaign's design, and the cases that follow from it and a seed."""

import contextlib
import hashlib
import itertools
import math
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from fswsim.campaign.design.distributions import Distribution, Drawn, distribution
from fswsim.campaign.design.schema import CampaignSection, VarySection
from fswsim.campaign.design.targets import Target, Values, find, opened, placed
from fswsim.mission.plan import Plan
from fswsim.mission.reading.catalog import module_type
from fswsim.mission.reading.document import Document, Table, bundled, resolved
from fswsim.mission.reading.schema import explained
from scheduler.errors import InputError, keyed

REDRAWS = 1000


class Case(NamedTuple):
    number: int
    seed: int
    values: Values
    inputs: list[Any]  # a cell for each of the design's columns


class Dispersion(NamedTuple):
    name: str
    target: Target
    distribution: Distribution


@dataclass(frozen=True)
class Design:
    settings: CampaignSection
    dispersions: tuple[Dispersion, ...]  # in name order
    left_out: dict[str, str]  # a base's dispersions that do not fit this mission, and why

    @property
    def columns(self) -> dict[str, str | None]:
        """Each input's unit, or None for text."""
        return {
            name + ending: unit
            for name, _, distribution in self.dispersions
            for ending, unit in distribution.columns.items()
        }

    @property
    def grid_size(self) -> int | None:
        sizes = [len(d.points) for _, _, d in self.dispersions if not d.dimensions]
        return math.prod(sizes) if sizes else None

    def base(self, document: Document) -> Document:
        """The mission on which each case's values are placed."""
        table = document.table
        for dispersion in self.dispersions:
            table = opened(table, dispersion.target)
        if self.left_out:
            kept = {n: v for n, v in table["campaign"]["vary"].items() if n not in self.left_out}
            table = placed(table, ("campaign", "vary"), kept)
        return replace(document, table=table)

    def cases(self, runs: int, seed: int, skip: Container[int] = ()) -> Iterator[Case]:
        samples = self._samples(runs, seed)
        for number in (number for number in range(runs) if number not in skip):
            values, inputs, stride = [], [], self.grid_size or 1
            for dispersion, u in zip(self.dispersions, samples, strict=True):
                if dispersion.distribution.dimensions:
                    drawn = _draw(dispersion, u[number].tolist(), seed, number)
                else:
                    points = dispersion.distribution.points
                    stride //= len(points)
                    drawn = points[number // stride % len(points)]
                values.append((dispersion.target.key, drawn.value))
                inputs += drawn.cells
            yield Case(number, _seed(seed, "case", number), values, inputs)

    def _samples(self, runs: int, seed: int) -> list[Any]:
        """Each dispersion has a stream of its own, except in a Sobol sequence."""
        sizes = {name: distribution.dimensions for name, _, distribution in self.dispersions}
        streams = [(np.random.default_rng(_seed(seed, n)), size) for n, size in sizes.items()]
        if self.settings.sampling == "random" or not any(sizes.values()):
            samples = [rng.random((runs, size)) for rng, size in streams]
        else:
            from scipy.stats import qmc

            if self.settings.sampling == "latin_hypercube":
                samples = [qmc.LatinHypercube(size, seed=rng).random(runs) for rng, size in streams]
            else:
                sequence = qmc.Sobol(sum(sizes.values()), seed=np.random.default_rng(seed))
                points = sequence.random_base2((runs - 1).bit_length())
                samples = np.split(points, np.cumsum([*sizes.values()])[:-1], axis=1)
        return [np.clip(u, 2**-40, 1 - 2**-40) for u in samples]


def _seed(*parts: object) -> int:
    """Of 48 bits, so that it survives a trip through a float."""
    return int.from_bytes(hashlib.sha256("/".join(map(str, parts)).encode()).digest()[:6], "little")


def _draw(dispersion: Dispersion, u: list[float], seed: int, number: int) -> Drawn:
    name, _, distribution = dispersion
    if drawn := distribution.draw(u):
        return drawn
    rng = np.random.default_rng(_seed(seed, name, number))
    for _ in range(REDRAWS):
        if drawn := distribution.draw(rng.random(len(u)).tolist()):
            return drawn
    cause = f"no real body has any of {REDRAWS} inertias drawn; narrow it, or vary them together"
    raise InputError(cause, ("campaign", "vary", name))


def read_design(plan: Plan) -> Design:
    """Raises `InputError` if the mission's `[campaign]` table is bad."""
    document = plan.document
    with document.located(), keyed("campaign"), _explained():
        table = resolved(document.table)[0]
        settings = CampaignSection.model_validate(table.get("campaign", {}))
        for index, carried in enumerate(settings.carry):
            if not Path(carried.file).exists():
                raise InputError(f"there is no file or folder '{carried.file}'", ("carry", index))
        dispersions, left_out = [], {}
        for name, section in sorted(settings.vary.items()):
            try:
                with keyed("vary", name), _explained(section.kind):
                    dispersions.append(_dispersion(plan, table, name, section))
            except InputError as error:
                if not _is_inherited(document, name):
                    raise
                left_out[name] = f"{section.key}: {error.cause}"
        _check_apart(dispersions)
    return Design(settings, tuple(dispersions), left_out)


def _dispersion(plan: Plan, table: Table, name: str, section: VarySection) -> Dispersion:
    with keyed("key"):
        target = find(plan, table, plan.document.full_key(section.key))
    dispersion = Dispersion(name, target, distribution(section, target))
    if target.key[-1] == "type" and target.annotation is None:
        for index, point in enumerate(dispersion.distribution.points):
            with keyed(section.kind, index):
                module_type(point.value, plan.document.folders)
    return dispersion


@contextlib.contextmanager
def _explained(*key: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as failure:
        with keyed(*key):
            raise explained(failure) from None


def _is_inherited(document: Document, name: str) -> bool:
    """Written by a base or a bundled mission, which could not know what would be replaced."""
    source = document.origins.get(("campaign", "vary", name), document.origins[()])
    return source in bundled() or (source != document.origins[()] and Path(source).is_file())


def _check_apart(dispersions: list[Dispersion]) -> None:
    for one, other in itertools.combinations(dispersions, 2):
        if all(a == b for a, b in zip(one.target.key, other.target.key, strict=False)):
            raise InputError(f"'{one.name}' varies this too", ("vary", other.name, "key"))
        columns = ({d.name + end for end in d.distribution.columns} for d in (one, other))
        if clash := set.intersection(*columns):
            cause = f"'{one.name}' has a column {min(clash)} too; rename one"
            raise InputError(cause, ("vary", other.name))
