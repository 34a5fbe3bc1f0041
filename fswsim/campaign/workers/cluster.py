"""The same crew on each worker of a Dask cluster. No disk is shared: all travels by message."""

import contextlib
import functools
import logging
import time
from collections.abc import Iterator
from typing import Any

from fswsim.campaign.workers.crew import Crew, Fly, briefing, streamed
from fswsim.campaign.workers.parcel import Parcel
from scheduler.errors import InputError

log = logging.getLogger("fswsim.campaign")
CONNECT = 10  # seconds


@contextlib.contextmanager
def on_cluster(parcel: Parcel, address: str) -> Iterator[Fly]:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask: pip install 'fswsim[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at '{address}': {error}") from None

    @functools.lru_cache(1)
    def threads(_second: int) -> int:
        """Asked once a second."""
        return max(1, sum(client.nthreads().values()))

    try:
        if not client.nthreads():
            log.info("Waiting for a worker to join %s", address)
            client.wait_for_workers(1)
        # As the result of a task, the crew is made again if the worker that holds it is lost.
        crew = client.submit(Crew, briefing(parcel), pure=False)

        def submit(job: Any) -> Any:
            return client.submit(Crew.fly, crew, job, pure=False)

        yield lambda jobs: streamed(jobs, submit, lambda: threads(int(time.monotonic())))
    except (distributed.KilledWorker, distributed.CancelledError) as error:
        cause = f"the cluster failed ({error})"
        raise OSError(f"{cause}; the same command carries on from here") from None
    finally:
        client.close()
