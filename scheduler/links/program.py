"""The process at the other end of a link: launching it, waiting for it, and stopping it."""

import contextlib
import logging
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scheduler.errors import InputError
from scheduler.links.address import VARIABLE, Address
from scheduler.links.packets import LinkError, Stream

GRACE = 2.0  # seconds for a program to leave by itself
_OURS = {"python": [sys.executable], "fswsim": [sys.executable, "-m", "fswsim"]}

log = logging.getLogger("fswsim.links")


class Program:
    """Without a command, it is for the user to start."""

    def __init__(self, address: Address, command: Sequence[str], folder: Path) -> None:
        self.address, self.command, self.folder = address, command, folder
        self._process: subprocess.Popen[bytes] | None = None

    def __str__(self) -> str:
        return f"`{shlex.join(self.command)}`" if self.command else f"the program on {self.address}"

    def arguments(self) -> list[str]:
        name, *rest = self.command
        if name in _OURS:
            return _OURS[name] + rest
        if not (found := shutil.which(str(self.folder / name)) or shutil.which(name)):
            raise InputError(f"there is no program '{name}' in {self.folder} or on the PATH")
        return [os.path.abspath(found), *rest]

    def meet(self, patience: float) -> Stream:
        try:
            listener = self.address.listen()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
            raise LinkError(f"cannot be awaited on {self.address}: {reason}") from None
        try:
            with listener:
                if not self.address.path:
                    self.address = replace(self.address, port=listener.getsockname()[1])
                self._launch()
                return self._accept(listener, patience)
        finally:
            if self.address.path:
                self.address.path.unlink(missing_ok=True)

    def fate(self, wait: float) -> str:
        """How it has ended, if it has."""
        code = None
        if self._process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                code = self._process.wait(wait)
        if code is None:
            return ""
        return (
            f"exited with code {code}" if code >= 0 else f"was killed ({signal.strsignal(-code)})"
        )

    def stop(self, gently: bool) -> None:
        """Its whole group is signalled even if it has left, for what it started may not have."""
        if not (process := self._process):
            return
        self.fate(GRACE if gently else 0)
        for number in (signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM)):
            with contextlib.suppress(OSError):  # they are all gone
                getattr(os, "killpg", os.kill)(process.pid, number)
            if self.fate(GRACE if gently else 0.2):
                break
        self._process = None

    def _launch(self) -> None:
        if not self.command:
            log.info("Waiting for a program to connect to %s", self.address)
            return
        try:
            # In a session of its own, so that Ctrl-C reaches only the run, which then stops it.
            self._process = subprocess.Popen(
                self.arguments(), cwd=self.folder, env=os.environ | {VARIABLE: str(self.address)},
                stdin=subprocess.DEVNULL, start_new_session=True,
            )  # fmt: skip
        except OSError as error:
            raise LinkError(f"could not be started: {error.strerror}") from None

    def _accept(self, listener: socket.socket, patience: float) -> socket.socket:
        deadline = time.monotonic() + patience
        listener.settimeout(min(patience, 0.05))
        while time.monotonic() < deadline:
            fate = self.fate(0)
            with contextlib.suppress(TimeoutError):
                return listener.accept()[0]
            if fate:
                raise LinkError(f"{fate} before it connected")
        raise LinkError(f"did not connect within {patience:g} s")
