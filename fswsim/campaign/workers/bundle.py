"""A mission packed with the user's modules and data, so that it flies on any machine."""

import ast
import contextlib
import enum
import hashlib
import inspect
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from fswsim.campaign.design.targets import Values, placed
from fswsim.mission.reading.catalog import type_name
from fswsim.mission.reading.document import Document, Table, lookup
from fswsim.mission.reading.user_code import home_of, user_folders
from scheduler.errors import InputError, Key
from scheduler.links.copies import linked_by


@dataclass(frozen=True)
class Bundle:
    contents: dict[str, Any]  # plain JSON, in which each `file` is one of `files`
    files: dict[str, bytes] = field(default_factory=dict)
    classes: dict[str, type] = field(default_factory=dict)  # those that no file provides
    timeout: float = 0.0  # seconds of wall time for a case; 0 for no limit

    def fingerprint(self) -> str:
        """Changes with anything that could change a case."""
        table = self.contents["table"] | {"description": ""}
        design = table.get("campaign", {})
        table["campaign"] = [design.get("sampling", "random"), design.get("vary", {})]
        files = {name: hashlib.sha256(data).hexdigest() for name, data in self.files.items()}
        sources = {name: _source(cls) for name, cls in self.classes.items()}
        text = json.dumps([table, files, sources], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def write_files(self, root: Path) -> None:
        for name, data in self.files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(data)
            if name in self.contents["executable"]:
                (root / name).chmod(0o755)

    def carried(self, root: Path) -> dict[str, Path]:
        """Each file of `campaign.carry` where it was written, by the relative paths that led to
        it: from the folder in which the campaign was started, and from the mission's.
        """
        places = dict(self.contents.get("opened_as", {}))
        for entry in self.contents["table"].get("campaign", {}).get("carry", []):
            place = entry.get("file", "") if isinstance(entry, dict) else ""
            if place.startswith("folder-"):
                places.setdefault(place.partition("/")[2], place)
        copies: dict[str, Path] = {}
        for name, place in places.items():
            copy = root.resolve() / place
            for file in filter(Path.is_file, sorted(copy.rglob("*")) if copy.is_dir() else [copy]):
                copies.setdefault(str(name / file.relative_to(copy)), file)
        return copies

    def document(self, root: Path) -> Document:
        """The mission, with its files taken from where they were written."""
        return self._unpacked(self.contents["table"], set(), root)

    def case(self, root: Path, seed: int, values: Values) -> Document:
        table = {key: v for key, v in self.contents["table"].items() if key != "campaign"}
        # A value may take the place of a shared value's only use, or of a module's type.
        may_go_unused: set[Key] = {("shared", name) for name in table.get("shared", {})}
        for key, value in values:
            table = placed(table, key, value)
            if key[-3::2] == ("modules", "type"):
                may_go_unused |= {(*key[:-1], name) for name in lookup(table, key[:-1])}
        return self._unpacked(table | {"seed": seed}, may_go_unused, root)

    def _unpacked(self, table: Table, may_go_unused: set[Key], root: Path) -> Document:
        root, name = root.resolve(), self.contents["name"]

        def unpacked(key: str, value: Any) -> Any:
            if not isinstance(value, str):
                return value
            return str(root / value) if key == "file" else self.classes.get(value, value)

        return Document(
            name,
            _mapped(table, unpacked),
            {(): name},
            tuple(root / folder for folder in self.contents["folders"]),
            frozenset(may_go_unused.union(map(tuple, self.contents["inherited"]))),
        )


class Bundler:
    """Makes a mission's bundle. Files keep their places within each of the mission's folders."""

    def __init__(self, document: Document, carry: Sequence[str] = ()) -> None:
        self.folders, self.elsewhere = list(document.folders), list[Path]()
        self.paths: dict[str, Path] = {}  # each file, by its place in the bundle
        self.places: dict[str, str] = {}  # the place of each that the mission names
        self.classes: dict[str, type] = {}
        table = self.packed(document.table)
        try:
            files = {name: path.read_bytes() for name, path in self.paths.items()}
        except OSError as error:
            raise InputError(f"cannot read '{error.filename}': {error.strerror}") from None
        contents = {
            "name": document.name,
            "table": table,
            "folders": [f"folder-{index + 1}" for index in range(len(self.folders))],
            "opened_as": {os.path.relpath(file): self._packed("file", file) for file in carry},
            "inherited": sorted(map(list, document.inherited)),
            "executable": sorted(n for n, p in self.paths.items() if p.stat().st_mode & 0o100),
        }
        self.bundle = Bundle(contents, files, self.classes)

    def packed(self, value: Any) -> Any:
        """A part of the mission, as the bundle has it."""
        return _mapped(value, self._packed)

    def _packed(self, key: str, value: Any) -> Any:
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, enum.Enum):
            return value.name.lower()
        if isinstance(value, str) and key == "file":
            if value not in self.places:
                self.places[value] = self._data(Path(value))
            return self.places[value]
        if isinstance(value, str) and key in ("type", "choice", "grid"):
            self._module(value.replace(":", ".").rpartition(".")[0])
        return value if value is None or isinstance(value, str | int | float) else str(value)

    def _data(self, path: Path) -> str:
        homes = [folder for folder in self.folders if path.is_relative_to(folder)]
        if homes and ".." not in path.parts:
            home = max(homes, key=lambda folder: len(folder.parts))
            place = PurePosixPath(f"folder-{self.folders.index(home) + 1}", path.relative_to(home))
        else:
            if (home := path.parent.resolve()) not in self.elsewhere:
                self.elsewhere.append(home)
            place = PurePosixPath(f"elsewhere-{self.elsewhere.index(home) + 1}", path.name)
        if not path.exists():
            raise InputError(f"there is no file '{path}'")
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.is_file() and "__pycache__" not in file.parts:
                self.paths[str(place / file.relative_to(path))] = file
        for needed in (need for need in linked_by(path) if need not in self.paths.values()):
            self._data(needed)
        for imported in _imports(path, []) if path.suffix == ".py" else ():
            self._module(imported)
        return str(place)

    def _class(self, cls: type) -> str:
        name, home = type_name(cls), sys.modules.get(cls.__module__)
        file = getattr(home, "__file__", None)
        if cls.__module__ == "__main__" or "." in cls.__qualname__ or not file:
            self.classes[name] = cls
        elif not {"site-packages", "dist-packages"} & set(Path(file).parts):
            depth = home_of(cls).count(".") + hasattr(home, "__path__")
            root = Path(file).resolve().parents[depth]
            if user_folders(home_of(cls), [root]) and root not in self.folders:
                self.folders.append(root)
            self._module(home_of(cls))
        return name

    def _module(self, name: str) -> None:
        """A file beside the mission, with its packages and all that they import from there."""
        parts = name.split(".")
        if not all(map(str.isidentifier, parts)):
            return
        stems = ["/".join(parts[: n + 1]) for n in range(len(parts))]
        for folder in user_folders(name, self.folders):
            for file in (stem + end for stem in stems for end in (".py", "/__init__.py")):
                place = f"folder-{self.folders.index(folder) + 1}/{file}"
                if place not in self.paths and (folder / file).is_file():
                    self.paths[place] = folder / file
                    for imported in _imports(folder / file, file.split("/")[:-1]):
                        self._module(imported)


def _imports(file: Path, package: list[str]) -> Iterator[str]:
    """Read from the source, so that an import inside a function counts too."""
    with contextlib.suppress(SyntaxError):  # which importing the file explains
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                start = package[: len(package) + 1 - node.level] if node.level else []
                home = [*start, *filter(None, [node.module])]
                yield from (".".join([*home, a.name]).removesuffix(".*") for a in node.names)


def _mapped(value: Any, change: Callable[[str, Any], Any], key: str = "") -> Any:
    """A copy with each value changed by a function of it and the name that it stands under."""
    if type(value) is str:
        return change(key, value)
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (dict, Mapping)):
        return {name: _mapped(inner, change, name) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_mapped(inner, change, key) for inner in value]
    return change(key, value)


def _source(cls: type) -> str:
    try:
        return inspect.getsource(cls)
    except (OSError, TypeError):  # typed at a prompt
        codes = (getattr(member, "__code__", None) for member in vars(cls).values())
        return repr([(code.co_code, code.co_names, _numbers(code)) for code in codes if code])


def _numbers(code: Any) -> list[float]:
    return [constant for constant in code.co_consts if isinstance(constant, int | float)]
