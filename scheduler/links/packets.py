"""CCSDS space packets (CCSDS 133.0-B), unsegmented and without a secondary header, on a stream."""

import selectors
import socket
import struct
import time
from collections import Counter
from collections.abc import Mapping
from typing import Protocol

VERSION = 1  # of the exchange that docs/links.md describes
TELEMETRY, COMMAND = 0, 1  # the packet type: from the simulation, and to it
SESSION, CONTROL, FIRST_SEGMENT, IDLE = 1, 2, 16, 2047  # APIDs
LONGEST = 2**16  # bytes of data in a packet
STEP = struct.Struct("<qdd40s")  # module, t, dt, the module's header
DONE = struct.Struct("<qq5q")  # module, data packets in this reply, the module's header

_PRIMARY = struct.Struct(">HHH")
_UNSEGMENTED, _COUNTS = 0xC000, 2**14
_AWAKE = 50e-6  # seconds


class LinkError(Exception):
    """What the other end did wrong, as a phrase that follows its name."""


class Stream(Protocol):
    """A socket, or a serial line."""

    def fileno(self) -> int: ...
    def settimeout(self, seconds: float | None, /) -> None: ...
    def sendall(self, data: bytes, /) -> None: ...
    def recv(self, most: int, /) -> bytes: ...
    def close(self) -> None: ...


class Framer:
    def __init__(self, kind: int) -> None:
        self._kind = kind << 12
        self._counts = Counter[int]()

    def packet(self, apid: int, data: bytes) -> bytes:
        count = self._counts[apid]
        self._counts[apid] = (count + 1) % _COUNTS
        return _PRIMARY.pack(self._kind | apid, _UNSEGMENTED | count, len(data) - 1) + data


class Parser:
    """Packets from bytes, however those are split. A header is judged before its data has come."""

    def __init__(self, kind: int, sizes: Mapping[int, int | None]) -> None:
        """`sizes` has each APID that may come, with its data's length if that is fixed."""
        self._kind = kind
        self.sizes = dict(sizes)
        self._counts = Counter[int]()
        self._bytes, self._at = b"", 0

    @property
    def unread(self) -> int:
        return len(self._bytes) - self._at

    def feed(self, data: bytes) -> None:
        self._bytes, self._at = self._bytes[self._at :] + data, 0

    def next(self) -> tuple[int, bytes] | None:
        """An APID and its data, or None until a whole packet is there."""
        start = self._at + _PRIMARY.size
        if start > len(self._bytes):
            return None
        identity, sequence, length = _PRIMARY.unpack_from(self._bytes, self._at)
        apid, size = identity & IDLE, length + 1
        count = self._counts[apid]
        if identity >> 11 != self._kind << 1 or sequence & _UNSEGMENTED != _UNSEGMENTED:
            found = self._bytes[self._at : start].hex(" ")
            raise LinkError(f"sent {found}, which is not the header of a packet of this link")
        if apid not in self.sizes:
            raise LinkError(f"sent a packet on APID {apid}, which is not open to it")
        if (expected := self.sizes[apid] or size) != size:
            which = "a short" if size < expected else "an oversized"
            raise LinkError(f"sent {which} packet on APID {apid}: {size} bytes, not {expected}")
        if (found_count := sequence % _COUNTS) != count:
            cause = f"its sequence count is {found_count}, not {count}"
            raise LinkError(f"sent a packet out of order on APID {apid}: {cause}")
        if start + size > len(self._bytes):
            return None
        self._at = start + size
        self._counts[apid] = (count + 1) % _COUNTS
        return apid, self._bytes[start : self._at]


class Channel:
    """One end of a connection. A timeout covers all that is received until the next `send`."""

    def __init__(self, connection: Stream, sends: int, timeout: float | None) -> None:
        if isinstance(connection, socket.socket) and connection.family == socket.AF_INET:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket, self.timeout = connection, timeout
        self._sent = time.monotonic()
        self._selector = getattr(selectors, "PollSelector", selectors.SelectSelector)()
        self._selector.register(connection, selectors.EVENT_READ)
        self.packet = Framer(sends).packet
        self.parser = Parser(1 - sends, {SESSION: None})

    def send(self, packets: list[bytes]) -> None:
        try:
            self.socket.settimeout(self.timeout)
            self.socket.sendall(b"".join(packets))
        except TimeoutError:
            raise LinkError(f"read nothing for {self.timeout:g} s") from None
        except OSError:
            raise LinkError("closed the connection") from None
        self._sent = time.monotonic()  # a slow line's time for sending does not count

    def say(self, *lines: str) -> None:
        self.send([self.packet(SESSION, line.encode()[:LONGEST]) for line in lines])

    def receive(self) -> tuple[int, bytes]:
        while (packet := self.parser.next()) is None:
            where = " in the middle of a packet" if self.parser.unread else ""
            try:
                self._watch()
                if self.timeout is not None:
                    if (left := self._sent + self.timeout - time.monotonic()) <= 0:
                        raise TimeoutError
                    self.socket.settimeout(left)
                data = self.socket.recv(LONGEST)
            except TimeoutError:
                stalled = f"stalled{where}, and " if where else ""
                raise LinkError(f"{stalled}did not answer within {self.timeout:g} s") from None
            except OSError:
                data = b""
            if not data:
                raise LinkError(f"closed the connection{where}")
            self.parser.feed(data)
        return packet

    def _watch(self) -> None:
        """Stay awake for a prompt answer, which comes sooner than a sleeper wakes."""
        until = time.perf_counter() + _AWAKE
        while not self._selector.select(0) and time.perf_counter() < until:
            pass

    def words(self) -> list[str]:
        """The next line of the handshake."""
        return self.receive()[1].decode(errors="replace").split() or [""]
