"""The true orbit as a CCSDS OEM and the true attitude as an AEM: version 2.0, in KVN and UTC."""

import re
import warnings
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, BinaryIO

import erfa
import numpy as np

from fsw.models.earth.gravity import EARTH_MU
from fsw.models.earth.stated import is_earth
from fswsim.inputs import units
from fswsim.results import vehicle
from fswsim.results.run import RunResults
from scheduler.errors import InputError
from scheduler.execute.clock import SECOND

MOTION = [f"{vector}_{axis}" for vector in ("position", "velocity") for axis in "xyz"]
SCALAR_LAST = [f"q_{part}" for part in "xyzw"]
DAY_NS = 86400 * SECOND


def write_oem(
    run: RunResults, topic: str, file: BinaryIO, epoch: datetime, center: str | None
) -> None:
    center = _center(run, topic, center)
    frames = {"CENTER_NAME": center, "REF_FRAME": "GCRF" if center == "EARTH" else "ICRF"}
    file.write(_header("OEM"))
    for times, lines in _segments(run, topic, MOTION, epoch, 1e3):
        file.write(_metadata(_object(run, topic) | frames | times))
        file.writelines(lines)


def write_aem(run: RunResults, topic: str, file: BinaryIO, epoch: datetime) -> None:
    """The rotation that takes the inertial axes to the body's has the numbers of our attitude."""
    frames = {"REF_FRAME_A": "ICRF", "REF_FRAME_B": "SC_BODY_1"}
    file.write(_header("AEM"))
    for times, lines in _segments(run, topic, SCALAR_LAST, epoch, 1.0):
        file.write(
            _metadata(_object(run, topic) | frames | times | {"ATTITUDE_TYPE": "QUATERNION"})
        )
        file.write(b"DATA_START\n")
        file.writelines(lines)
        file.write(b"DATA_STOP\n")


def _center(run: RunResults, topic: str, given: str | None) -> str:
    """The mission's central body, unless its gravity is that of another, which must be named."""
    mission = run.manifest["mission"]
    if (body := mission.get("central_body", "earth").upper()) != "EARTH":
        if given and _plain(given).upper() != body:
            raise InputError(f"the mission's central_body is {body}", (), "--center")
        return str(body)
    mu = _stated_mu(mission, vehicle.craft_of(run, topic))
    at_earth = mu is not None and is_earth(units.number(mu, "m^3/s^2"))
    center = _plain(given or ("EARTH" if at_earth else "")).upper()
    if not center:
        raise InputError("the mission's gravity is not the Earth's; name its body", (), "--center")
    if mu is not None and at_earth != (center == "EARTH"):
        cause = f"the mission's gravity {'is' if at_earth else 'is not'} the Earth's"
        raise InputError(cause, (), "--center")
    return center


def _stated_mu(mission: dict[str, Any], craft: str) -> Any:
    """Of a spacecraft's own gravity, or else of any in the mission. None if there is none."""
    crafts = mission.get("spacecraft", {})
    for owner in (crafts.get(craft, {}), mission, *crafts.values()):
        for keys in owner.get("modules", {}).values():
            model = keys.get("model", keys)
            if "Gravity" in str(keys.get("type")) and isinstance(model, dict):
                mu = model.get("mu", EARTH_MU if "degree" in model else None)
                if mu is not None:
                    return mu
    return None


def _object(run: RunResults, topic: str) -> dict[str, str]:
    name = _plain(vehicle.craft_of(run, topic) or run.manifest["name"])
    return {"OBJECT_NAME": name or "UNKNOWN", "OBJECT_ID": "UNKNOWN"}


def _plain(text: str) -> str:
    """A value is one line of ASCII, in which brackets would mean a unit."""
    return re.sub(r"[^\w .-]", "_", text, flags=re.ASCII)[:200].strip()


def _header(kind: str) -> bytes:
    made = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
    return f"CCSDS_{kind}_VERS = 2.0\nCREATION_DATE = {made}\nORIGINATOR = FSWSIM\n".encode()


def _metadata(keys: dict[str, str]) -> bytes:
    lines = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return f"\nMETA_START\n{lines}META_STOP\n\n".encode()


def _segments(
    run: RunResults, topic: str, columns: list[str], epoch: datetime, unit: float
) -> Iterator[tuple[dict[str, str], Iterator[bytes]]]:
    """Each withdrawal ends a segment, so that no reader interpolates across it."""
    stored, gaps = run.stored(topic), run.withdrawals(topic)
    if not stored.rows:
        raise InputError(f"'{topic}' has no rows")
    ends: dict[int, tuple[int, int]] = {}
    for batch in stored.batches([]):
        t_ns = batch["t_ns"].to_numpy()
        numbers = gaps.searchsorted(t_ns)
        for number in np.unique(numbers):
            own = t_ns[numbers == number]
            ends[number] = ends.get(number, own)[0], own[-1]

    def lines(first: int, last: int) -> Iterator[bytes]:
        form = "%s" + " %.15e" * len(columns) + "\n"  # a mantissa may have 16 digits
        for batch in stored.batches(columns):
            t_ns = batch["t_ns"].to_numpy()
            if (own := (first <= t_ns) & (t_ns <= last)).any():
                values = ((batch[column].to_numpy()[own] / unit).tolist() for column in columns)
                rows = zip(_utc(epoch, t_ns[own]), *values, strict=True)
                yield "".join(form % row for row in rows).encode()

    for first, last in ends.values():
        start, stop = _utc(epoch, np.array([first, last]))
        yield {"TIME_SYSTEM": "UTC", "START_TIME": start, "STOP_TIME": stop}, lines(first, last)


def _utc(epoch: datetime, t_ns: Any) -> list[str]:
    """By way of TAI, so that a leap second is 23:59:60 and no time comes twice."""
    epoch = epoch.astimezone(UTC)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # of years beyond the known leap seconds
        start = erfa.dtf2d("UTC", *epoch.timetuple()[:5], epoch.second + epoch.microsecond / 1e6)
        day, part = erfa.utctai(*start)
        utc = erfa.taiutc(day + t_ns // DAY_NS, part + t_ns % DAY_NS / DAY_NS)
        dates = zip(*(field.tolist() for field in erfa.d2dtf("UTC", 9, *utc)), strict=True)
    return [
        f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{ns:09}"
        for year, month, day, (hour, minute, second, ns) in dates
    ]
