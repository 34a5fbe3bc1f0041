"""The two ways a run goes wrong: what it was given, or what happened in it."""

import difflib
from collections.abc import Iterable, Sequence

Key = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input. `key` leads to the value at fault, and `source` names where it was written.

    If more is wrong, this stands for the first error, `errors` has all, and the text a line each.
    """

    others: tuple["InputError", ...] = ()

    def __init__(self, cause: str, key: Key = (), source: str = "") -> None:
        super().__init__(cause, key, source)
        self.cause, self.key, self.source = cause, key, source

    @property
    def errors(self) -> tuple["InputError", ...]:
        return (
            (InputError(self.cause, self.key, self.source), *self.others)
            if self.others
            else (self,)
        )

    def under(self, *parents: str | int) -> "InputError":
        """The same errors, with these keys before their own. One that names its source stays."""
        errors = []
        for error in self.errors:
            errors.append(error if error.source else InputError(error.cause, parents + error.key))
            errors[-1].__cause__ = error.__cause__
        return _whole(errors)

    def __str__(self) -> str:
        if self.others:
            return "\n".join(map(str, self.errors))
        path = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in self.key)
        return ": ".join(filter(None, (self.source, path.lstrip("."), self.cause)))


class SimulationError(RuntimeError):
    """A run failed in flight."""

    def __init__(self, cause: str, module: str, time: float, field: str = "") -> None:
        super().__init__(cause, module, time, field)
        self.cause, self.module, self.time, self.field = cause, module, time, field

    def __str__(self) -> str:
        field = f", field {self.field}" if self.field else ""
        return f"{self.module}{field}, at t = {self.time:.9g} s: {self.cause}"


class keyed:
    """A context that places any `InputError` raised within it under these keys."""

    def __init__(self, *parents: str | int) -> None:
        self.parents = parents

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError) and not all(e.source for e in error.errors):
            raise error.under(*self.parents) from error.errors[0].__cause__


class gathered:
    """A context that adds any `InputError` raised within it to a list, and carries on."""

    def __init__(self, errors: list[InputError]) -> None:
        self.errors = errors

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            self.errors += error.errors
        return isinstance(error, InputError)


def raise_all(errors: Sequence[InputError]) -> None:
    """As one `InputError`, if there are any."""
    if errors:
        raise _whole(errors) from errors[0].__cause__


def _whole(errors: Sequence[InputError]) -> InputError:
    whole = InputError(errors[0].cause, errors[0].key, errors[0].source)
    whole.others = tuple(errors[1:])
    return whole


def closest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one most likely misspells, if any."""
    return next(iter(_nearest(name, known, 1, 0.6)), None)


def _nearest(name: str, known: Iterable[str], count: int, cutoff: float) -> list[str]:
    by_case = {option.lower(): option for option in sorted(known)}
    return [
        by_case[near] for near in difflib.get_close_matches(name.lower(), by_case, count, cutoff)
    ]


def suggest(name: str, known: Iterable[str]) -> str:
    """The likely fix for a name that is not among the known ones."""
    known = sorted(known)
    if close := closest(name, known):
        return f"did you mean '{close}'?"
    if len(known) > 30:
        return f"the nearest are {', '.join(_nearest(name, known, 5, 0))}"
    return f"choose from {', '.join(known)}" if known else "there is none to choose from"
