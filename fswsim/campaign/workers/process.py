"""A worker: a process that takes a mission, and then flies one case after another."""

import _thread
import contextlib
import gc
import math
import os
import pickle
import queue
import re
import shutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from fswsim.campaign.workers.bundle import Bundle
from fswsim.campaign.workers.carried import working_with
from fswsim.campaign.workers.handle import GRACE
from fswsim.campaign.workers.pool import COMPLETE, FAILED, REFUSED, Job, Outcome
from fswsim.mission.plan import make_plan
from fswsim.mission.replan import Replanner
from fswsim.results.folder import versions
from fswsim.results.summary import crashed, early_end
from fswsim.simulation.flight import Flight
from fswsim.simulation.streams import outlive_readers
from scheduler.errors import InputError

IMPORTING = 20.0  # seconds beyond the timeout in which a case is set up, for a module may import
LEAVING = 0.2  # seconds in which a worker that is between cases leaves without an interrupt
COLLECTING = 0.2  # seconds between two collections of garbage, at least


def fly(bundle: Bundle, job: Job, scratch: Path, replanner: Replanner) -> Outcome:
    if out := scratch / "run" if job.record else None:
        shutil.rmtree(out, ignore_errors=True)
    try:
        _set_alarm(bundle, IMPORTING)
        with _alarm_off(bundle):
            case = bundle.case(scratch, job.seed, job.values)
            plan = make_plan(case) if job.record else replanner.plan(case)
        flight = Flight(plan, out)
    except InputError as error:
        _check_nominal(bundle, scratch)
        return Outcome(REFUSED, _placeless(InputError(error.cause, error.key), scratch))
    flight.departing = lambda: _set_alarm(bundle)
    try:
        with _alarm_off(bundle):
            run = flight.finish()
        impact = early_end(run.summary) if crashed(run.summary) else ""
        seconds = run.manifest["stepping_seconds"]
        outcome = Outcome(COMPLETE, impact, run.passed, run.metrics, run.checks, {}, seconds)
    except Exception as error:
        if isinstance(error, OSError) and job.record:  # the disk's fault, not the case's
            raise
        outcome = Outcome(FAILED, _placeless(error, scratch))
    return outcome._replace(files=_contents(out)) if out else outcome


def _contents(folder: Path) -> dict[str, bytes]:
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def _set_alarm(bundle: Bundle, beyond: float = 0.0) -> None:
    """The system ends this process at the timeout, whatever it is doing then."""
    if bundle.timeout:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, bundle.timeout + beyond)


@contextlib.contextmanager
def _alarm_off(bundle: Bundle) -> Iterator[None]:
    """On leaving, so that the time spent compiling or waiting for a case does not count."""
    try:
        yield
    finally:
        if bundle.timeout:
            signal.setitimer(signal.ITIMER_REAL, 0)


def _placeless(error: Exception, scratch: Path) -> str:
    """The same words on every worker."""
    text = re.sub(rf"[^\s'\"]*{re.escape(scratch.name)}[/\\](\w+-\d+[/\\])?", "", str(error))
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


def _unpack(bundle: Bundle, version: str, scratch: Path) -> Bundle:
    if (own := versions()["fswsim"]) != version:
        raise InputError(f"a worker has fswsim {own}, not {version}; install the same on all")
    bundle.write_files(scratch)
    return bundle


def _check_nominal(bundle: Bundle, scratch: Path) -> None:
    """If the nominal mission cannot start either, the fault is the campaign's, not a case's."""
    nominal = bundle.case(scratch, bundle.contents["table"]["seed"], [])
    try:
        plan = make_plan(nominal, record=False)
    except InputError as error:
        fix = "install what it needs there, or list the files that it opens in campaign.carry"
        raise InputError(f"on a worker: {_placeless(error, scratch)}; {fix}") from None
    try:
        Flight(plan, None).stop()
    except InputError as error:
        raise InputError(_placeless(error, scratch)) from None


def _listen(pipe: BinaryIO, requests: queue.SimpleQueue[bytes]) -> None:
    """When the pipe closes, for whatever reason, the worker stops: even in a step that hangs."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    requests.put(b"")
    time.sleep(LEAVING)
    _thread.interrupt_main()
    time.sleep(GRACE)
    os._exit(1)


def main() -> None:
    # A module may print, or read its input, without disturbing the pipes.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    outlive_readers()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    scratch, requests = Path(sys.argv[1]).resolve(), queue.SimpleQueue[bytes]()
    bundle: Bundle | None = None
    replanner = Replanner()
    collected = -math.inf
    for_life = contextlib.ExitStack()
    try:
        threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
        while request := requests.get():
            reply: Any = None
            try:
                if bundle is None:
                    sent, version = pickle.loads(request)
                    bundle = _unpack(sent, version, scratch)
                    for_life.enter_context(working_with(bundle.carried(scratch), scratch))
                else:
                    reply = fly(bundle, pickle.loads(request), scratch, replanner)
            except (InputError, OSError) as error:
                reply = error
            except Exception:
                reply = RuntimeError(f"on a worker:\n{traceback.format_exc()}")
            pickle.dump(reply, replies)
            replies.flush()
            if time.monotonic() > collected + COLLECTING:
                # What lasts (libraries, compiled code) is set aside, so that collecting is quick.
                gc.collect()
                gc.freeze()
                collected = time.monotonic()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        shutil.rmtree(scratch, ignore_errors=True)
        sys.stdout.flush()
        os._exit(0)
