"""Tables from CSV files, as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path

from fswsim.inputs import dates, units
from fswsim.inputs.text import read_text
from scheduler.errors import InputError

Rows = dict[int, list[str]]  # by line number

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_NUMERIC = re.compile(r"([-+]?[\d.,]*\d[.,]?)((?:[eE][-+]?\d+)?)(\s*[^\d\s:/.,-].*)?")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+"  # such as 1,234 for "," or 1.234 for "."


def read_rows(
    path: Path, expected: Sequence[str], text: Collection[str] = ()
) -> dict[int, dict[str, str]]:
    """Rows by line number, without their empty cells.

    Headers are matched to the `expected` names in any letter case. One such as `latitude (deg)`
    gives its unit to each bare number below it. Columns named in `text` are left as they are.
    """
    separator, rows = _split(read_text(path), expected, path)
    line, headers = next(iter(rows.items()))
    columns = [_column(header, expected) for header in headers]
    names = [name for name, _ in columns if name]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns are named '{twice[0]}'", (), f"{path}, line {line}")
    del rows[line]
    try:
        columns = _with_units(columns, headers, rows, text)
    except InputError as error:
        raise InputError(error.cause, (), f"{path}, line {line}") from None
    if rows and _TOTAL.fullmatch(rows[max(rows)][0]):
        raise InputError("this row sums the table up; delete it", (), f"{path}, line {max(rows)}")
    cells = {}
    for line, row in rows.items():
        for place, cell in enumerate(row):
            if cell and (place >= len(columns) or not columns[place][0]):
                fix = "; quote a cell that holds a comma" if separator == "," else ""
                raise InputError(f"'{cell}' is under no header{fix}", (), f"{path}, line {line}")
            if cell:
                name, unit = columns[place]
                cells[line, name, unit] = cell if name in text else _one_form(cell)
    typed = {key: cell for key, cell in cells.items() if key[1] in expected and key[1] not in text}
    mark = _decimal_mark(typed.values(), separator)
    day_first = dates.day_comes_first(typed.values())
    table: dict[int, dict[str, str]] = {line: {} for line in rows}
    for (line, name, unit), cell in cells.items():
        try:
            plain = (
                cell
                if (line, name, unit) not in typed
                else _plain(dates.year_first(cell, day_first), mark, unit)
            )
        except InputError as error:
            raise InputError(error.cause, (name,), f"{path}, line {line}") from None
        table[line][name] = plain
    return table


def _split(content: str, expected: Sequence[str], path: Path) -> tuple[str, Rows]:
    """The separator under which some row looks most like the header, and the rows from there."""
    declared = re.match(r'"?sep=(.)"?\n', content)
    head = "\n".join(content.split("\n", _TITLE_ROWS)[:_TITLE_ROWS])
    candidates = [
        (_likeness(row, expected), -line, separator)
        for separator in (declared[1] if declared else _SEPARATORS)
        for line, row in _rows(head, separator, path, strict=False).items()
    ]
    likeness, before, separator = max(candidates, key=lambda c: c[:2], default=((0, 0), 0, ""))
    if not likeness[0]:
        raise InputError(f"found no row of headers with {', '.join(expected[:12])}", (), str(path))
    rows = {n: row for n, row in _rows(content, separator, path).items() if n >= -before}
    return separator, rows


def _rows(content: str, separator: str, path: Path, strict: bool = True) -> Rows:
    reader = csv.reader(
        io.StringIO(content), delimiter=separator, skipinitialspace=True, strict=strict
    )
    rows = {}
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("# "):
                rows[reader.line_num] = cells
    except csv.Error as error:
        if strict:
            raise InputError(
                f"a quote is amiss: {error}", (), f"{path}, line {max(rows, default=0) + 1}"
            ) from None
    return rows


def _likeness(row: list[str], expected: Sequence[str]) -> tuple[int, int]:
    words = [cell for cell in row if cell]
    return len({_column(cell, expected)[0] for cell in words} & {*expected}), len(words)


def _column(header: str, expected: Sequence[str]) -> tuple[str, str]:
    """A header's name and unit, from `Rate X (deg/s)`, `rate_x [deg/s]` or `latitude_deg`."""
    match = re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]])?", header.strip("\ufeff"), re.DOTALL)
    assert match
    written = re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", match[1]))
    known = {name.lower(): name for name in expected}
    name, unit = written.lower(), match[2] or ""
    stem, _, suffix = written.rpartition("_")
    if name not in known and not unit and stem.lower() in known:
        name, unit = stem.lower(), suffix
    begun = [full for full in known if len(name) >= 3 and full.startswith(name)]  # as in lat
    return known.get(name) or (known[begun[0]] if len(begun) == 1 else name), unit


def _with_units(
    columns: list[tuple[str, str]], headers: list[str], rows: Rows, text: Collection[str]
) -> list[tuple[str, str]]:
    """A first row that holds nothing but units is taken out, and joins the headers."""
    below = [cell.strip("()[]-") for cell in next(iter(rows.values()), [])]
    below += [""] * (len(columns) - len(below))
    named = [(name, cell) for (name, _), cell in zip(columns, below, strict=False) if cell]
    if named and all(name not in text and _is_unit(cell) for name, cell in named):
        del rows[min(rows)]
        for (name, unit), cell in zip(columns, below, strict=False):
            if unit and cell and unit != cell:
                raise InputError(f"'{name}' is given both in {unit} and in {cell}")
        columns = [(name, unit or cell) for (name, unit), cell in zip(columns, below, strict=False)]
    shouted = "".join(headers).isupper()
    return [(name, units.recased(unit, shouted)) for name, unit in columns]


def _is_unit(cell: str) -> bool:
    try:
        return bool(units.unit(cell))
    except InputError:
        return False


def _one_form(cell: str) -> str:
    """Plain digits, without the spaces that may group their thousands."""
    cell = units.plain(cell)
    return re.sub(r"^[-+]?\d{1,3}( \d{3})+\b", lambda m: m[0].replace(" ", ""), cell)


def _decimal_mark(cells: Collection[str], separator: str) -> str | None:
    """None if the table shows both marks, or only numbers such as 1,234 that could use either."""
    shown, doubtful = set[str](), set[str]()
    for digits in (match[1] for cell in cells if (match := _NUMERIC.fullmatch(cell))):
        if marks := re.findall("[.,]", digits):
            grouped = re.fullmatch(_GROUPED.format(marks[-1]), digits)
            (doubtful if grouped else shown).add(marks[-1])
    if shown:
        return shown.pop() if len(shown) == 1 else None
    usual = "," if separator == ";" else "."
    return usual if doubtful <= {usual} else None


def _plain(cell: str, mark: str | None, unit: str) -> str:
    match = _NUMERIC.fullmatch(cell)
    if not match:
        return cell
    digits, exponent, own_unit = match.groups()
    if mark is None and re.search("[.,]", digits):
        raise InputError(f"cannot tell the decimal mark in '{cell}'; use a point throughout")
    whole, point, fraction = digits.partition(mark or ".")
    grouping = "." if mark == "," else ","
    if grouping in whole and re.fullmatch(_GROUPED.format(grouping), whole):
        whole = whole.replace(grouping, "")
    return f"{whole}{point and '.'}{fraction}{exponent}{own_unit or f' {unit}'}".strip()
