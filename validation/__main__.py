"""Write docs/validation.md."""

import inspect
import sys
from pathlib import Path
from typing import Any

import numpy as np

from validation import Figure, subjects

PAGE = Path(__file__).parent.parent / "docs" / "validation.md"
INTRODUCTION = """\
# Validation

`python -m validation` flies and computes every figure on this page, and the tests hold each to the
range given. "Published" is what the paper prints. "Reference" is the value that we test against: an
independent computation, or the published value where that holds.
"""


def shown(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return ", ".join(f"{number:.6g}" for number in np.ravel(value) + 0.0)


def cells(figure: Figure) -> dict[str, str]:
    limits = {"±": figure.abs or None, "≥": figure.at_least, "≤": figure.at_most}
    accepted = [f"{sign} {limit:g}" for sign, limit in limits.items() if limit is not None]
    accepted += [f"± {100 * figure.rel:g} %"] if figure.rel else []
    return {
        "Quantity": figure.name,
        "Published": shown(figure.published),
        "Reference": shown(figure.reference),
        "Ours": shown(figure.ours) + ("" if figure.holds else " **(out of range)**"),
        "Accepted": ", ".join(accepted),
        "Note": figure.note,
    }


def markdown(figures: list[Figure]) -> str:
    rows = [cells(figure) for figure in figures]
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    body = [[row[header].replace("|", "\\|") for header in headers] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in [headers, ["---"] * len(headers), *body])


def heading(level: int, documented: Any) -> str:
    title, _, text = (inspect.getdoc(documented) or "").partition("\n")
    return f"{'#' * level} {title.rstrip('.')}\n{text}".rstrip() + "\n"


def main() -> int:
    parts, misses = [INTRODUCTION], 0
    for subject, tables in subjects().items():
        parts.append(heading(2, subject))
        for table in tables:
            figures = list(table())
            parts += heading(3, table), markdown(figures)
            misses += sum(not figure.holds for figure in figures)
    PAGE.write_text("\n".join(parts), "utf-8")
    print(f"Wrote {PAGE}; {misses} figures are out of range")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
