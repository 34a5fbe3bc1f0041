import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy.spatial.transform import Rotation

from fswsim import InputError
from tests.fswsim.report.reading import made_up

Q = ["q_w", "q_x", "q_y", "q_z"]


def test_other_columns_and_times_are_not_read(tmp_path):
    t = np.arange(1000.0)
    run = made_up(tmp_path, {"data": {"t": t, "wanted": 2 * t, "other": 3 * t}}, parts=10)
    for number, path in enumerate(sorted(tmp_path.glob("telemetry/data/*"))):
        content, group = bytearray(path.read_bytes()), pq.read_metadata(path).row_group(0)
        for column in map(group.column, range(group.num_columns)):
            if number not in (2, 3) or column.path_in_schema == "other":
                at, size = column.data_page_offset, column.total_compressed_size
                content[at : at + size] = b"\xff" * size
        path.write_bytes(content)
    frame = run.read("data", "wanted", start=250, stop="6 min")
    assert frame.wanted.tolist() == list(range(500, 721, 2))
    assert list(frame) == ["t", "t_ns", "wanted"]
    for spoilt in {"columns": "other", "start": 250, "stop": 360}, {"columns": "wanted"}:
        with pytest.raises(InputError, match="cannot read this telemetry"):
            run.read("data", **spoilt)


def test_a_topic_reads_as_pandas_reads_it(tour):
    for topic in "guidance", "mode", "events":
        assert tour[topic].equals(pd.read_parquet(tour.folder / "telemetry" / topic))
    assert tour.read("guidance", start="1 day").shape == (0, tour["guidance"].shape[1])


def test_units_are_converted_and_noted(tour):
    frame = tour.read("cmg", ["wheel_speed"], stop=0, units={"wheel_speed": "rpm", "t": "min"})
    assert frame.iloc[0, 2:].tolist() == pytest.approx([6000] * 4)
    assert frame.attrs["units"]["wheel_speed_3"] == "rpm"
    joined = tour.join("mode", "orbit.position", units={"orbit.position": "km"})
    assert joined["orbit.position_x"][0] == pytest.approx(6930)


def test_a_join_holds_the_latest_row_even_from_before_the_window(tour):
    joined = tour.join("attitude.rate", "mode.state", "sunlight.lit", start=1755, stop=2100)
    expected = tour.read("attitude", "rate", start=1755, stop=2100)
    for topic, column in ("mode", "state"), ("sunlight", "lit"):
        expected = pd.merge_asof(expected, tour[topic][["t_ns", column]], on="t_ns")
    assert joined.to_numpy().tolist() == expected.to_numpy().tolist()
    assert joined["mode.state"][0] == "imaging"


def test_a_join_invents_nothing_before_the_first_row(tmp_path):
    late = {"t": np.array([2.0, 4.0]), "x": [1.0, 2.0], "n": [1, 2], "on": [False, True]}
    run = made_up(tmp_path, {"a.fast": {"t": np.arange(6.0), "x": np.zeros(6)}, "a.late": late})
    joined = run.join("a.fast.x", "a.late", interpolate=True)
    assert joined.iloc[:2, 3:].isna().all(axis=None)
    assert joined["a.late.x"][2:].tolist() == [1, 1.5, 2, 2]
    assert joined["a.late.n"][2:].tolist() == [1, 1, 2, 2]
    assert joined["a.late.on"][2:].tolist() == [False, False, True, True]
    assert run.join("a.fast", "a.late", start=3, stop=3, interpolate=True)["a.late.x"][0] == 1.5


def test_an_interpolated_quaternion_turns_the_short_way(tmp_path):
    q = Rotation.from_euler("z", [[170], [190]], degrees=True).as_quat(True, scalar_first=True)
    slow = {"t": np.array([0.0, 2.0]), **dict(zip(Q, q.T, strict=True))}
    run = made_up(tmp_path, {"fast": {"t": np.arange(3.0), "x": np.zeros(3)}, "slow": slow})
    middle = run.join("fast", "slow.q", interpolate=True).iloc[1, 3:]
    assert middle.abs().tolist() == pytest.approx([0, 0, 0, 1])


def test_euler_angles_are_scipys_and_hold_at_ninety_degrees_of_pitch(tmp_path):
    locked = Rotation.from_euler("ZYX", [[40, 90, 10], [40, -90, 10]], degrees=True)
    turns = Rotation.concatenate([locked, Rotation.random(200, 0)])
    q = dict(zip(Q, turns.as_quat(scalar_first=True).T, strict=True))
    angles = made_up(tmp_path, {"attitude": {"t": np.arange(202.0), **q}}).euler_angles(unit="deg")
    found = angles[["yaw", "pitch", "roll"]].to_numpy(copy=True)
    assert found[2:] == pytest.approx(turns[2:].as_euler("ZYX", degrees=True))
    assert (Rotation.from_euler("ZYX", found, degrees=True) * turns.inv()).magnitude().max() < 1e-12
    assert angles.attrs["units"]["yaw"] == "deg"


def test_utc_counts_the_leap_second(tour):
    times = tour.utc([0, 3599.5, 3600.5, 3601, 7201])
    expected = ["23:00:00.0", "23:59:59.5", "23:59:59.5", "00:00:00.0", "01:00:00.0"]
    assert [f"{time:%H:%M:%S.%f}"[:10] for time in times] == expected
    assert tour.utc(60) == pd.Timestamp("2016-12-31 23:01Z")
    frame = tour.read("mode", start=600, units={"t": "h"})
    assert tour.utc(frame.t)[0] == tour.utc(frame.t_ns)[0] == tour.utc(600)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda run: run.read("cmg", "wheelspeed"), "did you mean 'wheel_speed'"),
        (lambda run: run.read("cmg", start="2 kg"), "start: 'kg' is the wrong kind of unit"),
        (lambda run: run.read("cmg", start=5, stop=4), "stop: the window ends at 4, before"),
        (lambda run: run.read("cmg", units={"wheel_speed": "Hz"}), "cannot be given in 'Hz'"),
        (lambda run: run.read("cmg", "t", units={"wheel_speed": "rpm"}), "was not asked for"),
        (lambda run: run.read("mode", units={"state": "%"}), "units.state: this is not a number"),
        (lambda run: run.join(), "name what to join"),
        (lambda run: run.euler_angles("attitude.rate"), "is not a quaternion"),
    ],
)
def test_a_bad_request_is_refused(tour, ask, cause):
    with pytest.raises(InputError, match=cause):
        ask(tour)


def test_utc_needs_an_epoch(tmp_path):
    with pytest.raises(InputError, match="none of its modules has an epoch"):
        made_up(tmp_path, {}).utc(0)
