"""Bounds on what a mission may ask for. They lie well above real use, and are checked at once."""

MISSION_BYTES = 16 * 2**20
TABLE_BYTES = 256 * 2**20
NESTING = 32
EXTENDS = 16
VALUES = 1_000_000  # in a mission, once its shared values are filled in
MODULES = 20_000
UNITS = 64  # of one kind in one module, such as CMGs or thrusters
TICKS = 10**11  # of one task: about a day of computing
YEARS = 100
