"""Tables from CSV files: one row for each entry of a list parameter."""

import csv
import io
import re
from pathlib import Path

from fswsim.inputs.text import read_text
from scheduler.errors import InputError


def read_rows(path: Path) -> dict[int, dict[str, str]]:
    """Rows by line number. A header such as `latitude (deg)` gives its unit to each cell."""
    reader = csv.reader(io.StringIO(read_text(path)))
    headers = [_header(cell) for cell in next(reader, [])]
    rows = {}
    for cells in filter(any, reader):
        if len(cells) != len(headers):
            cause = f"has {len(cells)} cells under {len(headers)} headers"
            raise InputError(cause, (), f"{path}, line {reader.line_num}")
        named = zip(headers, map(str.strip, cells), strict=True)
        rows[reader.line_num] = {n: f"{cell} {unit}".strip() for (n, unit), cell in named if cell}
    return rows


def _header(cell: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*?)\s*(?:[(\[](.*)[)\]])?", cell.strip(), re.DOTALL)
    assert match
    return match[1].lower().replace(" ", "_"), match[2] or ""
