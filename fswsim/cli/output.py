"""Plain text for the terminal. Users' names are never taken for markup."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest


def print_table(rows: Iterable[Sequence[str]]) -> None:
    """Columns padded to line up. A cell may hold several lines."""
    lines = [
        line for row in rows for line in zip_longest(*(c.split("\n") for c in row), fillvalue="")
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  " + "  ".join(map(str.ljust, line, widths)).rstrip())
