from math import degrees, radians

import openpyxl
import pytest

from fsw.maths import Matrix, Vector
from fsw.models.earth.sites import Site
from fsw.models.hardware.battery import OcvPoint, Pack
from fswsim.mission.reading.values import read_parameters, read_value
from fswsim.replays.samples import read_samples
from plant.messages import GroundPoint
from scheduler import Group, InputError, param
from scheduler.declare.layout import layout_of
from scheduler.declare.message import payload


@pytest.fixture
def read(tmp_path):
    def read(group, text):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return read_value(list[group], {"file": tmp_path / "t.csv"}, "")

    return read


def place(row):
    return row["name"], degrees(row["latitude"]), degrees(row["longitude"]), row["altitude"]


SOUTH = pytest.approx(("A", -33.5, -70.25, 400))


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon,alt\nA,-33.5,-70.25,400",
        "id,Station,lat_deg,lng_deg,elevation_m\n7,A,-33.5,-70.25,400",
        "Site;Lat.;Long.;Height (km)\nA;33,5 S;W 70,25;0,4",
        "name,latitude,longitude,altitude\nA,33°30'00\" S,70° 15′ 0″W,400",
        "name,latitude,longitude,altitude\nA,-33:30:00,70 15.0 W,400",
        "name,latitude,longitude,altitude\nA,33d30m00s S,-70 15 00,400",
        "name,latitude (°S),longitude (deg W),altitude,elevation\nA,33.5,70.25,400,9",
        ",name,lat,lon,alt,elevation (deg)\n0,A,-33.5,-70.25,400,5",
        "# name, lat, lon, alt, mask\nname,lat,lon,alt\n#Old,1,2,3\nA,-33.5,-70.25,400\n#",
        "siteName,latitudeDeg,longitudeDeg,altitudeMeters\nA,-33.5,-70.25,400",
    ],
)
def test_site_lists(read, text):
    assert [place(row) for row in read(Site, text)] == [SOUTH]


def test_signs_under_a_degree_masks_and_numbered_names(read):
    (row,) = read(Site, "name,lat,lon,alt,Min Elevation\n#1,-0 30,0:30 E,0,5")
    assert (*place(row), degrees(row["mask"])) == pytest.approx(("#1", -0.5, 0.5, 0, 5))
    row = read_parameters(Site, {"name": "A", "latitude": "33°30' S", "longitude": "70.25 W"})
    assert place(row | {"altitude": 400}) == SOUTH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon\n0.6,2.1", r"head the column `latitude \(deg\)` or `latitude \(rad\)`"),
        ("lat,lon\n70 W,33 S", "columns swapped"),
        ("lat,lon\n-33 S,70 W", "side twice"),
        ("lat,lon\n33 75 S,70 W", "under 60"),
        ("lat,ns,lon\n33,S,70", "'ns' holds hemispheres"),
        ("lat_deg,lat_min,lon\n33,30,70", "part of an angle"),
        ("lat,lon,height,elevation\n33,70,1,2", "two columns stand for 'altitude'"),
        ("lat,lon\n#N/A,70", "line 2: latitude: cannot read"),
        ("lat,lon\n" + "10,20\n" * 500_001, "1,000,000 values, which is 500,000 rows"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_in_doubt_is_refused_with_its_edit(read, text, message):
    with pytest.raises(InputError, match=message):
        read(Site, text)


def test_a_workbook(tmp_path):
    book, file = openpyxl.Workbook(), {"file": tmp_path / "t.xlsx"}
    book.active.append(["Read me"])
    for title, altitude in ("Now", 400), ("Old", 0):
        sheet = book.create_sheet(title)
        for row in ["Our stations"], [], ["Name", "Lat", "Lon", "Alt"]:
            sheet.append(row)
        sheet.append(["A", -33.5, "70.25 W", altitude])
    book.save(file["file"])
    assert place(*read_value(list[Site], file | {"sheet": "Now"}, "")) == SOUTH
    with pytest.raises(InputError, match="the sheets Now, Old could each be meant"):
        read_value(list[Site], file, "")
    book["Now"]["B4"], book["Now"]["C4"], book["Now"]["D4"] = "33,5 S", "70,25 W", 1.234
    book.save(file["file"])
    with pytest.raises(InputError, match="cannot tell the decimal mark"):
        read_value(list[Site], file | {"sheet": "Now"}, "")
    book["Now"]["D4"] = "=200*2"
    book.save(file["file"])
    with pytest.raises(InputError, match="formula in Now!D4 has no value"):
        read_value(list[Site], file, "")


@pytest.mark.parametrize(
    "text",
    [
        "SOC,OCV (V)\n0,3.0\n0.5,3.7\n1,4.2",
        "# SoC,OCV [V]\n-0.05,2.6\n1e-17,3.0\n0.5,3.7\n1.0000000000000002,4.2\n1.04,4.26",
        "State of charge,voltage\n100,4200\n50,3700\n0,3000",
        ",soc [-],voltage\n0,0,3.0\n1,0.5,3.7\n2,1,4.2",
    ],
)
def test_cell_curves(read, text):
    pack = Pack(series=1, parallel=1, ocv=read(OcvPoint, text))
    assert [*pack.socs, *pack.voltages] == pytest.approx([0, 0.5, 1, 3, 3.7, 4.2])


@pytest.mark.parametrize(("shown_as", "half"), [("0%", 0.5), ("0.0%_)", 0.5), (r"0\%", 50)])
def test_a_cell_that_is_shown_in_per_cent(tmp_path, shown_as, half):
    book = openpyxl.Workbook()
    book.active.append(["soc (%)", "voltage"])
    book.active.append([half, 3.7])
    book.active["A2"].number_format = shown_as
    book.save(tmp_path / "t.xlsx")
    assert read_value(list[OcvPoint], {"file": tmp_path / "t.xlsx"}, "")[0]["soc"] == 0.5


@pytest.mark.parametrize("header", ["sink_degC", "sink\n°C", "SINK (DEGC)"])
def test_a_column_in_celsius(read, header):
    class Radiator(Group):
        sink: float = param("K")

    assert read(Radiator, f"{header}\n20") == [{"sink": 293.15}]


def test_a_curve_may_be_flat_in_parts(read):
    rows = read(OcvPoint, "soc %,v\n0,3\n10,3\n40,3.3\n50,3.3\n90,3.6\n100,3.6")
    pack = Pack(series=1, parallel=1, ocv=rows)
    assert pack.at_rest(0.45).voltage == 3.3
    assert [pack.soc_at(v) for v in (2.9, 3.15, 3.3, 3.7)] == pytest.approx([0, 0.25, 0.5, 1])


def test_cad_products_give_the_tensor_of_the_masses():
    # A core of 1 kg m^2, and 1 kg at each of +-(1, 0.5, 0) m: the long axis is principal.
    tensor = read_value(Matrix, {"cad": "[[1.5, 1, 0], [1, 3, 0], [0, 0, 3.5]] kg m^2"}, "kg m^2")
    assert [2 * row.x + row.y for row in tensor] == [2, 1, 0]


def test_a_replay_reads_the_same_way_unless_it_is_told_si(tmp_path):
    (tmp_path / "t.csv").write_text(",elapsed,lat,lng,height_km\n0,0,33 30 S,100,1\n1,2.5,1,2,3")
    columns = payload(layout_of(GroundPoint))
    for si, longitude in (False, radians(100)), (True, 100):
        samples = read_samples(tmp_path / "t.csv", columns, si)
        assert list(samples.t_ns) == [0, 2.5e9]
        first = [words.view(float)[0] for words in samples.words.values()]
        assert first == pytest.approx([radians(-33.5), longitude, 1000])


def test_an_empty_cell_of_a_vector_is_named(read):
    class Nozzle(Group):
        position: Vector = param("m")

    with pytest.raises(InputError, match=r"line 3.*position_y: this cell is empty"):
        read(Nozzle, "position_x,position_y,position_z\n1,2,3\n1,,3")
