"""Compiled steps, kept on disk under a key that covers every source they reach."""

import contextlib
import functools
import hashlib
import json
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs

from scheduler.compiler import machine
from scheduler.compiler.cores import cores, share
from scheduler.compiler.machine import Code
from scheduler.compiler.sources import Sources
from scheduler.declare.layout import Layout
from scheduler.declare.module import is_bundled
from scheduler.errors import InputError

log = logging.getLogger("fswsim.compiler")

Entry = Callable[[Any, float, float], None]
_met: set[tuple[Entry, Layout]] = set()  # loaded before, so `prepare` need not walk them again
_built: dict[str, Code] = {}  # by `prepare`, and not yet loaded; the disk may not have taken them


class Loaded(NamedTuple):
    address: int
    code: Code


def cache_folder() -> Path:
    return Path(os.environ.get("FSWSIM_CACHE") or platformdirs.user_cache_dir("fswsim"))


def compiled(entry: Entry, layout: Layout) -> int:
    """The address of `entry` compiled for records of one layout."""
    return compiled_step(entry, layout).address


def compiled_step(entry: Entry, layout: Layout) -> Loaded:
    return _loaded(entry, layout, _file_name(entry, layout))


def code_of(entry: Entry, layout: Layout) -> Code:
    return compiled_step(entry, layout).code


def prepare(jobs: Iterable[tuple[Entry, Layout]]) -> None:
    """Compile the steps that the cache lacks, on several cores.

    One that does not compile is left for `compiled_step` to report. Each record that this logs
    has `steps`: how many are done, and of how many.
    """
    new = [job for job in dict.fromkeys(jobs) if job not in _met]
    paths = {cache_folder() / _file_name(*job): job for job in new}
    missing = [(path, job) for path, job in paths.items() if not os.path.exists(path)]
    if len(missing) < 2:
        return
    done: set[Path] = set()

    def report(count: int) -> None:
        level = logging.DEBUG if count else logging.INFO
        log.log(level, "Compiling %d steps", len(missing), extra={"steps": (count, len(missing))})

    def work(index: int) -> None:
        path, job = missing[index]
        with contextlib.suppress(InputError):
            _built[path.name] = _compile(*job, path)
        done.add(path)

    def watch() -> None:
        if count := sum(path in done or os.path.exists(path) for path, _ in missing):
            report(count)

    report(0)
    try:
        from scheduler.compiler.build import ready

        with ready():
            share(len(missing), work, watch, compiling_cores())
    finally:
        report(len(missing))


def _file_name(entry: Entry, layout: Layout) -> str:
    # A user may change a constant between two runs in one process. Ours stay as they are.
    return (_lasting_name if is_bundled(layout.cls) else _name)(entry, layout)


def _name(entry: Entry, layout: Layout) -> str:
    key = hashlib.sha256(f"{toolchain()}{Sources([entry], layout).fingerprint()}".encode())
    return f"{layout.cls.__name__}-{key.hexdigest()[:32]}.step"


_lasting_name = functools.cache(_name)


@functools.cache
def _loaded(entry: Entry, layout: Layout, name: str) -> Loaded:
    path = cache_folder() / name
    if not (code := _built.pop(name, None) or read_code(path)):
        log.info("Compiling %s", layout.cls.__name__)
        code = _compile(entry, layout, path)
    _met.add((entry, layout))
    return Loaded(machine.load(code), code)


def _compile(entry: Any, layout: Layout, path: Path) -> Code:
    from scheduler.compiler.build import build

    code = build(entry, layout, Sources([entry], layout))
    if code.portable:
        write_code(path, code)
    return code


def compiling_cores() -> int:
    """Other processes hand their code back through the cache, so they need to write to it."""
    with contextlib.suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
    return cores() if os.access(cache_folder(), os.W_OK) else 1


@functools.cache
def toolchain() -> str:
    own = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    versions = sys.version, *map(version, ("numba", "llvmlite", "numpy", "scipy"))
    checks = os.environ.get("NUMBA_BOUNDSCHECK")  # it overrides ours
    return f"{hashlib.sha256(own).hexdigest()}{versions}{checks}{machine.processor()}"


def read_code(path: Path) -> Code | None:
    """A missing or damaged file is merely compiled again."""
    with contextlib.suppress(OSError):
        digest, _, content = path.read_bytes().partition(b"\n")
        if hashlib.sha256(content).hexdigest().encode() == digest:
            about, _, data = content.partition(b"\n")
            needs, size = json.loads(about)
            return Code(data[:size], needs, bitcode=data[size:])
    return None


def write_code(path: Path, code: Code) -> None:
    content = json.dumps([code.needs, len(code.data)]).encode() + b"\n" + code.data + code.bitcode
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".", delete=False) as file:
            file.write(hashlib.sha256(content).hexdigest().encode() + b"\n" + content)
        os.replace(file.name, path)  # whole or not at all, whichever process comes last
    except OSError as error:
        log.warning("Compiled code is not kept (%s); point FSWSIM_CACHE to a folder.", error)
