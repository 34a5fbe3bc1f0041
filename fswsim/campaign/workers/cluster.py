"""A pool on each worker of a Dask cluster. No disk is shared: all travels by message.

A job goes without its mission. A Dask worker that lacks the mission hands the job back, and it is
sent again with the mission. So workers may come and go, and the scheduler holds nothing of ours.
"""

import contextlib
import functools
import logging
import threading
import time
import uuid
from collections import Counter
from collections.abc import Iterator
from typing import Any

from fswsim.campaign.workers.bundle import Bundle
from fswsim.campaign.workers.pool import Fly, Job, Outcome, Pool, handshake, streamed
from fswsim.results.folder import versions
from scheduler.errors import InputError

log = logging.getLogger("fswsim.campaign")
CONNECT = 10  # seconds
IDLE = 60.0  # seconds after which a pool takes its campaign for dead

# On a Dask worker, by campaign:
_pools: dict[str, Pool] = {}
_flying = Counter[str]()
_timers: dict[str, threading.Timer] = {}
_lock = threading.Lock()


@contextlib.contextmanager
def on_cluster(bundle: Bundle, address: str) -> Iterator[Fly]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'fswsim[cluster]'") from None
    campaign, mission = uuid.uuid4().hex, handshake(bundle)
    try:
        client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at '{address}': {error}") from None

    known: set[str] = set()

    @functools.lru_cache(1)
    def threads(_second: int) -> int:
        """Asked once a second."""
        workers = client.nthreads()
        if joined := sorted(workers.keys() - known):
            known.update(joined)
            _compare_versions(client, joined)
        return int(sum(workers.values()))

    def submit(job: Job, again: bool) -> Any:
        return client.submit(_fly, campaign, job, mission if again else None, pure=False)

    try:
        if not client.nthreads():
            log.info("Waiting for a worker to join %s", address)
            client.wait_for_workers(1)
        lost = (distributed.KilledWorker,)
        yield lambda jobs: streamed(jobs, submit, lambda: threads(int(time.monotonic())), lost)
    except distributed.CancelledError as error:
        cause = f"the cluster failed ({error})"
        raise OSError(f"{cause}; `fswsim resume` carries on from here") from None
    finally:
        if client.status == "running":
            with contextlib.suppress(OSError):
                client.run(_close_after, 0, campaign, on_error="ignore")
        client.close()


def _compare_versions(client: Any, workers: list[str]) -> None:
    """Another fswsim would fly other cases. Other libraries may change the last bits."""
    own, replies = versions(), {}
    with contextlib.suppress(OSError):  # they may be lost already
        replies = client.run(versions, workers=workers, on_error="return")
    for worker, theirs in sorted(replies.items()):
        if isinstance(theirs, ImportError):
            raise InputError(f"the worker {worker} cannot import fswsim: {theirs}")
        if isinstance(theirs, Exception):
            continue
        other = [f"{n} {theirs.get(n)}, not {own[n]}" for n in own if theirs.get(n) != own[n]]
        text = f"the worker {worker} has {'; '.join(other)}"
        if theirs.get("fswsim") != own["fswsim"]:
            raise InputError(f"{text}; install the same on all")
        if other:
            log.warning("warning: %s, so its results may differ in the last bits", text)


def _fly(campaign: str, job: Job, mission: bytes | None) -> Outcome | None:
    with _lock:
        if campaign not in _pools:
            if mission is None:
                return None
            _pools[campaign] = Pool(mission)
        pool = _pools[campaign]
        _flying[campaign] += 1
    try:
        return pool.fly(job)
    finally:
        with _lock:
            _flying[campaign] -= 1
        _close_after(IDLE, campaign)


def _close_after(seconds: float, campaign: str) -> None:
    """At once, whatever it is flying; or later, if it is idle then."""

    def close() -> None:
        with _lock:
            if seconds and _flying[campaign]:
                return
            pool = _pools.pop(campaign, None)
        if pool:
            pool.close()

    with _lock:
        if (earlier := _timers.get(campaign)) and earlier.interval:
            earlier.cancel()
        _timers[campaign] = timer = threading.Timer(seconds, close)
        timer.daemon = True
        timer.start()
