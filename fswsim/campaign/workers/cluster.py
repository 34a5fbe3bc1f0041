"""A crew on each worker of a Dask cluster. No disk is shared: all travels by message.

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

from fswsim.campaign.workers.crew import Crew, Fly, Job, Outcome, briefing, streamed
from fswsim.campaign.workers.parcel import Parcel
from scheduler.errors import InputError

log = logging.getLogger("fswsim.campaign")
CONNECT = 10  # seconds
IDLE = 60.0  # seconds after which a crew takes its campaign for dead

# On a Dask worker, by campaign:
_crews: dict[str, Crew] = {}
_flying = Counter[str]()
_timers: dict[str, threading.Timer] = {}
_lock = threading.Lock()


@contextlib.contextmanager
def on_cluster(parcel: Parcel, address: str) -> Iterator[Fly]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'fswsim[cluster]'") from None
    campaign, mission = uuid.uuid4().hex, briefing(parcel)
    try:
        client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at '{address}': {error}") from None

    @functools.lru_cache(1)
    def threads(_second: int) -> int:
        """Asked once a second."""
        return max(1, sum(client.nthreads().values()))

    def submit(job: Job, again: bool) -> Any:
        return client.submit(_fly, campaign, job, mission if again else None, pure=False)

    try:
        if not client.nthreads():
            log.info("Waiting for a worker to join %s", address)
            client.wait_for_workers(1)
        yield lambda jobs: streamed(jobs, submit, lambda: threads(int(time.monotonic())))
    except (distributed.KilledWorker, distributed.CancelledError) as error:
        cause = f"the cluster failed ({error})"
        raise OSError(f"{cause}; the same command carries on from here") from None
    finally:
        if client.status == "running":
            with contextlib.suppress(OSError):
                client.run(_dismiss_after, 0, campaign, on_error="ignore")
        client.close()


def _fly(campaign: str, job: Job, mission: bytes | None) -> Outcome | None:
    with _lock:
        if campaign not in _crews:
            if mission is None:
                return None
            _crews[campaign] = Crew(mission)
        crew = _crews[campaign]
        _flying[campaign] += 1
    try:
        return crew.fly(job)
    finally:
        with _lock:
            _flying[campaign] -= 1
        _dismiss_after(IDLE, campaign)


def _dismiss_after(seconds: float, campaign: str) -> None:
    """At once, whatever it is flying; or later, if it is idle then."""

    def dismiss() -> None:
        with _lock:
            crew = None if seconds and _flying[campaign] else _crews.pop(campaign, None)
        if crew:
            crew.dismiss()

    with _lock:
        if (earlier := _timers.get(campaign)) and earlier.interval:
            earlier.cancel()
        _timers[campaign] = timer = threading.Timer(seconds, dismiss)
        timer.daemon = True
        timer.start()
