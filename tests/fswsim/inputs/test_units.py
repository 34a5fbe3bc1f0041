import math

import pint
import pytest

from fswsim.inputs import units
from scheduler import InputError

DATA = "byte", "kbit", "MB", "MiB", "GB", "Gibit", "Mbps", "TB"


def test_every_unit_agrees_with_pint():
    registry = pint.UnitRegistry()
    spelt = {
        "rev": "turn",
        "hz": "Hz",
        "h": "hour",
        "Ohm": "ohm",
        "gauss": "1e-4 T",
        "lbm": "lb",
        "AU": "au",
    }
    tables = units._PLAIN, units._PREFIXED
    for name in [names.split()[0] for table in tables for names in table] + [
        "km",
        "nT",
        "kWh",
        *DATA,
    ]:
        theirs = registry.Quantity(1) * registry(spelt.get(name, name).replace("%", "percent"))
        ours = units.unit(name)
        si = " * ".join(f"{b}**{p}" for b, p in zip(units.BASES, ours.powers, strict=True) if p)
        assert float(ours.factor) == pytest.approx(theirs.to(si).magnitude, rel=1e-12), name


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("6000 rpm", "rad/s", 200 * math.pi),
        ("1.5 kWh", "J", 5.4e6),
        ("3 Nm", "N m", 3),
        ("9.6 kbit/s", "bit/s", 9600),
        ("33 dBm", "W", 10**0.3),
        ("-3 dBW", "W", 10**-0.3),
        ("12 dB/K", "dB/K", 12),
        ("2 Nms", "N m s", 2),
        ("5 mNm", "N m", 0.005),
        ("2 N·m", "N m/rad", 2),
        ("4 kgm^2", "kg m^2", 4),
        ("4 kg m²", "kg m^2", 4),
        ("4 kg*m**2", "kg m^2", 4),
        ("9 m s⁻²", "m/s^2", 9),
        ("9 km/s2", "m/s^2", 9000),
        ("−180 °/s", "rad/s", -math.pi),
        ("10 Am^2", "A m^2", 10),
        ("60 deg/sqrt(h)", "rad/sqrt(s)", math.pi / 180),
        ("2 rad/(s^(1.5))", "rad/s^1.5", 2),
        ("80 %", "", 0.8),
        ("2 /min", "1/s", 1 / 30),
        ("2 1/min", "1/s", 1 / 30),
        ("20 °C", "K", 293.15),
        ("1e3m", "m", 1000),
        (0, "rad", 0),
        (3, "m", 3),
    ],
)
def test_units_as_typed(text, unit, value):
    assert units.number(text, unit) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,5 m", "m", "decimal point"),
        ("1 000 kg", "kg", "thousands"),
        ("1.000.000 m", "m", "cannot read"),
        ("10 Hz", "rad/s", "wrong kind"),
        ("10 rad/s", "Hz", "wrong kind"),
        (30, "rad", "must name its unit"),
        ("30", "rad/s", "must name its unit"),
        ("3 kg", "m", "like 'm'"),
        ("3 dge", "rad", "did you mean 'deg'"),
        ("3 W/m K", "W/(m K)", "ambiguous"),
        ("9**9**9 m", "m", "cannot read"),
        ("1 (((km^9)^9)^9)^9", "m", "too high a power"),
        ("1 m^(2", "m^2", "cannot read"),
        ("1e999 m", "m", "too large"),
        (math.nan, "m", "finite"),
        (True, "m", "expected a number"),
    ],
)
def test_what_could_be_misread_is_refused(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        units.number(text, unit)
