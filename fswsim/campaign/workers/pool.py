"""The workers of one machine. Each is a process, so a case that crashes costs only itself."""

import contextlib
import itertools
import logging
import pickle
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from fswsim.campaign.design.targets import Values
from fswsim.campaign.workers.bundle import Bundle
from fswsim.campaign.workers.handle import Died, TimedOut, Worker, fresh_worker, hang_up
from fswsim.results.folder import versions

log = logging.getLogger("fswsim.campaign")

COMPLETE, FAILED, REFUSED, CRASHED = "complete", "failed", "refused", "crashed"
TIMED_OUT = "timed out"
PATIENCE, FAR_LONGER = 10.0, 10  # a case is named after these seconds plus so many mean flights
ALONE = 60.0  # or after these seconds, if no case has ended


class Job(NamedTuple):
    case: int
    seed: int
    values: Values
    record: bool


class Outcome(NamedTuple):
    status: str
    error: str
    passed: bool = False
    metrics: dict[str, float | None] = {}
    checks: dict[str, str] = {}
    files: dict[str, bytes] = {}  # of the run's folder, if it was recorded
    seconds: float = 0.0  # of stepping


Fly = Callable[[Iterable[Job]], Iterator[tuple[Job, Outcome]]]  # in the order of finishing


def handshake(bundle: Bundle) -> bytes:
    """A worker's first message."""
    message = bundle, versions()["fswsim"]
    if not bundle.classes:
        return pickle.dumps(message)
    import cloudpickle  # type: ignore[import-untyped]

    return bytes(cloudpickle.dumps(message))


class Pool:
    """Starts a worker for each thread that asks at once."""

    def __init__(self, handshake: bytes) -> None:
        self._handshake, self._closed = handshake, False
        self._workers: list[Worker] = []
        self._idle: list[Worker] = []

    def fly(self, job: Job) -> Outcome:
        """A worker's death is laid to the case only if a fresh one dies of it too."""
        for fresh in (False, True):
            worker = self._acquire(fresh)
            try:
                outcome: Outcome = worker.ask(pickle.dumps(job))
            except TimedOut as death:
                return Outcome(TIMED_OUT, str(death))
            except Died as death:
                outcome = Outcome(CRASHED, str(death))
            else:
                self._idle.append(worker)
                break
        return outcome

    def _acquire(self, fresh: bool) -> Worker:
        if not fresh:
            with contextlib.suppress(IndexError):
                return self._idle.pop()
        return self._spawn()

    def _spawn(self) -> Worker:
        for last in (False, True):
            self._workers.append(worker := fresh_worker())
            if self._closed:
                worker.stop()
                raise OSError("the campaign has stopped")
            try:
                worker.ask(self._handshake)
                break
            except Died as death:
                if last:
                    raise OSError(f"a worker could not start: {death}") from None
        return worker

    def close(self) -> None:
        self._closed = True
        for worker in self._workers:
            hang_up(worker.process)
        for worker in self._workers:
            worker.stop()


@contextlib.contextmanager
def local(bundle: Bundle, workers: int) -> Iterator[Fly]:
    pool, threads = Pool(handshake(bundle)), ThreadPoolExecutor(workers)

    def submit(job: Job, _again: bool) -> Any:
        return threads.submit(pool.fly, job)

    try:
        yield lambda jobs: streamed(jobs, submit, lambda: workers, ahead=64)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.close()


def streamed(
    jobs: Iterable[Job],
    submit: Callable[[Job, bool], Any],
    workers: Callable[[], int],
    lost: tuple[type[Exception], ...] = (),
    ahead: int = 8,
) -> Iterator[tuple[Job, Outcome]]:
    """Keep jobs waiting for each worker, `ahead` at a time, since they are drawn faster together.

    One that comes back unflown, or is `lost` with its worker, is submitted again.
    """
    jobs, done, stragglers = iter(jobs), queue.SimpleQueue[Any](), _Stragglers()
    flying: dict[Any, Job] = {}

    def send(job: Job, again: bool) -> None:
        flying[future := submit(job, again)] = job
        future.add_done_callback(done.put)

    while True:
        if len(flying) <= 2 * (count := max(1, workers())):
            for job in list(itertools.islice(jobs, ahead * count)):
                send(job, False)
        if not flying:
            return
        # Workers take jobs in turn, so the earliest are those in flight.
        stragglers.look_at([job.case for job in itertools.islice(flying.values(), workers())])
        try:
            future = done.get(timeout=1)
        except queue.Empty:
            continue  # a cluster may have grown meanwhile
        except KeyboardInterrupt:
            stragglers.name_all()
            raise
        job = flying.pop(future)
        try:
            outcome = future.result()
        except lost:
            log.warning("warning: case %d keeps losing its worker, and is flown again", job.case)
            outcome = None
        if outcome is None:
            send(job, True)
        else:
            stragglers.count(outcome)
            yield job, outcome


class _Stragglers:
    """Names, once, each case that runs far longer than those before it."""

    def __init__(self) -> None:
        self._since: dict[int, float] = {}
        self._named: set[int] = set()
        self._flights, self._seconds = 0, 0.0

    def count(self, outcome: Outcome) -> None:
        self._flights += outcome.status == COMPLETE
        self._seconds += outcome.seconds

    def look_at(self, cases: list[int]) -> None:
        now = time.monotonic()
        self._since = {case: self._since.get(case, now) for case in cases}
        mean = self._seconds / max(self._flights, 1)
        limit = PATIENCE + FAR_LONGER * mean if self._flights else ALONE
        for case, since in self._since.items():
            if now - since > limit and case not in self._named:
                self._named.add(case)
                others = f"the others take {mean:.2g} s" if self._flights else "none is complete"
                text = "warning: case %d has run for %.0f s, and %s; campaign.timeout bounds a case"
                log.warning(text, case, now - since, others)

    def name_all(self) -> None:
        for case, since in self._since.items():
            if (seconds := time.monotonic() - since) > PATIENCE:
                log.warning("Case %d had run for %.0f s", case, seconds)
