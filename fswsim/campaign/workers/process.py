"""A worker: a process that takes a mission, and then flies one case after another."""

import _thread
import contextlib
import gc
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
from pathlib import Path
from typing import Any, BinaryIO

from fswsim.campaign.workers.crew import COMPLETE, FAILED, GRACE, REFUSED, Job, Outcome
from fswsim.campaign.workers.parcel import Parcel
from fswsim.mission.mission import Mission
from fswsim.runs.folder import versions
from scheduler.errors import InputError


def fly(parcel: Parcel, job: Job, scratch: Path) -> Outcome:
    out = scratch / "run"
    shutil.rmtree(out, ignore_errors=True)
    try:
        mission = Mission(parcel.case(scratch, job.seed, job.values))
        flight = mission.start(out if job.record else None)
    except InputError as error:
        _check_nominal(parcel, scratch)
        return Outcome(REFUSED, _placeless(InputError(error.cause, error.key), scratch))
    try:
        run = flight.finish()
        outcome = Outcome(COMPLETE, "", run.passed, run.metrics, run.checks)
    except Exception as error:
        if isinstance(error, OSError) and job.record:  # the disk's fault, not the case's
            raise
        outcome = Outcome(FAILED, _placeless(error, scratch))
    files = (file for file in out.rglob("*") if file.is_file())
    return outcome._replace(files={f.relative_to(out).as_posix(): f.read_bytes() for f in files})


def _placeless(error: Exception, scratch: Path) -> str:
    """The same words on every worker."""
    text = re.sub(rf"[^\s'\"]*{re.escape(scratch.name)}[/\\](\w+-\d+[/\\])?", "", str(error))
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


def _unpack(parcel: Parcel, version: str, scratch: Path) -> Parcel:
    if (own := versions()["fswsim"]) != version:
        raise InputError(f"a worker has fswsim {own}, not {version}; install the same on all")
    parcel.write_files(scratch)
    return parcel


def _check_nominal(parcel: Parcel, scratch: Path) -> None:
    """If the nominal mission cannot start either, the fault is the campaign's, not a case's."""
    nominal = Mission(parcel.case(scratch, parcel.contents["table"]["seed"], []))
    try:
        nominal.check()
    except InputError as error:
        fix = "install what it needs there, or list the files that it opens in campaign.carry"
        raise InputError(f"on a worker: {_placeless(error, scratch)}; {fix}") from None
    try:
        nominal.start().stop()
    except InputError as error:
        raise InputError(_placeless(error, scratch)) from None


def _listen(pipe: BinaryIO, requests: queue.SimpleQueue[bytes]) -> None:
    """When the pipe closes, for whatever reason, the worker stops: even in a step that hangs."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    _thread.interrupt_main()
    requests.put(b"")
    time.sleep(GRACE)
    os._exit(1)


def main() -> None:
    # A module may print, or read its input, without disturbing the pipes.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    scratch, requests = Path(sys.argv[1]).resolve(), queue.SimpleQueue[bytes]()
    parcel: Parcel | None = None
    try:
        threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
        while request := requests.get():
            reply: Any = None
            try:
                if parcel is None:
                    sent, version = pickle.loads(request)
                    parcel = _unpack(sent, version, scratch)
                else:
                    reply = fly(parcel, pickle.loads(request), scratch)
            except (InputError, OSError) as error:
                reply = error
            except Exception:
                reply = RuntimeError(f"on a worker:\n{traceback.format_exc()}")
            pickle.dump(reply, replies)
            replies.flush()
            # What lasts (libraries, compiled code) is set aside, so that collecting is quick.
            gc.collect()
            gc.freeze()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        shutil.rmtree(scratch, ignore_errors=True)
        sys.stdout.flush()
        os._exit(0)


if __name__ == "__main__":
    main()
