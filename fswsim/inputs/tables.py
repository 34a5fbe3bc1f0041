"""Tables from CSV files and workbooks, as people and spreadsheets save them."""

import csv
import itertools
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from fswsim.inputs import dates, limits, units, workbooks
from fswsim.inputs.coordinates import in_degrees
from fswsim.inputs.headers import BEGUN, Column, Keys, is_unit, symbol_for
from fswsim.inputs.text import log, read_text
from scheduler.errors import InputError, Key, suggest

Rows = dict[int, list[str]]  # by line number
Table = dict[int, dict[str, str]]

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50
_NUMERIC = re.compile(r"([-+]?[\d.,]*\d[.,]?)((?:[eE][-+]?\d+)?)(\s*[^\d\s:/.,-].*)?")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+"  # such as 1,234 for "," or 1.234 for "."
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")


def read_rows(path: Path, keys: Keys, sheet: str | None = None, most: int = limits.VALUES) -> Table:
    """Rows by line number, without their empty cells, and with a unit on each number that has one.

    A column that stands for no key keeps its own header, and its cells as they are.
    """
    if path.suffix.lower() in workbooks.SUFFIXES:
        separator, rows = "", _from_workbook(path, keys, sheet, most)
    elif sheet is not None:
        raise InputError("only an .xlsx file has sheets", ("sheet",))
    else:
        separator, rows = _from_text(path, keys, most)
    first = min(rows)
    headers = _uncommented(rows.pop(first))
    with _at(path, first):
        columns = keys.columns(headers)
        rows = _without_comments(rows, columns[0].name in keys.text, path)
        columns = _with_units(columns, headers, rows, keys.text)
    for header, column in zip(headers, columns, strict=True):
        if (column.fit or 0) >= BEGUN:
            log.info("%s: the column '%s' is read as %s", path, header, column.name)
    if rows and _TOTAL.fullmatch(rows[max(rows)][0]):
        raise InputError("this row sums the table up; delete it", (), f"{path}, line {max(rows)}")
    if not headers[0] and all(row[0].isdecimal() for row in rows.values()):  # pandas' index
        rows, columns = {line: row[1:] for line, row in rows.items()}, columns[1:]
    table: Table = {line: {} for line in rows}
    for line, row in rows.items():
        for place, cell in enumerate(row):
            if cell and (place >= len(columns) or not columns[place].name):
                fix = "quote a cell that holds a comma" if separator == "," else "give it one"
                raise InputError(f"'{cell}' is under no header; {fix}", (), f"{path}, line {line}")
            if cell:
                table[line][columns[place].name] = cell
    typed = {c.name: c.unit for c in columns if c.fit is not None and c.name not in keys.text}
    _read_numbers(table, typed, keys, separator, path)
    _give_plain_units(table, keys, path)
    with _at(path, first):
        _refuse_loose_hemispheres(table, columns, keys)
    return table


@contextmanager
def _at(path: Path, line: int, key: Key = ()) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, key, f"{path}, line {line}") from None


def _from_text(path: Path, keys: Keys, most: int) -> tuple[str, Rows]:
    """The separator under which some row looks most like the header, and the rows from there."""
    content = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', content)
    head = "".join(itertools.islice(_lines(content), _TITLE_ROWS))
    separators = declared[1] if declared else _SEPARATORS
    heads = {s: _rows(head, s, path, strict=False) for s in separators}
    separator, first = _header(heads, keys, path)
    if _holds_more(content, separator, most):
        cause = limits.too_many_values(most, heads[separator][first]).cause
        raise InputError(cause, (), str(path))
    rows = _rows(content, separator, path)
    return separator, {line: row for line, row in rows.items() if line >= first}


def _from_workbook(path: Path, keys: Keys, sheet: str | None, most: int) -> Rows:
    sheets = workbooks.read_sheets(path, most)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"no sheet '{sheet}' holds cells; {suggest(sheet, sheets)}", (), str(path))
    heads = {
        title: {line: row for line, row in rows.items() if line <= _TITLE_ROWS}
        for title, rows in sheets.items()
        if sheet in (None, title)
    }
    title, first = _header(heads, keys, path)
    least = min(_likeness(heads[title][first], keys)[0], 2)
    alike = [t for t in heads if any(_likeness(row, keys)[0] >= least for row in heads[t].values())]
    if alike[1:]:
        fix = f'keep one, or name it beside the file, as in sheet = "{title}"'
        raise InputError(f"the sheets {', '.join(alike)} could each be meant; {fix}", (), str(path))
    return {line: row for line, row in sheets[title].items() if line >= first}


def _header(heads: dict[str, Rows], keys: Keys, path: Path) -> tuple[str, int]:
    """Which of these readings holds the row that is most like a header, and at what line."""
    candidates = [
        (_likeness(row, keys), -line, reading)
        for reading, rows in heads.items()
        for line, row in rows.items()
    ]
    likeness, before, reading = max(candidates, key=lambda c: c[:2], default=((0,), 0, ""))
    if not likeness[0]:
        cause = f"found no row of headers with {', '.join(keys.names[:12])}; add one"
        raise InputError(cause, (), str(path))
    return reading, -before


def _likeness(row: list[str], keys: Keys) -> tuple[int, bool, int, int]:
    """A comment is the header, as NumPy writes it, only if no other row will do."""
    columns = [keys.column(cell) for cell in _uncommented(row) if cell]
    known = len({column.name for column in columns if column.fit is not None})
    return min(known, 2), not row[0].startswith("# "), known, len(columns)


def _uncommented(row: list[str]) -> list[str]:
    return [row[0].lstrip("# ") or row[0], *row[1:]]


def _lines(content: str) -> Iterator[str]:
    """One at a time, so that a huge text is not copied."""
    return map(re.Match.group, re.finditer(".*\n|.+", content))


def _holds_more(content: str, separator: str, most: int) -> bool:
    """Counted in a pass that keeps nothing, so that a huge table is refused at once."""
    reader = csv.reader(_lines(content), delimiter=separator, skipinitialspace=True)
    values = filter(str.strip, itertools.chain.from_iterable(reader))
    try:
        return any(itertools.islice(values, most, None))
    except csv.Error:  # `_rows` explains
        return False


def _rows(content: str, separator: str, path: Path, strict: bool = True) -> Rows:
    reader = csv.reader(_lines(content), delimiter=separator, skipinitialspace=True, strict=strict)
    rows = {}
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                rows[reader.line_num] = cells
    except csv.Error as error:
        if strict:
            raise InputError(
                f"a quote is amiss: {error}", (), f"{path}, line {max(rows, default=0) + 1}"
            ) from None
    return rows


def _without_comments(rows: Rows, named: bool, path: Path) -> Rows:
    """A name such as #1 starts no comment, and nor does a spreadsheet's #N/A."""
    kept = {}
    for line, row in rows.items():
        numbered = named and row[0][1:2].isdecimal()
        if not row[0].startswith("#") or numbered or _SHEET_ERROR.fullmatch(row[0]):
            kept[line] = row
        elif row[0][1:2].strip() and any(row[1:]):
            log.info("%s, line %d: '%s' is skipped as a comment", path, line, row[0])
    return kept


def _with_units(
    columns: list[Column], headers: list[str], rows: Rows, text: Collection[str]
) -> list[Column]:
    """A first row that holds nothing but units is taken out, and joins the headers."""
    below = [symbol_for(_unbracketed(cell).strip("-")) for cell in next(iter(rows.values()), [])]
    below += [""] * (len(columns) - len(below))
    pairs = list(zip(columns, below, strict=False))
    named = [(column.name, cell) for column, cell in pairs if cell]
    if named and all(name not in text and is_unit(cell) for name, cell in named):
        headers = headers + rows.pop(min(rows))
        for column, cell in pairs:
            if column.unit and cell and column.unit != cell:
                raise InputError(f"'{column.name}' is given both in {column.unit} and in {cell}")
        columns = [column._replace(unit=column.unit or cell) for column, cell in pairs]
    shouted = "".join(headers).isupper()
    return [
        c if c.fit is None else c._replace(unit=units.recased(c.unit, shouted)) for c in columns
    ]


def _unbracketed(cell: str) -> str:
    match = re.fullmatch(r"\[.*\]|\(.*\)", cell)
    return cell[1:-1] if match else cell


def _read_numbers(
    table: Table, unit_of: dict[str, str], keys: Keys, separator: str, path: Path
) -> None:
    cells = [
        (n, name, _one_form(row[name]))
        for n, row in table.items()
        for name in row
        if name in unit_of
    ]
    # The dates first, since the points in 20.03.2026 are no decimal marks.
    day_first = dates.day_comes_first(cell for _, _, cell in cells)
    cells = [(line, name, dates.year_first(cell, day_first)) for line, name, cell in cells]
    mark = _decimal_mark([cell for _, _, cell in cells], separator)
    sides = {name: heading.hemispheres for name, heading in keys.headings.items()}
    for line, name, cell in cells:
        try:
            angle = sides.get(name) and in_degrees(
                _plain(cell, mark, ""), sides[name], unit_of[name]
            )
            table[line][name] = angle or _plain(cell, mark, unit_of[name])
        except InputError as error:
            raise InputError(error.cause, (name,), f"{path}, line {line}") from None


def _give_plain_units(table: Table, keys: Keys, path: Path) -> None:
    """One bare number that cannot be SI shows the unit of all that may have the same."""
    bare = [
        (row, name, heading)
        for name, heading in keys.headings.items()
        for row in (table.values() if heading.plainly else ())
        if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", row.get(name, ""))
    ]
    shown = {h.plainly for row, name, h in bare if abs(float(row[name])) > 1.001 * h.beyond}
    for row, name, heading in bare:
        if heading.plainly in shown:
            row[name] += f" {heading.plainly}"
    for name, unit in {name: h.plainly for _, name, h in bare if h.plainly in shown}.items():
        log.info("%s: %s names no unit, and is read in %s", path, name, unit)


def _refuse_loose_hemispheres(table: Table, columns: list[Column], keys: Keys) -> None:
    """Left out like any other remark, a column of N and S would lose the sign."""
    sides = [keys.headings[c.name].hemispheres for c in columns if c.name in keys.headings]
    for name in (column.name for column in columns if column.fit is None):
        letters = {row[name].upper() for row in table.values() if name in row}
        if any(pair and pair[1] in letters and letters <= {*pair} for pair in sides):
            raise InputError(f"'{name}' holds hemispheres; put each by its number, as in 33.5 S")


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
    if not separator and "." in doubtful:  # a workbook's own numbers have points
        shown.add(".")
    if shown:
        return shown.pop() if len(shown) == 1 else None
    usual = "," if separator == ";" else "."
    return usual if doubtful <= {usual} else None


def _plain(cell: str, mark: str | None, unit: str) -> str:
    """With a decimal point, and with its column's unit unless it has its own."""
    match = _NUMERIC.fullmatch(cell)
    if not match:
        is_bare_list = cell.startswith("[") and cell.endswith("]")
        return f"{cell} {unit}".strip() if is_bare_list else cell
    digits, exponent, own_unit = match.groups()
    if mark is None and re.search("[.,]", digits):
        raise InputError(f"cannot tell the decimal mark in '{cell}'; use a point throughout")
    whole, point, fraction = digits.partition(mark or ".")
    grouping = "." if mark == "," else ","
    if grouping in whole and re.fullmatch(_GROUPED.format(grouping), whole):
        whole = whole.replace(grouping, "")
    return f"{whole}{point and '.'}{fraction}{exponent}{own_unit or f' {unit}'}".strip()
