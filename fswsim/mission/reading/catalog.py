"""Finding a module's class: ours by its name alone, the user's by its import path."""

import functools
import importlib
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import fsw
import plant
from scheduler import Module
from scheduler.errors import InputError, suggest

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
            hint = suggest(name, _homes())
            hint = hint if hint.endswith("?") else "the module reference lists ours."
            raise InputError(f"no module type is named '{name}'; {hint} {own}")
        source = _import(home or _homes()[name], folders if home else ())
        if not hasattr(source, short):
            known = (n for n, value in vars(source).items() if _is_module(value))
            raise InputError(f"'{home}' has no '{short}'; {suggest(short, known)}")
        cls = getattr(source, short)
    if not isinstance(cls, type) or not issubclass(cls, Module):
        raise InputError(f"{name!r} is not a subclass of Module")
    return cls


def type_name(cls: type) -> str:
    ours = _homes().get(cls.__name__) == cls.__module__
    return cls.__name__ if ours else f"{cls.__module__}.{cls.__qualname__}"


def user_files() -> dict[str, Path]:
    """The files beside a mission that have been imported, by module name."""
    return {name: path for name, (path, _) in _imported.items()}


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
        sys.path[:], sys.dont_write_bytecode = path, bytecode
        for name in sys.modules.keys() - before:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            if _is_beside(name, file, folders):
                _imported[name] = file, file.read_bytes()


def _is_beside(name: str, file: Path, folders: Sequence[Path]) -> bool:
    top = name.partition(".")[0]
    return top not in ("scheduler", "fsw", "plant", "fswsim") and any(
        file == folder / f"{top}.py" or file.is_relative_to(folder / top) for folder in folders
    )


def _forget_stale(folders: Sequence[Path]) -> None:
    """After an edit, or for a mission in another folder, the user's files are imported afresh."""
    if not all(
        _is_beside(name, file, folders) and file.exists() and file.read_bytes() == content
        for name, (file, content) in _imported.items()
    ):
        for name in _imported:
            sys.modules.pop(name, None)
        _imported.clear()
    importlib.invalidate_caches()
