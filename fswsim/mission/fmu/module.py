"""The steps of a module, taken by an FMU."""

import base64
import hashlib
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from fswsim.mission.fmu.instance import Instance
from fswsim.mission.fmu.variables import Binding, Variable, Variables, flattened
from fswsim.mission.reading.schema import Section, explained
from fswsim.mission.reading.values import read_value
from scheduler.declare.fields import Role
from scheduler.declare.layout import IntArray
from scheduler.declare.message import PUBLISH
from scheduler.declare.module import is_continuous
from scheduler.errors import InputError, keyed
from scheduler.execute.entries import Entry
from scheduler.links.copies import Copies
from scheduler.links.library import Library
from scheduler.wiring.nodes import Node


class FmuSection(Section):
    variables: dict[str, Any] = {}
    values: dict[str, Any] = {}
    units: dict[str, Any] = {}
    read: Literal["after_step", "before_step"] = "after_step"


class Fmu(Library):
    def __init__(self, path: Path, keys: Mapping[str, Any]) -> None:
        super().__init__(path)
        try:
            self._section = FmuSection.model_validate(keys)
        except ValidationError as failure:
            raise explained(failure) from None
        self._instance: Instance | None = None
        self._constants: list[Variable] = []
        self._bindings: dict[str, list[Binding]] = {"input": [], "parameter": [], "result": []}
        self._start, self._steps = 0.0, 0  # the FMU's own clock, which has no gaps
        self._sent: IntArray | None = None  # the record when its parameters were last sent
        self._to_restore: dict[str, Any] | None = None

    def written(self) -> dict[str, Any]:
        return super().written() | self._section.model_dump(mode="json", exclude_defaults=True)

    def step_of(self, node: Node, module: Any, stage: bool) -> Entry:
        with keyed("library"):
            if is_continuous(node.cls) or not node.task:
                raise InputError("an FMU steps at a task's ticks; it needs a module that does")
            description, self._instance = self._unpacked(node.name)
            _check_step(description.coSimulation, node.task.period)
            self._bind(description, node)
        able = description.coSimulation
        self.hides_state = not (able.canGetAndSetFMUstate and able.canSerializeFMUstate)
        self._record = module._block.ints[module._at :][: node.layout.size]  # noqa: SLF001
        ports = {port for binding in self._bindings["result"] for port in binding.ports}
        self._outputs = [getattr(module, port) for port in ports & node.ports(Role.OUTPUT).keys()]
        return self._step

    def saved(self) -> dict[str, Any] | None:
        if self.hides_state or self._sent is None or not self._instance:
            return self._to_restore
        sent = [self._sent[binding.offsets].tolist() for binding in self._bindings["parameter"]]
        state = base64.b64encode(self._instance.serialised()).decode()
        return {"start": self._start, "steps": self._steps, "parameters": sent, "state": state}

    def restore(self, saved: dict[str, Any]) -> None:
        self._to_restore = saved  # at the next step, whose inputs it needs to initialise

    def close(self) -> None:
        try:
            if self._instance:
                self._instance.end()
        finally:
            super().close()

    def _step(self, module: Any, t: float, dt: float) -> None:
        instance, record = self._instance, self._record
        assert instance
        module.header.failed = True
        instance.time = t
        saved, self._to_restore = self._to_restore, None
        if module.header.starting or (self._sent is None and not saved):
            self._begin(instance, t, record.copy())
        elif saved:
            self._carry_on(instance, saved)
        self._tune(instance)
        for binding in self._bindings["input"]:
            binding.send(instance, record)
        if self._section.read == "before_step":
            self._publish(instance)
        instance.step(self._start + self._steps * dt, dt)
        self._steps += 1
        if self._section.read == "after_step":
            self._publish(instance)
        module.header.failed = False

    def _begin(self, instance: Instance, t: float, record: IntArray) -> None:
        self._start, self._steps = t, 0
        self._sent = record
        instance.create()
        for constant in (c for c in self._constants if c.causality == "parameter"):
            constant.send(instance)
        for binding in self._bindings["parameter"]:
            binding.send(instance, record)
        instance.enter_initialisation(t)
        for constant in (c for c in self._constants if c.causality == "input"):
            constant.send(instance)
        for binding in self._bindings["input"]:
            binding.send(instance, record)
        instance.call("ExitInitializationMode")

    def _carry_on(self, instance: Instance, saved: dict[str, Any]) -> None:
        then = self._record.copy()
        for binding, words in zip(self._bindings["parameter"], saved["parameters"], strict=True):
            then[binding.offsets] = words
        self._begin(instance, saved["start"], then)
        instance.deserialise(base64.b64decode(saved["state"]))
        self._steps = saved["steps"]

    def _tune(self, instance: Instance) -> None:
        sent, record = self._sent, self._record
        assert sent is not None
        for binding in self._bindings["parameter"]:
            if not np.array_equal(sent[binding.offsets], record[binding.offsets]):
                if not binding.variable.is_tunable:
                    name = binding.variable.name
                    raise instance.failure(f"cannot change '{name}' in flight: it is not tunable")
                binding.send(instance, record)
                self._sent = record.copy()

    def _publish(self, instance: Instance) -> None:
        for binding in self._bindings["result"]:
            binding.fetch(instance, self._record)
        for output in self._outputs:
            output.fresh = PUBLISH

    def _unpacked(self, name: str) -> tuple[Any, Instance]:
        try:
            import fmpy
        except ImportError:
            raise InputError("an FMU needs FMPy: pip install fmpy") from None
        if not self.path.is_file():
            raise InputError(f"there is no file '{self.path}'")
        self._copies = Copies()
        data, folder = self.path.read_bytes(), self._copies.folder / "fmu"
        self.build = hashlib.sha256(data).hexdigest()
        try:
            fmpy.extract(io.BytesIO(data), folder)
            description = fmpy.read_model_description(str(folder), validate=False)
        except Exception as error:  # FMPy raises no narrower kind
            cause = str(error).replace(f"{folder}/", "")
            raise InputError(f"cannot read '{self.path}' as an FMU: {cause}") from error
        if description.fmiVersion[0] not in "23" or not description.coSimulation:
            raise InputError(f"export {self.origin} for co-simulation, with FMI 2 or 3")
        return description, Instance(description, folder, self._copies, name, self.origin)

    def _bind(self, description: Any, node: Node) -> None:
        section = self._section
        mapped, values = dict(flattened(section.variables)), dict(flattened(section.values))
        given_units = dict(flattened(section.units))
        for name, unit in given_units.items():
            with keyed("units", name):
                read_value(str, unit, "")
                if name not in mapped | values:
                    raise InputError("this is under neither `variables` nor `values`")
        variables, written = Variables(description, given_units), set[int]()
        for name, paths in mapped.items():
            with keyed("variables", name):
                fields = read_value(list[str], paths if isinstance(paths, list) else [paths], "")
                binding = Binding(variables.take(name), node.layout, fields)
                if binding.is_result and written & set(binding.offsets):
                    raise InputError("another variable is written to this field already")
            written |= set(binding.offsets)
            kind = "result" if binding.is_result else binding.variable.causality
            self._bindings[kind].append(binding)
        for name, value in values.items():
            with keyed("values", name):
                self._constants.append(variables.take(name))
                self._constants[-1].hold(value)
        variables.check_all_fed()
        if not self._bindings["result"]:
            raise InputError("map at least one of the FMU's outputs to a field", ("variables",))


def _check_step(able: Any, period: float) -> None:
    if own := float(able.fixedInternalStepSize or 0):
        steps = period / own
        if abs(steps - round(steps)) > 1e-9 * steps:
            raise InputError(f"the task's period must be a multiple of the FMU's step, {own:g} s")
