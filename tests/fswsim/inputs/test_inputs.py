import json
import tomllib
from datetime import UTC, datetime

import jsonschema
import pytest

import fswsim
from fsw.maths import Vector
from fswsim.api.mission import plan_of
from fswsim.inputs.dates import read_date
from fswsim.mission.reading.document import bundled
from fswsim.mission.reading.values import read_value
from scheduler import Group, InputError, param


class Site(Group):
    name: str = param()
    latitude: float = param("rad", le=1.6)
    height: float = param("m", default=0.0)
    opens: datetime | None = param(default=None)
    offset: Vector = param("m", default=(0, 0, 0))


PLAIN = "name,latitude (deg),height\n{},35.5,1200.5\nB,-10,\n"


@pytest.fixture
def sites(tmp_path):
    def sites(text, encoding="utf-8"):
        path = tmp_path / "été 2026" / "my sites.csv"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return read_value(list[Site], {"file": path}, "")

    return sites


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((e, "Tromsø 東京") for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(("cp1252", name) for name in ("Tromsø", "São José", "Évora", "Zürich – 5°")),
        *(("shift_jis", name) for name in ("東京", "つくば", "内之浦", "種子島センター")),
    ],
)
def test_encodings(sites, encoding, name):
    assert sites(PLAIN.format(name).replace("\n", "\r\n"), encoding) == sites(PLAIN.format(name))


@pytest.mark.parametrize(
    "text",
    [
        "name;latitude (deg);height\nA;35,5;1200,5\nB;-10;\n",
        "NAME,LATITUDE (DEG),HEIGHT (KM)\nA,35.5,1.2005\nB,-10,\n",
        "name;latitude;height\n-;deg;m\nA;３５,５;1\xa0200,5\nB;-10;\n",
        "NAME,LATITUDE,HEIGHT\n,[degrees],mm\nA,35.5,1200500\nB,-10,\n",
        "name,latitude,height\n,(deg),m^2/(m)\nA,35.5,1200.5\nB,-10,\n",
        "sep=;\nname;latitude (deg);height\nA;35,5;1.200,5\nB;-10\n",
        "name\tlatitude [°]\theight\nA\t35.5\t1,200.5\nB\t−10\t\n",
        'name,latitude_deg,height (km)\nA,"35,5","1,2005"\nB,-10,\n',
        "Sites, by name\n,,\nNAME , Latitude (deg),Height,\n\nA, 35.5°, 1200.5 m,\n,,\nB,-10,,\n\n",
    ],
)
def test_tables_as_spreadsheets_save_them(sites, text):
    assert sites(text) == sites(PLAIN.format("A"))


def test_a_column_of_remarks_is_left_out_with_a_notice(sites, caplog):
    assert sites("name,latitude,remarks\nA,0,cloudy\n") == [{"name": "A", "latitude": 0}]
    assert "'remarks' is not used" in caplog.text


def test_a_dash_is_a_minus_and_remarks_set_no_decimal_mark(sites):
    assert sites("name;latitude;height (km);rev\nA;0;–1,420;1.0\n")[0]["height"] == -1420


def test_text_stays_text_and_a_vector_may_be_spread(sites):
    text = "name;latitude (deg);offset_x;Offset Y;offset_z (km)\n1,5;0;1,5;2;3\n"
    assert sites(text) == [{"name": "1,5", "latitude": 0, "offset": (1.5, 2, 3000)}]


def test_a_vector_in_one_cell_takes_the_unit_of_its_column(sites):
    rows = sites("name;latitude;offset (km)\nA;0;[1, 2, 3]\nB;0;[1, 2, 3] m\n")
    assert [row["offset"] for row in rows] == [(1000, 2000, 3000), (1, 2, 3)]


def test_the_points_of_a_date_are_no_decimal_marks(sites):
    assert sites("name;latitude;height (km);opens\nA;0;1,420;20.03.2026\n")[0]["height"] == 1420


def test_a_header_that_only_starts_a_key_is_read_with_a_notice(sites, caplog):
    with caplog.at_level("INFO", "fswsim.inputs"):
        sites("name,latitude,hei\nA,0,1\n")
    assert "'hei' is read as height" in caplog.text


def test_one_date_settles_the_order_of_the_others(sites):
    rows = sites("name,latitude,opens\nA,0,01/02/2026\nB,0,25/02/2026 6:30 PM\n")
    expected = [datetime(2026, 2, 1, tzinfo=UTC), datetime(2026, 2, 25, 18, 30, tzinfo=UTC)]
    assert [row["opens"] for row in rows] == expected


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        (PLAIN.format("Москва"), "cp1251", "encoding of line 2 .* save it as UTF-8"),
        ("name\tlatitude\theight\nA\t0\t1,200\n", "utf-8", "line 2: height: .* decimal mark"),
        ("name;latitude;height\nA;0;1.200\n", "utf-8", "line 2: height: .* decimal mark"),
        ("name;latitude;height\nA;0;1.5\nB;0;2,5", "utf-8", "decimal mark"),
        ("name,latitude (deg)\nA,35,5\n", "utf-8", "line 2: '5' is under no header"),
        ("name,latitude\nA,0.6\n", "utf-8", r"line 2: latitude: .* head the column `latitude \("),
        ("name,latitude (deg)\n\nA,135\n", "utf-8", "line 3: latitude: must be at most"),
        ("name,latitude (deg)\nA,\n", "utf-8", "line 2: latitude: this key is missing"),
        ("name,latitude,hieght\nA,0,1\n", "utf-8", "did you mean 'height'"),
        ("name,latitude,Latitude\nA,0,1\n", "utf-8", "two columns"),
        ("name,latitude,opens\nA,0,01/02/2026\n", "utf-8", "day or its month first"),
        ("NAME,LATITUDE,HEIGHT (MM)\nA,0,1\n", "utf-8", "line 1: 'MM' could be mm or Mm"),
        ("name,latitude\nA,0\nTotal,0\n", "utf-8", "line 3: this row sums"),
        ('latitude,name\n0,"A\n0,B\n', "utf-8", "line 2: a quote is amiss"),
        ("name,latitude,height (m)\n,,km\nA,0,1\n", "utf-8", "both in m and in km"),
        ("name,latitude,height\nA,0,10³\n", "utf-8", "line 2: height: cannot read"),
        ("A,35.5\n", "utf-8", "no row of headers with name, latitude"),
        ("PK\x03\x04\0\0\x08\0\0\0\xff", "latin-1", "not a text file"),
    ],
)
def test_a_doubtful_table_is_refused_by_line(sites, text, encoding, message):
    with pytest.raises(InputError, match=message):
        sites(text, encoding)


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-20T14:30:00Z",
        "2026-03-20 14:30 UTC",
        "2026-03-20T23:30+09:00",
        "2026-03-20 23:30 UTC+9",
        "2026/3/20 14:30",
        "20.03.2026 14:30",
        "20. 3. 2026T14:30",
        "3/20/2026 2:30 PM",
        "20 Mar 2026 14:30",
        "March 20, 2026 14:30",
        "2026-079T14:30:00",
        "2026-079 14:30 UTC",
        "20 Mar 2026 14:30:00.000",
        "2026年3月20日 14:30",
    ],
)
def test_date_spellings(text):
    assert read_date(text) == datetime(2026, 3, 20, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "01/02/2026T14:30",
        "Sun 01/02/2026",
        "14:30 01.02.2026",
        "2026-03-20 14:30 CET+1",
        "2026-03-20T14-30-00",
        "03/04/2026",
        "20/03/26",
        "March 2026",
        "2026 Mar 20.5",
        "2026-03-20 9:00 CST",
        45000,
    ],
)
def test_a_doubtful_date_is_refused(text):
    with pytest.raises(InputError, match="write it like"):
        read_date(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "shift_jis"])
def test_a_mission_file_in_any_encoding(tmp_path, encoding):
    text = 'format = 1\r\nextends = "agile-slew"\r\nshared.cluster.skew = "54.7 °"\r\n'
    (tmp_path / "m.toml").write_bytes(text.encode(encoding))
    ours, base = (plan_of(fswsim.load(m)).resolved for m in (tmp_path / "m.toml", "agile-slew"))
    assert ours == base


BOMB = "".join(f"shared.a{n} = {[f'$a{n + 1}'] * 9}\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * 2**24, "larger than the limit"),
        ("x = " + "[" * 50 + "]" * 50, "nested more than"),
        ("x = " + "[" * 5000 + "]" * 5000, "nested more than"),
        (BOMB + 'shared.a12 = 1\nseed = "$a0"', "holds over"),
        ('shared.a = "$b"\nshared.b = "$a"\nseed = "$a"', "defined by itself"),
        ("duration = 10 s", "in quotes"),
        ("duration = “10 s”", "straight quotes"),
    ],
    ids=lambda value: value[:20],
)
def test_limits_and_slips_are_refused_at_once(tmp_path, text, message):
    (tmp_path / "m.toml").write_text(f"format = 1\n{text}", "utf-8")
    with pytest.raises(InputError, match=message):
        fswsim.load(tmp_path / "m.toml").check()


def test_a_chain_of_extends_has_a_limit(tmp_path):
    for link in range(30):
        (tmp_path / f"{link}.toml").write_text(f'format = 1\nextends = "{link + 1}.toml"')
    with pytest.raises(InputError, match="more than 16 deep"):
        fswsim.load(tmp_path / "0.toml")


def test_the_schema_accepts_every_bundled_mission_and_catches_a_slip(cli):
    validator = jsonschema.Draft202012Validator(schema := json.loads(cli("schema").stdout))
    validator.check_schema(schema)
    for path in bundled().values():
        validator.validate(
            json.loads(json.dumps(tomllib.loads(path.read_text("ascii")), default=str))
        )
    assert not validator.is_valid({"format": 1, "modules": {"m": {"type": "RigidBody", "mass": 1}}})
