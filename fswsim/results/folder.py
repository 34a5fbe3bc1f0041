"""A run's folder."""

import contextlib
import functools
import itertools
import json
import os
import platform
import shutil
import sys
import weakref
from collections.abc import Callable, Iterator
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from scheduler.errors import InputError

if sys.platform != "win32":
    import fcntl

RUN_FORMAT = 1
MANIFEST, SUMMARY, TELEMETRY, REPORT = "manifest.json", "summary.json", "telemetry", "report.html"
CHECKPOINT, WITHDRAWN, DISCARDED = "checkpoint.json.gz", "withdrawn", ".discarded"
RUNS = Path("runs")


@contextlib.contextmanager
def run_folder(given: str | Path | None, name: str) -> Iterator[Path]:
    """The folder given, or else a new one under `runs`, which goes again if no run starts in it."""
    if given is not None:
        yield Path(given)
        return
    folder = _new_folder(f"{Path(name).name}-{datetime.now():%Y%m%d-%H%M%S}")
    try:
        yield folder
    except BaseException:
        with contextlib.suppress(OSError):  # it is not empty
            folder.rmdir()
        raise


def _new_folder(stem: str) -> Path:
    """It is made at once, since another process may start the same mission in the same second."""
    with writing_to(RUNS):
        RUNS.mkdir(exist_ok=True)
        for count in itertools.count(1):
            folder = RUNS / (stem if count == 1 else f"{stem}-{count}")
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """A place that the user named, and that cannot be written, is bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write here: {error.strerror}", (), str(path)) from None


def prepare(folder: Path, overwrite: bool) -> None:
    """Make the folder. Of what it holds, only an earlier run is ever removed, and only if asked."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if all(entry.name == f".{MANIFEST}" for entry in folder.iterdir()):
            return
        if not overwrite:
            cause = "this folder holds something already; name another"
            fix = ", or ask to overwrite it (--overwrite)" if (folder / MANIFEST).exists() else ""
            raise InputError(cause + fix, (), str(folder))
        try:
            (manifest := read_json(folder / MANIFEST))["mission"]
        except (InputError, KeyError):
            raise InputError("only a run's folder is overwritten", (), str(folder)) from None
        with claimed(folder):
            _discard(folder, manifest)


def _discard(folder: Path, manifest: dict[str, Any]) -> None:
    """Killed at any point, it leaves the earlier run whole, or as one that has yet to be flown."""
    for name in (CHECKPOINT, f".{CHECKPOINT}", REPORT):
        (folder / name).unlink(missing_ok=True)
    write_json(folder / MANIFEST, manifest | {"status": "running"})
    (folder / SUMMARY).unlink(missing_ok=True)
    shutil.rmtree(folder / DISCARDED, ignore_errors=True)
    for name in (TELEMETRY, WITHDRAWN):
        if (folder / name).is_dir() and not (folder / name).is_symlink():
            shutil.rmtree((folder / name).rename(folder / DISCARDED))


class claimed:
    """A context that keeps others out of a folder. It may be entered again and again, cheaply.

    The claim ends with the process, however that ends.
    """

    def __init__(self, folder: Path, holder: str = "run") -> None:
        self._folder, self._holder = folder, holder
        self._handle: int | None = None

    def __enter__(self) -> None:
        if sys.platform == "win32":
            return
        if self._handle is None:
            self._handle = os.open(self._folder, os.O_RDONLY)
            weakref.finalize(self, os.close, self._handle)
        try:
            fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            cause = f"a {self._holder} is still flying in this folder"
            raise InputError(cause, (), str(self._folder)) from None
        except OSError:
            pass  # some network file systems have no locks

    def __exit__(self, *_: object) -> None:
        try:
            if self._handle is not None:
                fcntl.flock(self._handle, fcntl.LOCK_UN)
        except OSError:
            pass


def watched(path: Path) -> Callable[[], bool]:
    """A function that tells whether a file has since been replaced or removed."""
    if sys.platform == "win32":  # where an open file could not be replaced
        return lambda: False
    handle = os.open(path, os.O_RDONLY)

    def is_gone() -> bool:
        return os.fstat(handle).st_nlink == 0

    weakref.finalize(is_gone, os.close, handle)
    return is_gone


@functools.cache
def versions() -> dict[str, str]:
    packages = "fswsim", "numba", "numpy", "pyarrow", "simpy"
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def write_whole(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    unfinished = path.with_name(f".{path.name}")
    try:
        unfinished.write_bytes(content)
        os.replace(unfinished, path)
    finally:
        unfinished.unlink(missing_ok=True)


def write_json(path: Path, content: dict[str, Any]) -> None:
    text = json.dumps({"format": RUN_FORMAT} | content, indent=2, default=str, ensure_ascii=False)
    write_whole(path, f"{text}\n".encode())


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
        found = content["format"]
    except OSError as error:
        cause = f"not a run's folder: cannot read its {path.name} ({error.strerror})"
        raise InputError(cause, (), str(path.parent)) from None
    except (ValueError, KeyError, TypeError):
        raise InputError("this file is damaged, or is not ours", (), str(path)) from None
    if found != RUN_FORMAT:
        raise InputError(f"has format {found}; this fswsim reads {RUN_FORMAT}", (), str(path))
    return dict(content)


def read_manifest(folder: Path) -> dict[str, Any]:
    """A run that has lost its summary is not complete, whatever its manifest says."""
    manifest = read_json(folder / MANIFEST)
    if manifest.get("status") == "complete" and not (folder / SUMMARY).exists():
        manifest["status"] = "running"
    return manifest


def check_replaceable(path: Path, mark: str) -> None:
    """An output may replace an earlier one, known by a mark near its start, but no other file."""
    if path.is_dir():
        raise InputError("cannot write here: it is a folder", (), str(path))
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if mark.encode() not in file.read(400):
                cause = "this file exists, and is not one that this command wrote; name another"
                raise InputError(cause, (), str(path))
