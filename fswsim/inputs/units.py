"""Quantities as people type them. An angle is a dimension here, so Hz never passes for rad/s.

Factors are fractions, so that a rate such as "0.3 Hz" stays exact.
"""

import functools
import math
import re
import unicodedata
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple

from scheduler.errors import InputError, suggest

BASES = "m", "kg", "s", "A", "K", "bit", "dB", "rad"
LONGEST_UNIT = 64

_PI = Fraction(math.pi)
_PREFIXES = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9}
_PREFIXED: dict[str, tuple[Any, str]] = {
    "g": ("0.001", "kg"),
    "Hz": (1, "1/s"),
    "N": (1, "kg m/s^2"),
    "Pa": (1, "N/m^2"),
    "J": (1, "N m"),
    "W": (1, "J/s"),
    "V": (1, "W/A"),
    "ohm Ohm Ω": (1, "V/A"),
    "F": (1, "A s/V"),
    "T": (1, "V s/m^2"),
    "Wh": (3600, "J"),
    "Ah": (3600, "A s"),
}
_PLAIN: dict[str, tuple[Any, str]] = {
    "% percent": ("0.01", ""),
    "ppm": ("1e-6", ""),
    "sec second seconds": (1, "s"),
    "min minute minutes": (60, "s"),
    "h hr hour hours": (3600, "s"),
    "d day days": (86400, "s"),
    "yr year years": ("365.25", "day"),
    "radian radians": (1, "rad"),
    "deg ° degree degrees": (_PI / 180, "rad"),
    "arcmin": (Fraction(1, 60), "deg"),
    "arcsec": (Fraction(1, 3600), "deg"),
    "rev turn turns": (360, "deg"),
    "rpm RPM Rpm": (1, "rev/min"),
    "hz HZ": (1, "Hz"),
    "au AU": (149597870700, "m"),
    "in inch": ("0.0254", "m"),
    "ft": ("0.3048", "m"),
    "lb lbm": ("0.45359237", "kg"),
    "lbf": ("9.80665", "lb m/s^2"),
    "slug": (1, "lbf s^2/ft"),
    "gauss Gauss": ("1e-4", "T"),
}
_DATA: dict[str, tuple[Any, str]] = {
    "bits": (1, "bit"),
    "byte bytes B": (8, "bit"),
    "bps": (1, "bit/s"),
}
# None is below one, so that "mbps" is refused and not read as millibits.
_DATA_PREFIXES = {p: 1000**n for n, p in enumerate("kMGT", 1)} | {
    f"{p}i": 1024**n for n, p in enumerate("KMGT", 1)
}
_LEVELS = {"dBW": 1.0, "dBm": 1e-3}  # the watts at 0 dB
_GLUED = {"Nm": "N m", "Nms": "N m s", "Ns": "N s", "kgm": "kg m", "Am": "A m"}
_CELSIUS = "degC", "°C"
ABSOLUTE = *_CELSIUS, *_LEVELS  # their zero is not that of SI, so they combine with no other unit

_NUMBER = r"[-+]?(?:(?:\d{1,40}\.?\d{0,400}|\.\d{1,400})(?:[eE][-+]?\d{1,3})?)"
_QUANTITY = re.compile(rf"({_NUMBER})(?![\d.])\s*(.*)", re.DOTALL)
_RAISED = r"(?:\^|\*\*)\s*(?P<open>\()?|(?<=[^\W\d])"  # as in m^2, m**(2) or m2
_POWER = rf"(?:{_RAISED})(?P<power>-?\d(?:\.5)?)(?(open)\))"
_TOKEN = re.compile(rf"{_POWER}|[^\W\d]+|\S")


class Unit(NamedTuple):
    factor: Fraction
    powers: tuple[float, ...] = (0,) * len(BASES)

    def times(self, other: "Unit", power: float = 1) -> "Unit":
        factor = Fraction(other.factor ** (int(power) if power == int(power) else power))
        powers = (a + b * power for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(self.factor * factor, tuple(powers))

    @property
    def is_angular(self) -> bool:
        """An angle, or an angle and time alone."""
        used = {base for base, power in zip(BASES, self.powers, strict=True) if power}
        return "rad" in used and used <= {"rad", "s"}


ONE = Unit(Fraction(1))


@functools.cache
def _symbols() -> dict[str, tuple[Any, str]]:
    prefixed = ["m", "s", "A", "K", "rad", "Nm", "Nms", "Ns", *_split(_PREFIXED)]
    scaled = {
        prefix + symbol: (Fraction(10) ** power, symbol)
        for symbol in prefixed
        for prefix, power in _PREFIXES.items()
    }
    scaled |= {
        prefix + symbol: (Fraction(factor), symbol)
        for symbol in ["bit", *_split(_DATA)]
        for prefix, factor in _DATA_PREFIXES.items()
    }
    others = _split(_DATA) | {"Kbps": (1, "kbps"), "Kbit": (1, "kbit"), "dBi": (1, "dB")}
    glued = {symbol: (1, spaced) for symbol, spaced in _GLUED.items()}
    return scaled | others | _split(_PREFIXED) | _split(_PLAIN) | glued


def _split(table: dict[str, tuple[Any, str]]) -> dict[str, tuple[Any, str]]:
    return {name: meaning for names, meaning in table.items() for name in names.split()}


def _symbol(name: str) -> Unit:
    if name in BASES:
        return Unit(Fraction(1), tuple(int(base == name) for base in BASES))
    if name not in _symbols() and re.fullmatch("(?i)[kmgt]i?(b|bps|bits?|bytes?)", name):
        fix = "write bits as in kbit, Mbit or Mbps, and bytes as in kB, MB or KiB"
        raise InputError(f"'{name}' could be misread; {fix}")
    if name not in _symbols():
        hint = suggest(name, [*BASES, *_split(_PREFIXED), *_split(_PLAIN)])
        raise InputError(f"'{name}' is not a unit; {hint}")
    factor, definition = _symbols()[name]
    return Unit(Fraction(factor)).times(unit(definition))


@functools.lru_cache(4096)
def unit(text: str) -> Unit:
    """Products, quotients, brackets, one-digit powers and sqrt() of known symbols."""
    if len(text) > LONGEST_UNIT:
        raise InputError(f"a unit has at most {LONGEST_UNIT} characters")
    tokens = [
        float(match["power"]) if match["power"] else match[0]
        for match in _TOKEN.finditer(plain(text))
    ][::-1]
    result = _product(tokens, text)
    if tokens:
        raise InputError(f"cannot read the unit '{text}': a bracket closes that never opened")
    return result


def _product(tokens: list[Any], text: str) -> Unit:
    result, divided = ONE, False
    while tokens and tokens[-1] != ")":
        if tokens[-1] == "/":
            tokens.pop()
            result, divided = result.times(_factor(tokens, text), -1), True
        elif divided:
            raise InputError(f"the unit '{text}' is ambiguous: put what follows / in brackets")
        else:
            if tokens[-1] in ("*", "·", "⋅", ".", "-") and result is not ONE:
                tokens.pop()
            result = result.times(_factor(tokens, text))
    return result


def _factor(tokens: list[Any], text: str) -> Unit:
    token = tokens.pop() if tokens else None
    if token in ("sqrt", "√"):
        return ONE.times(_factor(tokens, text), 0.5)
    if token == "(":
        result = _product(tokens, text)
        if not tokens:
            raise InputError(f"cannot read the unit '{text}': a bracket is not closed")
        tokens.pop()
    elif token == "1" and tokens[-1:] == ["/"]:
        result = ONE
    elif isinstance(token, str) and (token.isalpha() or token in "%°"):
        result = _symbol(token)
    else:
        raise InputError(f"cannot read the unit '{text}'")
    if tokens and isinstance(tokens[-1], float):
        last = _symbol("m") if token in ("kgm", "Am", "Nm") else result  # kgm^2 is kg m^2
        result = result.times(last, tokens.pop() - 1)
        if max(map(abs, result.powers)) > 12 or not 1e-99 < result.factor < 1e99:
            raise InputError(f"the unit '{text}' has too high a power")
    return result


def plain(text: str) -> str:
    """Superscripts, the micro sign and typographic minus signs, in their plain forms."""
    text = re.sub("([⁻⁰¹²³⁴-⁹]+)", r"^\1", text.replace("º", "°"))
    return re.sub("[\u2212\u2013]", "-", unicodedata.normalize("NFKC", text)).strip()


def exact(value: Any, expected: str) -> Fraction:
    """A number (in SI) or a text with its unit, as a value in the expected unit."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError(f'expected a number, or a text such as "{f"1 {expected}".strip()}"')
    if not isinstance(value, str | Rational) and not math.isfinite(value):
        raise InputError(f"expected a finite number, not {value}")
    return _exact(value, expected) if isinstance(value, str) else _in_si(str(value), "", expected)


def number(value: Any, expected: str) -> float:
    return _remembered(value, expected) if type(value) in (str, float) else _number(value, expected)


def _number(value: Any, expected: str) -> float:
    if math.isfinite(as_written := _unconverted(value, expected)):
        return as_written + 0.0  # zero has no sign
    try:
        return float(exact(value, expected))
    except OverflowError:
        raise InputError(f"'{value}' is too large") from None


def _unconverted(value: Any, expected: str) -> float:
    """The number, if it is plainly in the expected unit already; else NaN."""
    if type(value) is float and unit(expected).factor == 1 and not unit(expected).is_angular:
        return value
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) and value.isascii() else None
    return float(match[1]) if match and match[2] == expected else math.nan


_remembered = functools.lru_cache(4096)(_number)


@functools.lru_cache(4096)
def _exact(text: str, expected: str) -> Fraction:
    match = _QUANTITY.fullmatch(plain(text))
    if not match:
        raise InputError(f"cannot read '{text}' as a number with a unit")
    amount, given = match.groups()
    if re.match(r"[,'’_]|\d(?!\s*/)|\d\d", given):
        raise InputError(
            f"'{text}' is ambiguous: write a decimal point, and no separator of thousands"
        )
    return _in_si(amount, given, expected)


def _in_si(amount: str, given: str, expected: str) -> Fraction:
    value, wanted = Fraction(amount), unit(expected)
    if not given:
        if wanted.is_angular and value:
            options = f'"{amount} {expected.replace("rad", "deg")}" or "{amount} {expected}"'
            raise InputError(f"an angle or angular rate must name its unit: write {options}")
        return value / wanted.factor
    if given in _CELSIUS and expected == "K":
        return value + Fraction("273.15")
    if given in _LEVELS and wanted.powers == unit("W").powers:
        if abs(value) > 300:
            raise InputError(f"'{amount} {given}' is out of range")
        return Fraction(_LEVELS[given] * 10 ** (float(value) / 10)) / wanted.factor
    found = unit(given)
    # A gain such as N m/rad is as often written N m.
    loose = not wanted.is_angular and found.powers == (*wanted.powers[:-1], 0)
    if found.powers != wanted.powers and not loose:
        fix = f"a unit like '{expected}'" if expected else "a plain number"
        raise InputError(f"'{given}' is the wrong kind of unit here; give {fix}")
    return value * found.factor / wanted.factor


def recased(text: str, shouted: bool) -> str:
    """A header's unit, such as DEG or Km, in its proper case. Among capitals, MW could be mW."""

    def proper(match: re.Match[str]) -> str:
        known = [*BASES, *_symbols(), *ABSOLUTE, "sqrt"]
        if match[0] in known and not shouted:
            return match[0]
        alike = [symbol for symbol in known if symbol.lower() == match[0].lower()]
        if len(alike) > 1 and len(set(map(_symbol, alike))) > 1:
            raise InputError(f"'{match[0]}' could be {' or '.join(alike)}; mind the letter case")
        return alike[0] if alike else match[0]

    return re.sub(r"[^\W\d]+", proper, text)


def split_list(text: str) -> tuple[str, str] | None:
    """The two halves of a text such as "[1, 2, 3] km"."""
    match = re.fullmatch(r"(\[.*\])\s*([^\]]*)", plain(text), re.DOTALL)
    return (match[1], match[2]) if match else None


def convert(value: Any, source: str, target: str) -> Any:
    """A number or an array, from one unit to another."""
    if target in _CELSIUS:
        return convert(value, source, "K") - 273.15
    if unit(source).powers != unit(target).powers:
        raise InputError(f"'{source}' cannot be given in '{target}'")
    return value * float(unit(source).factor / unit(target).factor)


def check_difference(written: Any) -> None:
    """A spread or a distance of "5 degC" would be read as 278.15 K."""
    if any(name in plain(str(written)) for name in _CELSIUS):
        raise InputError("this is a difference of temperatures, so write it in K")
    if level := next((name for name in _LEVELS if name in str(written)), None):
        raise InputError(f"this is a difference, and {level} counts from a zero of its own; use W")


def readable(si: str) -> str:
    """The unit in which people read a quantity: degrees for radians."""
    return si.replace("rad", "deg") if unit(si).is_angular else si


def unit_in(value: Any) -> str | None:
    """The unit that a value was written with, if any."""
    match = _QUANTITY.fullmatch(plain(value)) if isinstance(value, str) else None
    return match[2] if match and match[2] else None
