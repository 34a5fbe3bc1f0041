"""Merging, setting and removing keys, before any module reads them."""

import pytest

import fswsim
from fswsim.mission.reading.document import from_table, resolved
from tests.toys import Ramp, mission

BASE = """
format = 1
shared = { list = [1, 2, 3], tilt = { axis = [0, 0, 1], angle = "9 deg" } }
modules.body = { attitude = { roll = "1 deg", yaw = "2 deg" }, tilt = "$tilt", rows = [1, 2, 3] }
checks.roll.metric = "a"
"""


@pytest.fixture
def variant(tmp_path):
    (tmp_path / "base.toml").write_text(BASE)
    return lambda **keys: from_table(
        {"format": 1, "extends": "base.toml", **keys}, "variant", "variant", tmp_path
    )


def body(document):
    return resolved(document.table)[0]["modules"]["body"]


def test_setting_a_part_of_an_attitude_keeps_its_other_parts(variant):
    changed = body(variant().with_values({"body.attitude.roll": 0, "body.tilt.angle": 0}))
    assert changed["attitude"] == {"roll": 0, "yaw": "2 deg"}
    assert changed["tilt"] == {"axis": [0, 0, 1], "angle": 0}
    assert body(variant().with_values({"shared.tilt.angle": 0}))["tilt"] == changed["tilt"]


def test_a_whole_attitude_or_another_form_replaces_it(variant):
    changed = body(variant().with_values({"body.attitude": {"roll": 0}, "body.tilt.yaw": 0}))
    assert (changed["attitude"], changed["tilt"]) == ({"roll": 0}, {"yaw": 0})


def test_checks_that_are_named_like_angles_merge(variant):
    assert variant(checks={"yaw": {"metric": "b"}}).table["checks"].keys() == {"roll", "yaw"}


def test_entries_are_removed_by_their_numbers_in_the_base(variant):
    assert body(variant(remove=["body.rows[1]", "body.rows[2]"]))["rows"] == [3]


def test_an_entry_of_a_shared_list_can_be_set(variant):
    like = variant(modules={"body": {"rows": {"like": "$list"}}})
    assert body(like.with_values({"shared.list[2]": 5}))["rows"] == [1, 5, 3]


def test_the_other_entries_of_a_list_go_on_following_their_shared_values(variant):
    document = variant(shared={"x": 1}, modules={"body": {"rows": [0, "$x"]}})
    assert body(document.with_values({"body.rows[1]": 5, "shared.x": 7}))["rows"] == [5, 7]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"ramp.slope": [1], "ramp.slope[1].x": 1}, "there is no entry x"),
        ({"shared": 3}, "shared: expected a table"),
        ({"modules": 3, "seed": 1}, "modules: expected a table"),
        ({"tasks.main.rate": 10**400}, "a period must be between"),
        ({"ramp.slope": {"file": "~$open.xlsx"}}, "slope: expected a number"),
    ],
)
def test_an_odd_setting_is_refused_without_a_traceback(changes, cause):
    with pytest.raises(fswsim.InputError, match=cause):
        fswsim.Mission(mission(ramp=Ramp)).with_values(changes).check()
