"""The plots that a mission names for the top of its report."""

from collections.abc import Collection, Iterator

from fswsim.inputs import units
from fswsim.mission.findings import Findings
from fswsim.mission.reading.schema import PlotSection
from fswsim.mission.signals import signal
from scheduler.errors import InputError, keyed
from scheduler.wiring.bus import Bus

KEY = "report", "plots"


def check_plots(
    bus: Bus, plots: list[PlotSection], recorded: Collection[str], found: Findings
) -> Iterator[str]:
    """Note each error, and warn of what cannot be drawn because it is not recorded."""
    for index, plot in enumerate(plots):
        with found, keyed(*KEY, index):
            for topic in sorted(_topics(bus, plot).difference(recorded)):
                yield f"report.plots: '{topic}' is not recorded, so it cannot be plotted"


def fits(bus: Bus, plot: PlotSection, recorded: Collection[str]) -> bool:
    """Whether a base mission's plot still applies; a variant may have removed what it shows."""
    try:
        return _topics(bus, plot).issubset(recorded)
    except InputError:
        return False


def _topics(bus: Bus, plot: PlotSection) -> set[str]:
    signals = [signal(bus, name) for name in plot.of]
    for name, one in zip(plot.of, signals, strict=True):
        if one.columns[0].type not in (float, int, bool):
            raise InputError(f"'{name}' is a choice, which the timeline shows; name a number")
        if plot.unit is not None:
            with keyed("unit"):
                units.convert(1.0, one.unit, plot.unit)
        elif one.unit != signals[0].unit:
            found = f"'{plot.of[0]}' is in '{signals[0].unit}' and '{name}' in '{one.unit}'"
            raise InputError(f"{found}; give each a plot of its own")
    return {one.topic.name for one in signals}
