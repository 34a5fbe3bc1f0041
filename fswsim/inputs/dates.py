"""Dates as people spell them. Without a zone they are UTC."""

import calendar
import re
import unicodedata
import warnings
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Any

from scheduler.errors import InputError

_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4})(?!\d)(.*)")
_EXAMPLE = "write it like 2026-03-20T14:30:00Z"


def read_date(value: object) -> datetime:
    if isinstance(value, str):
        value = _parsed(unicodedata.normalize("NFKC", value).strip())
    if not isinstance(value, date):
        raise InputError(f"expected a date; {_EXAMPLE}")
    moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
    if not 1 < moment.year < 9999:
        raise InputError(f"the year {moment.year} is out of range")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """What the dates among some texts show of their order, if they show anything."""
    found = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    day = any(int(match[1]) > 12 or match[2] == "." for match in found)
    month = any(int(match[3]) > 12 for match in found)
    return day if day != month else None


def year_first(text: str, day_first: bool | None) -> str:
    """A date such as 20/03/2026 as 2026-03-20, where its order is known. All else is left."""
    match = _YEAR_LAST.fullmatch(text)
    if not match or (day_first is None and int(match[1]) != int(match[3])):
        return text
    day, month = (match[1], match[3]) if day_first else (match[3], match[1])
    return f"{match[4]}-{int(month):02d}-{int(day):02d}{match[5]}"


def _parsed(text: str) -> datetime:
    plain = year_first(text, day_comes_first([text]))
    if _YEAR_LAST.fullmatch(plain):
        raise InputError(f"'{text}' could have its day or its month first; {_EXAMPLE}")
    plain = re.sub(r"^(\d{4})年(\d\d?)月(\d\d?)日", r"\1-\2-\3 ", plain)
    plain = re.sub(r"(?i)(UTC|GMT)\s*(?=[+-])", "", plain)  # dateutil would reverse the offset
    ordinal = re.fullmatch(r"(\d{4})-(\d{3})(?!\d)(.*)", plain)
    if cause := _absent(plain, ordinal):
        raise InputError(f"cannot read '{text}' as a date: {cause}")
    try:
        if ordinal:
            day = datetime.strptime(f"{ordinal[1]}-{ordinal[2]}", "%Y-%j")
            plain = f"{day:%Y-%m-%d}{ordinal[3]}"
        return _spelt(plain)
    except (ValueError, OverflowError, Warning):
        raise InputError(f"cannot read '{text}' as a date; {_EXAMPLE}") from None


def _absent(text: str, ordinal: re.Match[str] | None) -> str | None:
    """Why a date that is well formed is not in the calendar."""
    if ordinal and not 1 <= int(ordinal[2]) <= (days := 365 + calendar.isleap(int(ordinal[1]))):
        return f"{ordinal[1]} has days 1 to {days}"
    if match := re.match(r"([1-9]\d{3})-(0[1-9]|1[0-2])-(\d\d)(?!\d)", text):
        year, month, day = map(int, match.groups())
        if not 1 <= day <= (days := calendar.monthrange(year, month)[1]):
            return f"that month has days 1 to {days}"
    if re.search(r"\d:\d\d:60(?!\d)", text):
        return "a leap second cannot be named; take the second before or after it"
    return None


def _spelt(text: str) -> datetime:
    """Two readings differ if a part of the date is missing, or the day could be the month."""
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> Any:
        if name not in (None, "UTC", "GMT", "Z", "z"):
            raise ValueError  # such as CST, which names several
        return None if offset is None else timezone(timedelta(seconds=offset))

    dashed_time = re.search(r"\d[T ]\d\d-\d\d(?!\d|[:-]\d{3})", text)  # it would pass for an offset
    part_of_a_day = re.search(r"(?<![\d:.])\d\d?\.\d+(?![\d.s])", text)  # it would be dropped
    if len(text) > 64 or not re.search(r"\d{4}", text) or dashed_time or part_of_a_day:
        raise ValueError
    with warnings.catch_warnings(action="error"):
        readings = (datetime(2000, 1, 1), False), (datetime(2004, 3, 2), not text[:4].isdigit())
        (moment,) = {parser.parse(text, default=d, dayfirst=f, tzinfos=zone) for d, f in readings}
    return moment
