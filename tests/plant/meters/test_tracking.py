"""The true errors against a reference that is older than the truth."""

import pytest

from fswsim.testing import Bench

RATE = 0.01  # rad/s about z


def offset_after_a_second(phase):
    bench = Bench("TrueTrackingError", rate="1 Hz")
    level = {"yaw": "0 rad"}
    reference = {"q": level, "target": level, "rate": f"[0, 0, {RATE}] rad/s", "phase": phase}
    bench.step(truth={"q": level}, reference=reference)
    return bench.step(truth={"q": {"yaw": f"{RATE} rad"}}).offset


def test_a_body_that_follows_a_turning_reference_is_on_target():
    offset = offset_after_a_second("holding")
    assert (offset.angle, offset.to_target) == pytest.approx((0, 0), abs=1e-12)


def test_the_target_of_a_slew_stands_still():
    offset = offset_after_a_second("coasting")
    assert (offset.angle, offset.to_target) == pytest.approx((0, RATE), abs=1e-12)
