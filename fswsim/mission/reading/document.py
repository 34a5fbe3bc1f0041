"""A mission as written: its files merged, with a note of where each value came from."""

import contextlib
import copy
import itertools
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fswsim.inputs import limits
from fswsim.inputs.text import read_text
from fswsim.installation import ROOT
from scheduler.errors import InputError, Key, keyed, raise_all, suggest

FORMAT = 1
BUNDLED = ROOT / "missions"  # not by import, which a folder of the user's could hide
Table = dict[str, Any]
_REFERENCE = re.compile(r"\$[A-Za-z_][\w.-]*")
_TOO_DEEP = f"tables and lists are nested more than {limits.NESTING} deep"
_EULER, _AXIS_ANGLE = {"roll", "pitch", "yaw"}, {"axis", "angle"}


def bundled() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in BUNDLED.glob("*.toml")))


@dataclass(frozen=True)
class Document:
    name: str
    table: Table = field(default_factory=dict)
    origins: dict[Key, str] = field(default_factory=dict)  # the file that last wrote each key
    folders: tuple[Path, ...] = ()  # where the user's own modules are looked for
    inherited: frozenset[Key] = frozenset()  # a base's keys that may go unused in its variant

    def overlaid(self, table: Mapping[str, Any], source: str) -> "Document":
        """Tables merge key by key; all else, lists too, is replaced."""
        merged = copy.deepcopy(self.table)
        origins = {(): source} | self.origins
        inherited = set(self.inherited)

        def merge(into: Table, new: Mapping[str, Any], key: Key) -> None:
            if key[-2:-1] == ("modules",) and new.get("type", into.get("type")) != into.get("type"):
                inherited.update((*key, name) for name in into)
            if key[:-1] == ("tasks",) and new.keys() & {"rate", "period"}:
                into.pop("rate", None)  # either replaces both
                into.pop("period", None)
            for name, value in new.items():
                origins[*key, name] = source
                inherited.discard((*key, name))
                if not isinstance(value, Mapping):
                    into[name] = copy.deepcopy(value)
                    continue
                if _is_reference(into.get(name)):
                    into[name] = {"like": into[name]}
                elif not isinstance(into.get(name), dict) or _is_whole(name, value, into[name]):
                    into[name] = {}
                merge(into[name], value, (*key, name))

        merge(merged, table, ())
        return replace(self, table=merged, origins=origins, inherited=frozenset(inherited))

    def with_value(self, path: str, value: Any, source: str) -> "Document":
        """Set one dotted key. A module's key may leave out `modules.`."""
        key = self.full_key(path, source)
        if key[0] in ("format", "extends", "remove"):
            raise InputError("this key acts while a file is read; write it in one", key, source)
        if key == ("shared",) and not isinstance(value, Mapping):
            raise InputError("expected a table", key, source)
        if indexes := [place for place, part in enumerate(key) if isinstance(part, int)]:
            with self.located(), keyed(*key):
                whole = self._copy_of(key[: indexes[0]], key[indexes[0] : -1])
                inner = lookup(whole, key[indexes[0] : -1])
                if isinstance(key[-1], int) or not isinstance(inner, dict):
                    lookup(inner, key[-1:])
            inner[key[-1]] = value
            key, value = key[: indexes[0]], whole
        elif others := self._attitude_around(key):
            key, value = key[:-1], others | {str(key[-1]): value}
        for part in reversed(key):
            value = {part: value}
        with self.located():
            value = _anchored(value, Path.cwd(), 0)
        # This may replace the last use of a shared value, which is then no misspelling.
        shared = {("shared", name) for name in self.table.get("shared", {}) if key[0] != "shared"}
        return replace(self, inherited=self.inherited | shared).overlaid(value, source)

    def _copy_of(self, key: Key, inner: Key = ()) -> Any:
        """Its shared values are filled in only if the list or table at `inner` comes from one."""
        with contextlib.suppress(InputError):
            written = lookup(self.table, key + inner)
            if isinstance(written, list | dict) and "like" not in written:
                return copy.deepcopy(lookup(self.table, key))
        if key[0] == "shared" and key[1:]:
            reference = "$" + ".".join(map(str, key[1:]))
            return resolved({"shared": self.table.get("shared", {}), "": reference})[0][""]
        return lookup(resolved(self.table)[0], key)

    def _attitude_around(self, key: Key) -> Table | None:
        """The attitude of which this key is a part, so that setting one part keeps the others."""
        for form in (form for form in (_EULER, _AXIS_ANGLE) if key[-1] in form):
            with contextlib.suppress(InputError):
                parts = self._copy_of(key[:-1])
                if isinstance(parts, dict) and parts.keys() <= form:
                    return parts
        return None

    def with_values(self, values: Mapping[str, Any]) -> "Document":
        changed = self
        for key, value in values.items():
            changed = changed.with_value(key, value, f"{self.name}, as set")
        return changed

    def full_key(self, path: str, source: str = "") -> Key:
        if not re.fullmatch(r"[^.\[\]]+(\.[^.\[\]]+|\[[1-9]\d*\])*", path):
            raise InputError(
                f"'{path}' is not a key like guidance.slews[1].at; lists count from 1", (), source
            )
        key = tuple(name or int(n) - 1 for name, n in re.findall(r"([^.\[\]]+)|\[(\d+)\]", path))
        if key[0] in self._names("modules") and key[0] not in self.table:
            return ("modules", *key)
        member = re.fullmatch(r"(.+)_\d+_\d+", str(key[0]))
        copied = member and member[1] in self._names("constellations")
        if (copied or key[0] in self._names("spacecraft")) and key[1:2] != ("modules",):
            return ("spacecraft", key[0], "modules", *key[1:])
        return key

    def _names(self, section: str) -> Table:
        """Nothing, if it is no table; the schema refuses that later."""
        return found if isinstance(found := self.table.get(section), dict) else {}

    @contextlib.contextmanager
    def located(self) -> Iterator[None]:
        """Give any `InputError` its file, and follow its key to a shared value."""
        try:
            yield
        except InputError as error:
            if all(one.source for one in error.errors):
                raise
            # A bad shared value is one error, however many use it.
            placed: dict[object, InputError] = {}
            for one in error.errors:
                found = one if one.source else self._located(one)
                placed.setdefault((found.source, found.key, one.cause), found)
            raise_all(list(placed.values()))

    def _located(self, error: InputError) -> InputError:
        key = error.key
        with contextlib.suppress(InputError):
            key = _written_at(self.table, key)
        known = next(key[:n] for n in range(len(key), -1, -1) if key[:n] in self.origins)
        used = f" (as used by {InputError('', error.key)})" if key != error.key else ""
        located = InputError(error.cause + used, key, self.origins[known])
        located.__cause__ = error.__cause__
        return located


def read(mission: str | Path, folder: Path = Path(), chain: tuple[Path, ...] = ()) -> Document:
    """A bundled mission or a file, with all that it extends."""
    path = locate(mission, folder)
    if path.resolve() in chain:
        raise InputError(f"'{mission}' extends itself, directly or through another")
    if len(chain) > limits.EXTENDS:
        raise InputError(f"missions extend one another more than {limits.EXTENDS} deep")
    source = path.stem if path.parent == BUNDLED else str(path)
    text = read_text(path, limits.MISSION_BYTES)
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP, (), source) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_toml_hint(text, error)}", (), source) from None
    return from_table(table, path.stem, source, path.parent, (*chain, path.resolve()))


def _toml_hint(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    hints = {
        "[“”‘’]": "use straight quotes",
        "[\xa0\u3000]": "the line holds a space that is not a plain one",
        r'"[^"]*\\': "write a path with / or in single quotes",
        r"=\s*-?\d+,\d": "write a decimal point",
        r"=\s*[-\d.eE]+\s*[^\W\d]": 'put a value with a unit in quotes, as in "10 Hz"',
    }
    return next((f"; {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def from_table(
    table: Mapping[str, Any], name: str, source: str, folder: Path, chain: tuple[Path, ...] = ()
) -> Document:
    base = Document(name, origins={(): source})
    with base.located():
        table = dict(_anchored(table, folder.resolve(), 0))
        if not isinstance(table.get("shared", {}), dict):
            raise InputError("expected a table", ("shared",))
        with keyed("format"):
            _check_format(table.get("format"))
        with keyed("extends"):
            if not isinstance(parent := table.pop("extends", ""), str):
                raise InputError("expected the name of a bundled mission, or a path")
            if parent:
                base = read(parent, folder, chain)
        with keyed("remove"):
            _remove(base, table.pop("remove", []))
    own = () if folder == BUNDLED else (folder.resolve(),)
    folders = tuple(dict.fromkeys(own + base.folders))
    base = replace(base, name=name, folders=folders, origins=base.origins | {(): source})
    shared = {("shared", name) for name in base.table.get("shared", {})}
    shown = {(t, name) for t in ("record", "report") for name in _keys(base.table.get(t))}
    return replace(base, inherited=base.inherited | shared | shown).overlaid(table, source)


def _keys(table: Any) -> list[str]:
    """Those that hold a value, and not a further table."""
    items = table.items() if isinstance(table, dict) else ()
    return [name for name, value in items if not isinstance(value, dict)]


def locate(mission: str | Path, folder: Path = Path()) -> Path:
    if isinstance(mission, str) and mission in bundled():
        return bundled()[mission]
    path = folder / os.path.expanduser(mission)  # pathlib's fails on a name such as ~old.toml
    if not path.exists() and str(mission).removesuffix(".toml") in bundled():
        raise InputError(f"there is no file '{path}'; did you mean the bundled '{path.stem}'?")
    if not path.exists() and not path.suffix and len(Path(mission).parts) == 1:
        hint = suggest(str(mission), [*bundled(), *(file.name for file in folder.glob("*.toml"))])
        raise InputError(f"'{mission}' is neither a bundled mission nor a file; {hint}")
    return path


def _check_format(version: Any) -> None:
    if version is None:
        raise InputError(f"this key is missing; start the file with: format = {FORMAT}")
    if type(version) is not int or version != FORMAT:
        raise InputError(f"this version of fswsim reads format {FORMAT}, not {version!r}")


def _remove(base: Document, paths: Any) -> None:
    if not isinstance(paths, list) or not all(isinstance(path, str) for path in paths):
        raise InputError('expected a list of keys, such as ["checks.settles"]')
    # From the back, so that the entries of a list keep their numbers.
    for *parents, last in sorted(map(base.full_key, paths), key=_in_order, reverse=True):
        lookup(base.table, (*parents, last))
        del lookup(base.table, tuple(parents))[last]


def _in_order(key: Key) -> list[tuple[bool, str | int]]:
    return [(isinstance(part, int), part) for part in key]


def _anchored(value: Any, folder: Path, depth: int) -> Any:
    """A copy in which each `file` is taken from the folder of the mission that names it."""
    if depth > limits.NESTING:
        raise InputError(_TOO_DEEP)
    if isinstance(value, list):
        return [_anchored(inner, folder, depth + 1) for inner in value]
    if not isinstance(value, Mapping):
        return value.item() if getattr(value, "ndim", None) == 0 else value  # a NumPy scalar
    table = {name: _anchored(inner, folder, depth + 1) for name, inner in value.items()}
    if isinstance(table.get("file"), str | Path):
        table["file"] = str(folder / os.path.expanduser(table["file"]))
    return table


def _is_whole(name: str, new: Mapping[str, Any], old: Table) -> bool:
    """An attitude is one value: its parts must not mix with another's.

    Shared values, modules or checks that are named like its parts make none.
    """
    if not new or name in ("shared", "record"):
        return False
    has_tables = any(isinstance(part, Mapping) for part in (*new.values(), *old.values()))
    return not has_tables and new.keys() | old.keys() <= _EULER | _AXIS_ANGLE


def lookup(value: Any, key: Key) -> Any:
    for part in key:
        places = range(len(value)) if isinstance(value, list) else ()
        if part in (value if isinstance(value, dict) else places):
            value = value[part]
        elif isinstance(value, dict) and isinstance(part, str):
            raise InputError(f"there is no '{part}'; {suggest(part, value)}")
        else:
            raise InputError(f"there is no entry {part + 1 if isinstance(part, int) else part}")
    return value


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _is_reference(value: Any) -> bool:
    return isinstance(value, str) and _REFERENCE.fullmatch(value) is not None


def resolved(table: Table) -> tuple[Table, set[str]]:
    """With each "$name" replaced by its shared value; and the shared names that were used."""
    used: set[str] = set()

    count = itertools.count()

    def resolve(value: Any, pending: tuple[str, ...]) -> Any:
        if next(count) > limits.VALUES or len(pending) > limits.NESTING:
            raise InputError(
                f"with its shared values it holds over {limits.VALUES:,} values, or nests too deep"
            )
        if not isinstance(value, (dict, list)):
            if not _is_reference(value):
                return value
            if value in pending:
                raise InputError(f"'{value}' is defined by itself")
            name, *rest = value[1:].split(".")
            used.add(name)
            found = resolve(lookup(table.get("shared", {}), (name,)), (*pending, value))
            return lookup(found, tuple(rest))
        inner = {}
        for name, part in value.items() if isinstance(value, dict) else enumerate(value):
            try:
                inner[name] = resolve(part, pending)
            except InputError as error:
                raise error.under(*(() if pending else (name,))) from None
        if isinstance(value, list):
            return list(inner.values())
        if not _is_reference(value.get("like")):
            return inner
        if not isinstance(base := inner.pop("like"), dict):
            return inner or base
        return Document("", {"": base}).overlaid({"": inner}, "").table[""]

    return resolve({k: v for k, v in table.items() if k != "shared"}, ()), used


def _written_at(table: Table, key: Key) -> Key:
    value: Any = table
    for depth in range(len(key) + 1):
        absent = isinstance(value, dict) and depth < len(key) and key[depth] not in value
        reference = value.get("like") if absent else value
        if _is_reference(reference):
            # This raises if the reference is circular or unknown.
            resolved({"shared": table.get("shared", {}), "": reference})
            return _written_at(table, ("shared", *reference[1:].split("."), *key[depth:]))
        if absent or depth == len(key) or not isinstance(value, dict | list):
            break
        value = lookup(value, key[depth : depth + 1])
    return key
