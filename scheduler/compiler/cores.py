"""Share work with forked copies of this process.

A copy has numba loaded already, and knows the classes of a script or a notebook, which no other
process could import. Nothing depends on a copy: what it leaves undone, the caller finds missing.
"""

import contextlib
import gc
import logging
import os
import signal
import sys
import tempfile
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from typing import NoReturn

from llvmlite.binding import ffi

MOST = 8  # each copy compiles the common helpers again, so more would gain little
PATIENCE = 60.0  # seconds for a copy's last piece; it may have inherited a lock that is held
POLL = 0.02  # seconds between two looks at a copy


def cores() -> int:
    """How many may be used. The workers of campaigns and of Dask set OMP_NUM_THREADS to 1."""
    if sys.platform != "linux":  # elsewhere, forking is not safe
        return 1
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(len(os.sched_getaffinity(0)), int(limit) if limit.isdecimal() else MOST, MOST)


def share(
    count: int, work: Callable[[int], None], watch: Callable[[], None], processes: int
) -> None:
    """Call `work` for each index, here or in a copy, and `watch` here now and then."""
    copies: list[int] = []
    with tempfile.TemporaryFile(buffering=0) as queue:  # the copies share its position
        queue.write(b"".join(index.to_bytes(4) for index in range(count)))
        queue.seek(0)
        indices = map(int.from_bytes, iter(lambda: queue.read(4), b""))
        try:
            parent = os.getpid()
            with contextlib.suppress(OSError):  # the system has no room for more
                for _ in range(min(processes, count) - 1):
                    copy = _fork()
                    if copy == 0:
                        _serve(indices, work, parent)
                    copies.append(copy)
            for index in indices:
                work(index)
                watch()
            deadline = time.monotonic() + PATIENCE
            while copies and time.monotonic() < deadline:
                time.sleep(POLL)
                copies = [copy for copy in copies if not _has_ended(copy, os.WNOHANG)]
                watch()
        finally:
            for copy in copies:
                _end(copy)


class Aside:
    """One piece of work that a copy does while this process goes on. It ends with this object."""

    def __init__(self, work: Callable[[], object]) -> None:
        def alone(_: int) -> None:
            os.closerange(0, os.sysconf("SC_OPEN_MAX"))  # a run's lock and sockets end with the run
            work()

        parent = os.getpid()
        self._copy = _fork()
        if self._copy == 0:
            _serve(iter([0]), alone, parent)
        self._ending = weakref.finalize(self, _end, self._copy)

    def is_over(self) -> bool:
        if self._ending.alive and _has_ended(self._copy, os.WNOHANG):
            self._ending.detach()
        return not self._ending.alive

    def wait(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self.is_over() and time.monotonic() < deadline:
            time.sleep(POLL)
        self._ending()


def _fork() -> int:
    with ffi.lib._lock, warnings.catch_warnings():  # no other thread is inside LLVM
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking with threads
        return os.fork()


def _serve(indices: Iterator[int], work: Callable[[int], None], parent: int) -> NoReturn:
    try:
        gc.freeze()  # the parent's garbage may have finalisers, which are the parent's to run
        logging.disable()
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        for index in indices:
            if os.getppid() != parent:
                break
            work(index)
    finally:
        os._exit(0)


def _end(copy: int) -> None:
    if not _has_ended(copy, os.WNOHANG):
        os.kill(copy, signal.SIGKILL)
        _has_ended(copy, 0)


def _has_ended(copy: int, options: int) -> bool:
    try:
        return os.waitpid(copy, options)[0] != 0
    except ChildProcessError:  # the program reaps its children itself
        return True
