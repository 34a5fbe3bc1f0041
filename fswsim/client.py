"""The client of an fswsim link, for Python. It needs only the standard library, so this file can
be copied to wherever the flight code runs.

    def control(module, t, dt):
        module["command.torque"] = [-2700 * rate for rate in module["error.rate"]]

    serve({"control": control})
"""

import os
import re
import socket
import struct
import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

__all__ = ["serve"]

VERSION = "1"
SESSION, CONTROL = 1, 2  # APIDs
HEADER = 40  # bytes at the start of an image, which travel with each step


class Fields:
    """A module's fields by their columns' names. A vector's name alone gives all of its parts."""

    def __init__(self, name: str, layout: str, size: int) -> None:
        self.name, self.layout = name, layout
        self.image = bytearray(size)
        self.columns: set[str] = set()
        self.places: dict[str, tuple[int, str]] = {}  # offset and struct format
        self.arrays: dict[str, slice] = {}
        self.outputs: set[str] = set()
        self.writable: list[tuple[int, slice]] = []

    def __getitem__(self, name: str) -> Any:
        offset, form = self.places[name]
        values = struct.unpack_from(f"<{form}", self.image, offset)
        return values if len(form) > 1 else values[0]

    def __setitem__(self, name: str, value: Any) -> None:
        """Setting a part of an output publishes it."""
        offset, form = self.places[name]
        is_writable = any(place.start <= offset < place.stop for _, place in self.writable)
        if offset >= HEADER and not is_writable:
            raise TypeError(f"{name} is read-only")
        if (port := name.partition(".")[0]) in self.outputs:
            struct.pack_into("<q", self.image, self.places[f"{port}.fresh"][0], 1)
        struct.pack_into(f"<{form}", self.image, offset, *(value if len(form) > 1 else [value]))

    def array(self, name: str, form: Any = "d") -> Any:
        """A table or a buffer by rows, as a flat view of floats; or of integers with "q"."""
        return memoryview(self.image)[self.arrays[name]].cast(form)

    def declare(self, name: str, offset: int, form: str) -> None:
        self.places[name] = offset, form
        self.columns.add(name)
        # Beside a field `kp`, `kp_z` is another field and no part of it.
        while (part := re.fullmatch(r"(.+)_([wxyz]|\d+)", name)) and part[1] not in self.columns:
            name = part[1]
            start, before = self.places.get(name, (offset, ""))
            if offset == start + 8 * len(before):
                self.places[name] = start, before + form


class Connection:
    def __init__(self, address: str, patience: float = 60.0) -> None:
        deadline = time.monotonic() + patience
        host, _, port = address.rpartition(":")
        local = address.startswith("unix:")
        while True:
            self.socket = socket.socket(socket.AF_UNIX if local else socket.AF_INET)
            try:
                self.socket.connect(address[5:] if local else (host or "127.0.0.1", int(port)))
                break
            except OSError:  # the run may start after us
                self.socket.close()
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)
        if not local:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb")
        self.sent, self.received = Counter[int](), Counter[int]()

    def packet(self, apid: int, data: bytes | bytearray) -> bytes:
        count = self.sent[apid]
        self.sent[apid] = (count + 1) % 0x4000
        return struct.pack(">HHH", 0x1000 | apid, 0xC000 | count, len(data) - 1) + data

    def send(self, packets: list[bytes]) -> None:
        self.socket.sendall(b"".join(packets))

    def say(self, *lines: str) -> None:
        self.send([self.packet(SESSION, line.encode()[:0x10000]) for line in lines])

    def receive(self) -> tuple[int, bytes]:
        apid, sequence, length = struct.unpack(">HHH", self._read(6))
        if sequence != 0xC000 | self.received[apid]:
            raise ConnectionError("a packet is out of order, or is not one of this link")
        self.received[apid] = (self.received[apid] + 1) % 0x4000
        return apid, self._read(length + 1)

    def _read(self, size: int) -> bytes:
        if len(data := self.stream.read(size)) < size:
            raise ConnectionError("the simulation has gone")
        return data


def serve(
    steps: Mapping[str, Callable[[Fields, float, float], None]],
    address: str | None = None,
    *,
    stateless: bool = False,
) -> None:
    """Step the modules until the run ends. Without an address, it is taken from FSWSIM_ADDRESS.

    A program is `stateless` if all its state is in its modules' fields. Only then can a run resume.
    """
    if not (address := address or os.environ.get("FSWSIM_ADDRESS")):
        raise ValueError("give the run's address, or set FSWSIM_ADDRESS")
    link = Connection(address)
    with link.socket, link.stream:
        modules, segments = _greet(link)
        # Fields are found by name, so any layout will do.
        offers = (f"module {m.name} {m.layout}" for m in modules if m.name in steps)
        link.say(*offers, "ready stateless" if stateless else "ready")
        while (received := link.receive())[0] != SESSION:
            apid, data = received
            if apid != CONTROL:
                segments[apid][:] = data
                continue
            index, t, dt = struct.unpack_from("<qdd", data)
            module = modules[index]
            module.image[:HEADER] = data[24:]
            try:
                steps[module.name](module, t, dt)
            except Exception as error:
                link.say(f"error {type(error).__name__}: {error}")
                raise
            packets = [link.packet(apid, module.image[place]) for apid, place in module.writable]
            done = struct.pack("<qq", index, len(packets)) + module.image[:HEADER]
            link.send([*packets, link.packet(CONTROL, done)])


def _greet(link: Connection) -> tuple[list[Fields], dict[int, memoryview]]:
    modules: list[Fields] = []
    segments = {}
    while (words := link.receive()[1].decode().split()) != ["end"]:
        match words:
            case ["fswsim", version, *_]:
                link.say(f"fswsim {VERSION}")
                if version != VERSION:
                    raise ConnectionError(f"the simulation speaks version {version}")
            case ["module", _, name, _, layout, size]:
                modules.append(Fields(name, layout, int(size)))
            case ["segment", apid, index, role, offset, size, name]:
                module, place = modules[int(index)], slice(int(offset), int(offset) + int(size))
                segments[int(apid)] = memoryview(module.image)[place]
                if role in ("output", "event", "state", "buffer"):
                    module.writable.append((int(apid), place))
                if role == "output":
                    module.outputs.add(name)
                if role in ("table", "buffer"):
                    module.arrays[name] = slice(module.arrays.get(name, place).start, place.stop)
            case ["field", index, offset, kind, name, *_]:
                modules[int(index)].declare(name, int(offset), "d" if kind == "double" else "q")
    return modules, segments
