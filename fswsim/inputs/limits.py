"""Bounds on what a mission may ask for. They lie well above real use, and are checked at once."""

from scheduler.errors import InputError

MISSION_BYTES = 16 * 2**20
TABLE_BYTES = 256 * 2**20
NESTING = 32
EXTENDS = 16
VALUES = 1_000_000  # in a mission, once its shared values are filled in; and in a table
REPLAY_VALUES = 10_000_000  # in a CSV file or a workbook; Parquet has no limit
MODULES = 20_000
UNITS = 64  # of one kind in one module, such as CMGs or thrusters
TICKS = 10**11  # of one task: about a day of computing
YEARS = 100


def too_many_values(most: int, row: list[str]) -> InputError:
    """For a table that has rows like this one."""
    width = len(row) - row.count("")
    rows = f"{most // width:,} rows of {width} columns"
    return InputError(f"a table holds at most {most:,} values, which is {rows}; thin it out")
