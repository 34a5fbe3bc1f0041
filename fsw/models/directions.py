"""A vector that a mission gives only for its direction."""

from collections.abc import Iterable

from scheduler import InputError


def check_direction(direction: Iterable[float], *key: str | int) -> None:
    if not any(direction):
        raise InputError("a direction cannot be zero", key)
