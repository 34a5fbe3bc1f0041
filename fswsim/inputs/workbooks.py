"""The cells of an Excel workbook, as the texts that a CSV file would hold."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from fswsim.inputs import limits
from fswsim.inputs.text import read_text
from scheduler.errors import InputError

SUFFIXES = ".xlsx", ".xlsm"
Sheets = dict[str, dict[int, list[str]]]  # by title, the rows that hold something by their number


def read_sheets(path: Path, most: int) -> Sheets:
    """The visible sheets. A formula gives the value that was saved with it."""
    if not path.is_file():
        read_text(path)  # which explains
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.TABLE_BYTES:
                raise InputError(f"larger than the limit of {limits.TABLE_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
            return _sheets(path, most)
    except InputError as error:
        raise InputError(error.cause, (), str(path)) from None
    except Exception as error:  # a damaged workbook fails in many ways
        cause = f"cannot read this as a workbook ({error}); save it again as .xlsx or CSV"
        raise InputError(cause, (), str(path)) from None


def _sheets(path: Path, most: int) -> Sheets:
    sheets: Sheets = {}
    count = 0
    for (title, line, row), (_, _, formulas) in zip(_rows(path), _rows(path, False), strict=True):
        for cell, formula in zip(row, formulas, strict=True):
            if cell.value is None and formula.data_type == "f" and cell.data_type == "n":
                cause = f"the formula in {title}!{formula.coordinate} has no value"
                raise InputError(f"{cause}; open the workbook and save it again")
        if any(cells := [_text(cell) for cell in row]):
            sheets.setdefault(title, {})[line] = cells
            count += len(cells) - cells.count("")
            if count > most:
                raise limits.too_many_values(most, cells)
    return sheets


def _rows(path: Path, values: bool = True) -> Iterator[tuple[str, int, Any]]:
    import openpyxl

    with closing(openpyxl.load_workbook(path, read_only=True, data_only=values)) as book:
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state them wrongly
            yield from ((sheet.title, line, row) for line, row in enumerate(sheet.rows, 1))


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, date):
        return value.isoformat()
    if type(value) in (int, float) and _shows_per_cent(cell.number_format):
        return f"{Decimal(repr(value)) * 100:f} %"
    return "" if value is None else str(value).strip()


def _shows_per_cent(number_format: str) -> bool:
    """A % that is quoted, escaped or mere padding does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_].', "", number_format)
