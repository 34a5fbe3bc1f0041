"""The entry point, and the exit codes of errors."""

import gc
import importlib
import io
import os
import pkgutil
import sys
import traceback

from fswsim.cli import commands
from fswsim.cli.app import BAD_INPUT, SIMULATION_FAILED, app
from fswsim.installation import require
from fswsim.simulation.streams import outlive_readers


def main() -> None:
    gc.set_threshold(20_000)  # importing and planning make many objects, and little garbage
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's code
    outlive_readers()
    _show_notices()
    try:
        require("scheduler", "fsw", "plant")
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    try:
        app(prog_name="fswsim")
    except Exception as error:
        from scheduler.errors import InputError, SimulationError

        expected = isinstance(error, InputError | SimulationError | OSError)
        if not expected or os.environ.get("FSWSIM_DEBUG"):
            traceback.print_exc()
        if isinstance(error, InputError):
            print(*(f"error: {one}" for one in error.errors), sep="\n", file=sys.stderr)
            sys.exit(BAD_INPUT)
        unsaid = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
        print(f"simulation failed: {str(error) or unsaid}", file=sys.stderr)
        sys.exit(SIMULATION_FAILED)


def _show_notices() -> None:
    import logging

    from fswsim.cli.compiling import CompilingBar

    notices = logging.getLogger("fswsim")
    handler, shown = logging.StreamHandler(), set[str]()

    def is_new(record: logging.LogRecord) -> bool:
        count = len(shown)
        shown.add(record.getMessage())
        return len(shown) > count

    handler.addFilter(is_new)
    notices.addHandler(handler)
    notices.setLevel(logging.INFO)
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        compiler = logging.getLogger("fswsim.compiler")
        compiler.addFilter(CompilingBar())
        compiler.setLevel(logging.DEBUG)
