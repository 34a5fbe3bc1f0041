"""Latitudes and longitudes as maps give them: 33.5 S, W 70 15.5, 33°30'15"S or -33:30:15."""

import re
from decimal import Decimal

from fswsim.inputs import units
from scheduler.errors import InputError

_PART = r"(\d{1,3}(?:[.,]\d{1,30})?)"
_SIDE = r"(?i:(north|south|east|west|[NSEW]))"
_COORDINATE = re.compile(
    rf"{_SIDE}?\s*([-+])?{_PART}\s*(°|deg(?:rees)?|d)?"
    rf"(?:(?<![\d.,])\s*{_PART}|:{_PART})?(\s*['′’m])?"
    rf"(?:(?:(?<![\d.,])\s*|[\s:]+){_PART}\s*(?:[\"”]|['′’]{{2}})?)?\s*{_SIDE}?"
)
_HEADED = re.compile(rf"(°|deg|degrees)?[\s_]*\+?{_SIDE}")


def in_degrees(text: str, hemispheres: str, unit: str = "") -> str | None:
    """As a signed number with its unit; None if it has neither a hemisphere nor minutes.

    `unit` is that of the column, which may name a hemisphere too, as in `deg W`.
    """
    plain = re.sub(r"(m\s*[\d.,]+)s", r'\1"', units.plain(text))  # in 33d30m15s, s is not south
    if not (match := _COORDINATE.fullmatch(plain)):
        return None
    before, sign, degrees, mark, minutes, after_colon, tick, seconds, after = match.groups()
    minutes = minutes or after_colon
    headed = _HEADED.fullmatch(unit)
    sides = [side[0].upper() for side in (before, after) if side]
    if not (sides or minutes or headed) or (not minutes and (tick or seconds)):
        return None
    if sides[1:] or (sides and sign == "-"):
        raise InputError(f"'{text}' gives its side twice; keep the sign or one letter")
    side = sides[0] if sides else headed[2][0].upper() if headed else hemispheres[0]
    if side not in hemispheres:
        raise InputError(f"'{text}' is not {' or '.join(hemispheres)}; are two columns swapped?")
    parts = [Decimal(part.replace(",", ".")) for part in (degrees, minutes, seconds) if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise InputError(f"in '{text}', minutes and seconds must be under 60, after whole numbers")
    size = sum(part / 60**place for place, part in enumerate(parts))
    negative = (sign == "-") != (side == hemispheres[1])
    if mark or minutes or headed or not unit:
        unit = "deg"
    return f"{'-' if negative else ''}{size:f} {unit}"
