"""Finding a module's class: ours by its name alone, the user's by its import path."""

import functools
import hashlib
import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import fsw
import plant
from fswsim.inputs import units
from scheduler import Module
from scheduler.declare.contract import check_class
from scheduler.declare.fields import Role
from scheduler.declare.layout import cached, declarations, record_class
from scheduler.errors import InputError, closest, suggest

OURS = "scheduler", "fsw", "plant", "fswsim"
_imported: dict[str, tuple[Path, bytes]] = {}  # the user's files that are loaded, as they were


@functools.cache
def _homes() -> dict[str, str]:
    """Read from the sources, so that a mission imports only the files that it uses."""
    homes = {"Selector": "scheduler.observe.relays"}
    for package in (fsw, plant):
        root = Path(package.__path__[0])
        for path in sorted(root.rglob("*.py")):
            home = ".".join(path.relative_to(root.parent).with_suffix("").parts)
            if "messages" not in home and "maths" not in home:
                pattern = r"^class ([A-Z]\w*)\((?!Group|NamedTuple|enum|Value|Message)"
                homes |= dict.fromkeys(re.findall(pattern, path.read_text("utf-8"), re.M), home)
    return homes


def bundled_types() -> dict[str, type[Module]]:
    found = {name: getattr(importlib.import_module(home), name) for name, home in _homes().items()}
    return {name: cls for name, cls in sorted(found.items()) if _is_module(cls)}


def module_type(name: Any, folders: Sequence[Path] = ()) -> type[Module]:
    cls = name
    if isinstance(name, str):
        home, _, short = name.replace(":", ".").rpartition(".")
        if not home and name not in _homes():
            own = 'Your own is named with its file, as in "my_control.MyControl"'
            close = closest(name, _homes())
            hint = f"did you mean '{close}'?" if close else "the module reference lists ours."
            raise InputError(f"no module type is named '{name}'; {hint} {own}")
        source = _import(home or _homes()[name], folders if home else ())
        if not hasattr(source, short):
            if home not in _imported and any((f / f"{home}.py").exists() for f in folders):
                raise InputError(f"an installed package hides your {home}.py; rename the file")
            known = (n for n, value in vars(source).items() if _is_module(value))
            raise InputError(f"'{home}' has no '{short}'; {suggest(short, known)}")
        cls = getattr(source, short)
    if not isinstance(cls, type) or not issubclass(cls, Module):
        raise InputError(f"{name!r} is not a subclass of Module")
    check_class(cls)
    _check_units(cls)
    return cls


@cached
def _check_units(cls: type) -> None:
    """Everything inside is SI, so that no step can take degrees for radians."""
    for name, (field, annotation) in declarations(cls).items():
        if field.role is Role.PARAM:
            try:
                si = units.unit(field.unit).factor == 1
            except InputError as error:
                raise InputError(f"{cls.__name__}.{name}: {error.cause}") from None
            if not si:
                cause = f"declare it in SI, not in {field.unit}; a mission may still use any unit"
                raise InputError(f"{cls.__name__}.{name}: {cause}")
            if group := record_class(annotation):
                _check_units(group)


def type_name(cls: type) -> str:
    ours = _homes().get(cls.__name__) == cls.__module__
    return cls.__name__ if ours else f"{cls.__module__}.{cls.__qualname__}"


def user_digests(folders: Sequence[Path]) -> dict[str, str]:
    """A hash of each of the user's files in these folders, as it was imported."""
    own = (item for item in sorted(_imported.items()) if _is_beside(item[0], item[1][0], folders))
    return {name: hashlib.sha256(content).hexdigest() for name, (_, content) in own}


def _is_module(cls: Any) -> bool:
    steps = hasattr(cls, "step") or hasattr(cls, "derivatives")
    return isinstance(cls, type) and issubclass(cls, Module) and steps


def _import(home: str, folders: Sequence[Path]) -> Any:
    if folders:
        _forget_stale(folders)
    before, path, bytecode = set(sys.modules), sys.path.copy(), sys.dont_write_bytecode
    sys.path[:0] = map(str, folders)
    # Cached bytecode goes by whole seconds, and would hide a quick edit.
    sys.dont_write_bytecode = bytecode or bool(folders)
    try:
        return importlib.import_module(home)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{home}.".startswith(f"{error.name}."):
            fix = f"put {home.replace('.', '/')}.py beside the mission"
            raise InputError(f"cannot import '{home}'; {fix}") from None
        raise InputError(f"importing '{home}' raised {type(error).__name__}: {error}") from error
    finally:
        for name in sys.modules.keys() - before:
            if _is_beside(name, file := _place_of(sys.modules[name]), folders):
                _imported[name] = file, _content(file)
        sys.path[:], sys.dont_write_bytecode = path, bytecode


def _place_of(module: Any) -> Path:
    """Its file; or its folder, for a package without `__init__.py`."""
    spec = getattr(module, "__spec__", None)
    places = spec and ([spec.origin] if spec.has_location else spec.submodule_search_locations)
    return Path(next(iter(places or [""])))


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _is_beside(name: str, file: Path, folders: Sequence[Path]) -> bool:
    top = name.partition(".")[0]
    return top not in OURS and any(
        file == folder / f"{top}.py" or file.is_relative_to(folder / top) for folder in folders
    )


def _forget_stale(folders: Sequence[Path]) -> None:
    """After an edit, or for a mission in another folder, the user's files are imported afresh."""
    if not all(
        _is_beside(name, file, folders) and file.exists() and _content(file) == content
        for name, (file, content) in _imported.items()
    ):
        for name in _imported:
            sys.modules.pop(name, None)
        _imported.clear()
    importlib.invalidate_caches()
