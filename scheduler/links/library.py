"""A shared library's function as a module's step. The loop calls it like a compiled one."""

import _ctypes
import ctypes
import re
from pathlib import Path
from typing import Any

from scheduler.declare.layout import Layout
from scheduler.declare.module import is_continuous
from scheduler.errors import InputError
from scheduler.links.stamp import stamp
from scheduler.wiring.nodes import Node, Outside

_builds: dict[Path, list[tuple[int, int]]] = {}  # of each file that this process has loaded


def function_of(cls: type, stage: bool) -> str:
    """What runs at an instant, or at a stage of the integrator."""
    derivatives = is_continuous(cls) and (stage or not hasattr(cls, "step"))
    return "derivatives" if derivatives else "step"


def symbol(layout: Layout, function: str) -> str:
    return f"{layout.cls.__name__}_{function}_{stamp(layout)}"


class Library(Outside):
    def __init__(self, path: Path) -> None:
        self.path, self.origin = path, path.name
        self._loaded: ctypes.CDLL | None = None

    def step_of(self, node: Node, module: Any, stage: bool) -> int:
        function = function_of(node.cls, stage)
        self._loaded = self._loaded or self._load()
        if found := getattr(self._loaded, symbol(node.layout, function), None):
            return ctypes.cast(found, ctypes.c_void_p).value or 0
        plain = f"{node.cls.__name__}_{function}"
        if re.search(f"{plain}_[0-9a-f]{{16}}\0".encode(), self.path.read_bytes()):
            cause = f"was built against another layout of {node.cls.__name__}"
            fix = "write its header again with `fswsim header`, and rebuild it"
        else:
            cause = f"does not export {plain}"
            fix = "define it in a file that includes the header from `fswsim header`"
        raise InputError(f"'{self.path}' {cause}; {fix}", ("library",))

    def close(self) -> None:
        """Unloaded, so that the next run starts with fresh static variables."""
        if loaded := self._loaded:
            self._loaded = None
            (vars(_ctypes).get("dlclose") or vars(_ctypes)["FreeLibrary"])(loaded._handle)

    def _load(self) -> ctypes.CDLL:
        if not self.path.is_file():
            raise InputError(f"there is no file '{self.path}'; build it first", ("library",))
        status, builds = self.path.stat(), _builds.setdefault(self.path, [])
        if (build := (status.st_ino, status.st_mtime_ns)) not in builds:
            builds.append(build)
        # The loader knows a library by its path's spelling, and would hand back an earlier build.
        spelling = f"{self.path.parent}/{'./' * builds.index(build)}{self.path.name}"
        try:
            return ctypes.CDLL(spelling)
        except OSError as error:
            raise InputError(f"cannot load this library: {error}", ("library",)) from None
