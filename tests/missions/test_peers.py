import pytest


def test_peer_wheels_flies_the_orbit_that_basilisk_does(flown):
    """The position is what benchmarks/basilisk_wheels.py prints for 600 s."""
    run = flown("peer-wheels")
    position = run["orbit"].filter(like="position").iloc[-1].to_numpy()
    assert position == pytest.approx([5584370.206, 2982676.603, 2982099.311], abs=0.05)
    assert run.passed
