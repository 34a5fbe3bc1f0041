"""Which key each column of a table stands for, and in what unit."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fsw.models.headings import USUAL, Heading
from fswsim.inputs import units
from scheduler.errors import InputError

EXACT, WITH_SUFFIX, BEGUN, SYNONYM = range(4)  # how well a header fits a key, the best first
_SPELT_UNITS = {
    r"-": "",
    r"dd|dms|dec(imal)?([ _.]*deg(rees)?)?": "deg",
    r"masl|met(er|re)s|m[ _](asl|amsl|msl)": "m",
    r"feet": "ft",
    r"volts?": "V",
    r"pct": "%",
}


class Column(NamedTuple):
    name: str  # a key, or else the header itself
    unit: str
    fit: int | None = None


@dataclass(frozen=True)
class Keys:
    """What a table may hold. The cells of a `text` key are left as they are."""

    names: Sequence[str]
    text: Collection[str] = ()
    headings: Mapping[str, Heading] = field(default_factory=dict)

    def columns(self, headers: Sequence[str]) -> list[Column]:
        """Of several headers that fit one key the best takes it, and the others are not used."""
        found = [self.column(header) for header in headers]
        for place, (header, column) in enumerate(zip(headers, list(found), strict=True)):
            if column.fit is None:
                self._refuse_a_part(header)
                continue
            fits = [c.fit for c in found if c.name == column.name and c.fit is not None]
            if column.fit > min(fits):
                found[place] = Column(header, "")
            elif fits.count(column.fit) > 1:
                raise InputError(f"two columns stand for '{column.name}'; rename or delete one")
        return found

    def column(self, header: str) -> Column:
        """From `Rate X (deg/s)`, `rate_x [deg/s]`, `latitude_deg`, `lat` or `minElevation`."""
        written, unit = _parts(header)
        known = {name.lower(): name for name in self.names}
        if name := known.get(written.lower()):
            return Column(name, unit, EXACT)
        words = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|[.,/]_?", "_", written).strip("_")
        stem, _, suffix = words.rpartition("_")
        readings = [(words.lower(), unit)]
        if not unit and (is_unit(symbol_for(suffix)) or known.get(stem.lower()) in self.text):
            readings.append((stem.lower(), symbol_for(suffix)))
        fitting = (column for reading in readings for column in self._fitting(known, *reading))
        return min(fitting, key=lambda c: c.fit or 0, default=Column(written.lower(), unit))

    def _fitting(self, known: Mapping[str, str], word: str, unit: str) -> Iterator[Column]:
        if word in known:
            yield Column(known[word], unit, WITH_SUFFIX)
        begun = [name for lower, name in known.items() if len(word) >= 3 and lower.startswith(word)]
        if len(begun) == 1 and self._suits(begun[0], unit):
            yield Column(begun[0], unit, BEGUN)
        for name, heading in self.headings.items():
            if word in (synonyms := heading.synonyms.split()) and self._suits(name, unit):
                # A list may name a place in several ways, but two heights leave a doubt.
                yield Column(name, unit, SYNONYM + synonyms.index(word) * (name in self.text))

    def _suits(self, name: str, unit: str) -> bool:
        """False for `elevation (deg)` as an altitude."""
        if name not in self.headings or not is_unit(unit) or unit in units.ABSOLUTE:
            return True
        found = units.unit(units.recased(unit, False))
        return found.powers == units.unit(self.headings[name].unit).powers

    def _refuse_a_part(self, header: str) -> None:
        part = re.fullmatch(r"(?i)(.+?)[\s_(\[]+(min|sec|minutes|seconds)[)\]]?", header)
        whole = self.headings.get(self.column(part[1]).name) if part else None
        if whole and whole.hemispheres:
            raise InputError(f"'{header}' is a part of an angle; join the parts, as in 33 30 15 S")


def headings_for(unit_of: Mapping[str, str], own: Mapping[str, Heading]) -> dict[str, Heading]:
    """For keys in these units."""
    known = {**USUAL, **own}
    return {n: known[n] for n, unit in unit_of.items() if n in known and known[n].unit == unit}


def is_unit(text: str) -> bool:
    try:
        return text in units.ABSOLUTE or bool(text and units.unit(units.recased(text, False)))
    except InputError:
        return False


def _parts(header: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]]|([%°]))?", header.strip("\ufeff"), re.DOTALL)
    assert match
    written = re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", match[1]))
    return written, symbol_for(match[2] or match[3] or "")


def symbol_for(unit: str) -> str:
    """The symbol for what a header may spell out, such as `metres`."""
    return next((u for p, u in _SPELT_UNITS.items() if re.fullmatch(p, unit, re.IGNORECASE)), unit)
