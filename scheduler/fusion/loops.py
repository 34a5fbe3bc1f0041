"""The two machine codes of the loop, kept on disk like any step's. They give the same bits."""

import contextlib
import functools
import hashlib
import itertools
import logging
import pickle
from collections import Counter
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from scheduler.compiler import machine
from scheduler.compiler.cache import cache_folder, compiling_cores, read_code, toolchain, write_code
from scheduler.compiler.cores import Aside
from scheduler.compiler.machine import SYMBOL, Code
from scheduler.declare.layout import IntArray, Layout, cached
from scheduler.garbage import collection_paused

log = logging.getLogger("fswsim.compiler")
Rows = Mapping[int, Mapping[int, int]]  # see `Known.rows`

WORTHWHILE = 100_000  # instants; a wiring that flies so many is likely to be flown again
LONG_FLIGHT = 3e9  # instants times the words of the plan; flying so many takes some seconds
LARGEST_PLAN = 30_000  # words; a fleet takes the general loop, and compiles nothing
INLINED = 400_000  # bytes of the steps' object code, which bounds the time that fusing takes
# A wide load of what narrow stores have just written stalls, and the loop does little else.
NARROW = ",+prefer-256-bit,+prefer-no-gather"
COMPILING = "Compiling the loop of this mission"


_flown = Counter[str]()  # instants in this process, by the key of a loop that is not fused yet
_addresses: dict[str, int] = {}


@cached
def general_loop(layout: Layout) -> int:
    """The address of the loop that follows any mission's plan."""
    path = _path(_key(b""))
    if not (code := read_code(path)):
        write_code(path, code := _build(layout, None, {}, {}))
    return machine.load(code)


def worth_inlining(steps: Mapping[int, Code], staged: Container[int]) -> dict[int, Code]:
    """First those that run at each stage of the integrator, and then the largest, which gain
    most from being vectorised.
    """
    portable = (at for at, code in steps.items() if code.portable)
    order = sorted(portable, key=lambda at: (at not in staged, -len(steps[at].data)))
    totals = itertools.accumulate(len(steps[at].data) for at in order)
    return {at: steps[at] for at, total in zip(order, totals, strict=True) if total <= INLINED}


class FusedLoop:
    """The loop for one plan, with its steps inlined. Parameters, rates and tables stay data."""

    def __init__(
        self, layout: Layout, plan: IntArray, steps: Mapping[int, Code], rows: Rows
    ) -> None:
        """The plan starts at the loop's record. `steps` go by the word that holds their address."""
        self._layout, self._plan, self._steps, self._rows = layout, plan, steps, rows
        names = {at: _name(code.bitcode) for at, code in self._steps.items()}
        self._key = _key(plan.tobytes() + repr(names).encode() + pickle.dumps(rows))
        self.aside: Aside | None = None  # where it is being compiled, if not here
        self._load_kept()

    def address(self, instants: float, may_come_late: bool = False) -> int | None:
        """Given how many instants are about to be flown. None while it is not worth compiling.

        If it `may_come_late`, a long flight starts without it while another core compiles it.
        """
        if self.aside:
            if self.aside.is_over():
                self._load_kept()
        elif self._key not in _addresses:
            _flown[self._key] += int(instants)
            if _flown[self._key] < WORTHWHILE or len(self._plan) > LARGEST_PLAN:
                return None
            is_long = instants * len(self._plan) >= LONG_FLIGHT
            if may_come_late and is_long and compiling_cores() > 1:
                with contextlib.suppress(OSError):  # the system has no room for a copy
                    self.aside = Aside(self._compile)
                    return None
            log.info(COMPILING)
            _addresses[self._key] = machine.load(self._compile())
        return _addresses.get(self._key)

    def wait(self) -> None:
        """Let a copy finish it, so that the next flight finds it in the cache."""
        if self.aside and not self.aside.is_over():
            log.info(COMPILING)
            self.aside.wait()

    def _compile(self) -> Code:
        code = _build(self._layout, self._plan, self._steps, self._rows)
        write_code(_path(self._key), code)
        return code

    def _load_kept(self) -> None:
        if self._key not in _addresses and (code := read_code(_path(self._key))):
            _addresses[self._key] = machine.load(code)


def _build(layout: Layout, plan: IntArray | None, steps: Mapping[int, Code], rows: Rows) -> Code:
    from scheduler.fusion.memory import Known
    from scheduler.fusion.translate import translate

    names = {at: _name(code.bitcode) for at, code in steps.items()}
    known = None if plan is None else Known(plan.tolist(), names, rows)
    with collection_paused():
        module = llvm.parse_assembly(translate(layout, known))
    target = machine.target_machine(NARROW if llvm.get_process_triple().startswith("x86") else "")
    module.triple, module.data_layout = target.triple, str(target.target_data)
    for bitcode in dict.fromkeys(code.bitcode for code in steps.values()):
        module.link_in(_inlinable(bitcode))
        module.get_function(_name(bitcode)).linkage = "internal"
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.slp_vectorization = True  # across a cluster's units; it reorders no arithmetic
    tuning.loop_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(target, tuning)
    passes.getModulePassManager().run(module, passes)
    symbols = [*module.functions, *module.global_variables]
    needs = [s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")]
    return Code(target.emit_object(module), needs)


def _inlinable(bitcode: bytes) -> Any:
    step = llvm.parse_assembly(str(llvm.parse_bitcode(bitcode)).replace(" noinline", " nounwind"))
    step.get_function(SYMBOL).name = _name(bitcode)
    for function in (function for function in step.functions if not function.is_declaration):
        function.add_function_attribute("alwaysinline")
    return step


@functools.cache
def _name(bitcode: bytes) -> str:
    return f"step_{hashlib.sha256(bitcode).hexdigest()[:32]}"


def _key(mission: bytes) -> str:
    return hashlib.sha256(_sources() + mission).hexdigest()[:32]


def _path(key: str) -> Path:
    return cache_folder() / f"Loop-{key}.step"


@functools.cache
def _sources() -> bytes:
    root = Path(__file__).parents[1]
    files = (sorted(root.glob(f"{folder}/*.py")) for folder in ("declare", "execute", "fusion"))
    text = b"".join(file.read_bytes() for folder in files for file in folder)
    return hashlib.sha256(toolchain().encode() + text).digest()
