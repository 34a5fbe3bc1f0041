"""A worker's process, from the outside. This imports little, so that it can start them early."""

import contextlib
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

GRACE = 3.0  # seconds that a worker has to stop


class Died(Exception):
    pass


class TimedOut(Died):
    pass


class Worker:
    def __init__(self) -> None:
        scratch = tempfile.mkdtemp(prefix="fswsim-")
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fswsim.campaign.workers", scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=one_thread | os.environ | {"PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for the campaign, which then stops its workers
        )
        self.stop = weakref.finalize(self, _stop, self.process, scratch)

    def ask(self, request: bytes) -> Any:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            reply = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            if hasattr(signal, "SIGALRM") and self.process.returncode == -signal.SIGALRM:
                raise TimedOut("it ran for longer than campaign.timeout") from None
            raise Died(f"its process ended with code {self.process.returncode}") from None
        if isinstance(reply, Exception):
            raise reply
        return reply


def hang_up(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin
    with contextlib.suppress(OSError):
        process.stdin.close()


def _stop(process: subprocess.Popen[bytes], scratch: str) -> None:
    assert process.stdout
    hang_up(process)
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(GRACE)
    process.kill()
    process.wait()
    process.stdout.close()
    shutil.rmtree(scratch, ignore_errors=True)


_spare: list[Worker] = []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def started_early(count: int) -> Iterator[None]:
    """These load their libraries while the mission is still being read."""
    try:
        _spare.extend(Worker() for _ in range(count))
        yield
    finally:
        while _spare:
            unused = _spare.pop()
            unused.process.kill()
            unused.stop()


def fresh_worker() -> Worker:
    try:
        return _spare.pop()
    except IndexError:
        return Worker()
