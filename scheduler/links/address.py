"""Where the two ends of a link meet."""

import re
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from scheduler.errors import InputError

LOOPBACK = "127.0.0.1"
VARIABLE = "FSWSIM_ADDRESS"  # how a launched program learns it


@dataclass(frozen=True)
class Address:
    host: str = LOOPBACK
    port: int = 0  # any free one
    path: Path | None = None  # of a Unix socket

    @classmethod
    def parse(cls, text: str, folder: Path = Path()) -> Self:
        if text.startswith("unix:") and len(text) > len("unix:"):
            if not hasattr(socket, "AF_UNIX"):
                raise InputError("this system has no Unix sockets; give a port")
            return cls(path=folder / text.removeprefix("unix:"))
        match = re.fullmatch(r"(?:([\w.-]+):)?([0-9]{1,5})", text)
        if not match or int(match[2]) >= 2**16:
            raise InputError(f"'{text}' is not a port, HOST:PORT or unix:PATH")
        return cls(match[1] or LOOPBACK, int(match[2]))

    def __str__(self) -> str:
        return f"unix:{self.path}" if self.path else f"{self.host}:{self.port}"

    def listen(self) -> socket.socket:
        if self.path:
            return socket.create_server(str(self.path), family=socket.AF_UNIX)
        return socket.create_server((self.host, self.port))

    def connect(self) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX if self.path else socket.AF_INET)
        try:
            connection.connect(str(self.path) if self.path else (self.host, self.port))
        except OSError:
            connection.close()
            raise
        return connection
