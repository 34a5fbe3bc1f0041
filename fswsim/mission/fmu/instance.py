"""An FMU's C functions. They are called directly, so that the crash guard is around each."""

import ctypes
import logging
import os
from ctypes import addressof, c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from scheduler.errors import InputError, SimulationError
from scheduler.links import traps
from scheduler.links.copies import Copies
from scheduler.links.guard import Guard

log = logging.getLogger("fswsim.fmu")

CO_SIMULATION, WARNING = 1, 1  # an fmi2Type, and a status
_STATUSES = {2: "discard", 3: "error", 4: "fatal", 5: "pending"}
# FMI 2 logs as printf does. Whatever may hold its arguments is taken, and handed on to snprintf.
_MORE = [*[c_void_p] * 8, *[c_double] * 8] if traps.AVAILABLE else []
_Logger2 = ctypes.CFUNCTYPE(None, c_void_p, c_char_p, c_int, c_char_p, c_char_p, *_MORE)
_Logger3 = ctypes.CFUNCTYPE(None, c_void_p, c_int, c_char_p, c_char_p)


class Instance:
    def __init__(self, description: Any, folder: Path, copies: Copies, name: str, origin: str):
        """`folder` holds the unpacked FMU, and `name` is the module's."""
        import fmpy

        self.version = int(description.fmiVersion[0])
        self.time = 0.0  # of the mission, for errors
        self._description, self._folder = description, folder
        self._name, self._origin = name, origin
        system = fmpy.platform if self.version == 2 else fmpy.platform_tuple
        file = description.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension
        if not (binary := folder / "binaries" / system / file).is_file():
            others = ", ".join(sorted(p.name for p in folder.glob("binaries/*"))) or "no system"
            raise InputError(f"{origin} is built for {others}; export or compile it for {system}")
        self._library = copies.load(binary)
        self._guard = Guard()
        self._mark = self._guard.watch(name, origin, copies)
        self._component = 0
        self._logger = _Logger2(self._hear_fmi2) if self.version == 2 else _Logger3(self._hear)
        functions = (ctypes.cast(f, c_void_p) for f in (self._logger, fmpy.calloc, fmpy.free))
        self._callbacks = (c_void_p * 5)(*functions)  # fmi2CallbackFunctions
        self._said: list[str] = []  # during the latest call
        self._flags = np.zeros(4)  # what fmi3DoStep gives back

    def create(self) -> None:
        self.end()
        resources = self._folder / "resources"
        place = resources.as_uri() if self.version == 2 else f"{resources}{os.sep}"
        texts = self._name, self._description.guid or "", place
        self._texts = [ctypes.create_string_buffer(os.fsencode(text)) for text in texts]
        name, token, where = map(addressof, self._texts)
        if self.version == 2:
            callbacks = addressof(self._callbacks)
            made = self._invoke("Instantiate", name, CO_SIMULATION, token, where, callbacks, 0, 0)
        else:  # unseen, with no debug log, event mode, early return or intermediate update
            logger = self._callbacks[0] or 0
            made = self._invoke("InstantiateCoSimulation", name, token, where, *[0] * 7, logger, 0)
        if not made:
            raise self.failure("cannot be instantiated")
        self._component = made

    def enter_initialisation(self, t: float) -> None:
        experiment = self._description.defaultExperiment
        tolerance = float((experiment and experiment.tolerance) or 0)
        arguments = int(tolerance > 0), tolerance, t, 0, 0.0  # with no time to stop at
        if self.version == 2:
            self.call("SetupExperiment", *arguments)
        self.call("EnterInitializationMode", *(arguments if self.version == 3 else ()))

    def transfer(self, function: str, references: Any, values: Any) -> None:
        """Set or get variables, as by `SetReal`."""
        counted = (len(values),) if self.version == 3 else ()
        self.call(function, references.ctypes.data, len(references), values.ctypes.data, *counted)

    def step(self, t: float, dt: float) -> None:
        first = self._flags.ctypes.data
        self.call("DoStep", t, dt, 1, *(range(first, first + 32, 8) if self.version == 3 else ()))
        if self._flags[1:2].view(np.int64):
            raise self.failure("asks to end the simulation")

    def serialised(self) -> bytes:
        state, size, kind = c_void_p(), ctypes.c_size_t(), self._state_name
        self.call(f"Get{kind}", addressof(state))
        self.call(f"Serialized{kind}Size", state.value or 0, addressof(size))
        data = ctypes.create_string_buffer(size.value)
        self.call(f"Serialize{kind}", state.value or 0, addressof(data), size.value)
        self.call(f"Free{kind}", addressof(state))
        return data.raw

    def deserialise(self, saved: bytes) -> None:
        state, data, kind = c_void_p(), ctypes.create_string_buffer(saved), self._state_name
        function = f"DeSerialize{kind}" if self.version == 2 else f"Deserialize{kind}"
        self.call(function, addressof(data), len(saved), addressof(state))
        self.call(f"Set{kind}", state.value or 0)
        self.call(f"Free{kind}", addressof(state))

    def end(self) -> None:
        """One that has failed is left alone."""
        if self._component:
            try:
                self.call("Terminate")
                self._invoke("FreeInstance", self._component)
            finally:
                self._component = 0

    def call(self, function: str, *arguments: float) -> None:
        status = c_int(self._invoke(function, self._component, *arguments)).value
        if status > WARNING:
            outcome = _STATUSES.get(status, status)
            raise self.failure(f"answers fmi{self.version}{function} with '{outcome}'")

    def failure(self, what: str) -> SimulationError:
        self._component = 0
        return SimulationError(
            ": ".join([f"{self._origin} {what}", *self._said]), self._name, self.time
        )

    @property
    def _state_name(self) -> str:
        return "FMUstate" if self.version == 2 else "FMUState"

    def _invoke(self, function: str, *arguments: float) -> int:
        self._said.clear()
        if not (found := getattr(self._library, f"fmi{self.version}{function}", None)):
            raise self.failure(f"lacks the function fmi{self.version}{function}")
        address = c_void_p.from_buffer(found).value or 0
        try:
            return self._guard.call(self._mark, self.time, address, *arguments)
        except SimulationError:
            self._component = 0
            raise

    def _hear_fmi2(self, _: int, name: bytes, status: int, category: bytes, *message: Any) -> None:
        text, *values = message
        if values and text:
            room = ctypes.create_string_buffer(2000)
            typed = (kind(value) for kind, value in zip(_MORE, values, strict=True))
            ctypes.CDLL(None).snprintf(room, ctypes.c_size_t(len(room)), text, *typed)
            text = room.value
        self._hear(0, status, category, text)

    def _hear(self, _: int, status: int, category: bytes, message: bytes | None) -> None:
        text = (message or b"").decode(errors="replace").strip()
        if status > WARNING:
            self._said.append(text)
        elif status == WARNING:
            log.warning("warning: %s, at t = %.9g s: %s", self._name, self.time, text)
