"""One-line mistakes in the physics and the flight logic, each with a test that should catch it.

Usage: python benchmarks/mutations.py [WORD ...], for the mutations whose file has a word in its
path, or all. It works on a temporary copy, and fails if a mutation survives.
"""

import compileall
import multiprocessing
import os
import shutil
import sys
import tempfile
from pathlib import Path
from py_compile import PycInvalidationMode

import pytest

ROOT = Path(__file__).parent.parent
COPIED = "scheduler", "fsw", "plant", "fswsim", "missions", "validation", "benchmarks", "tests"
IMPORTED_ONCE = ["numba", "pandas", "pyarrow.parquet", "pytest", "scipy.signal", "scipy.stats"]

CENTRAL_BODY = "tests/plant/environment/test_central_body.py"
CLOSED_LOOP = "tests/fsw/thrusters/test_closed_loop.py"
DIRECTIONS = "tests/fsw/navigation/test_directions.py"
ENVIRONMENT = "tests/plant/environment/test_environment.py"
GROUND = "tests/plant/ground/test_ground.py"
HARMONICS = "tests/plant/dynamics/test_harmonics.py"
HINGES = "tests/plant/dynamics/test_hinges.py"
HUB = "tests/plant/dynamics/test_hub.py"
IMBALANCE = "tests/plant/dynamics/test_imbalance.py"
MODES = "tests/plant/dynamics/test_modes_and_slosh.py"
MSIS = "tests/plant/environment/test_msis.py"
NAVIGATION = "tests/fsw/navigation/test_navigation.py"
SHAPE = "tests/plant/disturbances/test_shape.py"
SIGNALS = "tests/fsw/signals/test_signals.py"
SMALL_SENSORS = "tests/plant/sensors/test_small_sensors.py"
TARGETS = "tests/fsw/attitude/test_targets.py"
UNLOADING = "tests/fsw/thrusters/test_unloading.py"

# For each file: the text, what it becomes, and the test.
MUTATIONS = {
    "plant/dynamics/gravity.py": [
        (
            "_tide(r, -self.sky.moon_at(t))",
            "_tide(r, self.sky.moon_at(t))",
            f"{CENTRAL_BODY}::test_about_the_moon_the_earth_and_the_sun_pull_as_de421_has_them",
        ),
        (
            "self.sky.pole if self.sky.valid else INERTIAL_Z",
            "INERTIAL_Z",
            f"{NAVIGATION}::test_the_propagator_coasts_from_a_start_under_the_pole_of_date",
        ),
    ],
    "plant/dynamics/harmonics.py": [
        (
            "sum_s * last_c - sum_c * last_s",
            "sum_s * last_c + sum_c * last_s",
            f"{HARMONICS}::test_it_is_the_gradient_of_scipys_potential_even_on_the_poles",
        ),
    ],
    "plant/environment/msis.py": [
        (
            "(1.0 - FLATTENING * up.z * up.z)",
            "1.0",
            f"{MSIS}::test_a_storm_from_a_file_is_within_3_percent_of_pymsis",
        ),
        (
            "(self.start + t) / DAY",
            "t / DAY",
            f"{MSIS}::test_a_storm_from_a_file_is_within_3_percent_of_pymsis",
        ),
        (
            "self.sky.pole.cross(r)",
            "r.cross(self.sky.pole)",
            f"{MSIS}::test_the_cubesat_comes_down_as_the_mean_density_says",
        ),
    ],
    "plant/environment/sky.py": [
        (
            "sun + moon, EARTH_RADIUS",
            "sun + moon, MOON_RADIUS",
            f"{CENTRAL_BODY}::test_the_earth_eclipses_the_lunar_orbiter_on_31_december_2028",
        ),
        (
            "4.0 * (whole - 2.0 * half)",
            "2.0 * (whole - 2.0 * half)",
            f"{ENVIRONMENT}::test_a_reader_carries_the_moon_on_for_an_hour",
        ),
    ],
    "plant/environment/rotation.py": [
        (
            "-y * erfa.DAS2R, -x *",
            "-x * erfa.DAS2R, -y *",
            f"{CENTRAL_BODY}::test_an_iers_file_turns_the_earth_as_erfa_does_across_a_leap_second",
        ),
    ],
    "plant/environment/albedo.py": [
        (
            "max(0.0, g @ sun)",
            "max(0.0, up @ sun)",
            f"{SMALL_SENSORS}::test_albedo_on_a_tilted_diode_is_the_sum_over_the_ground",
        ),
    ],
    "plant/dynamics/parts/hinges.py": [
        (
            "base * turn,",
            "turn * base,",
            f"{HINGES}::test_a_driven_chain_with_products_of_inertia_balances",
        ),
        (
            "(moving[j, _U_DOT] - free)",
            "moving[j, _U_DOT]",
            f"{HINGES}::test_a_driven_chain_with_products_of_inertia_balances",
        ),
        (
            "clipped(drag, -abs(push), abs(push))",
            "drag",
            f"{HINGES}::test_a_stops_damper_gives_no_more_than_its_spring",
        ),
        (
            "True, -u / self.response_time",
            "True, 0.0",
            f"{HINGES}::test_a_lock_brakes_a_moving_hinge_with_its_time_constant",
        ),
        (
            "w_dot + each(row_vector, pivots, j, 12)",
            "w_dot",
            f"{HUB}::test_sensors_on_a_mount_agree_with_the_path_of_their_place",
        ),
    ],
    "plant/dynamics/parts/slosh.py": [
        ("k - length * (d_dot @ d_dot) * d", "k", f"{MODES}::test_modes_and_slosh_balance"),
        (
            "pivot.k + self.relative",
            "pivot.k",
            f"{MODES}::test_the_frame_of_a_sloshing_mass_accelerates_by_hookes_law",
        ),
    ],
    "plant/dynamics/parts/modes.py": [
        ("+ w.cross(L0u)", "- w.cross(L0u)", f"{MODES}::test_modes_and_slosh_balance"),
        ("2.0 * self.zeta", "self.zeta", f"{MODES}::test_a_mode_rings_down_by_its_damping_ratio"),
        (
            "R @ mode.rotation",
            "R.T @ mode.rotation",
            f"{MODES}::test_a_mounting_turns_a_modes_momentum_into_body_axes",
        ),
    ],
    "plant/actuators/imbalance.py": [
        (
            "gs, self.dynamic_phase[j]",
            "gs, -self.dynamic_phase[j]",
            f"{IMBALANCE}::test_a_wheels_dynamic_imbalance_leads_its_static_one_by_the_phase",
        ),
        (
            "q.rotate(forces.sum())",
            "q.unrotate(forces.sum())",
            f"{IMBALANCE}::test_the_force_of_cmg_imbalance_turns_with_the_body",
        ),
        (
            "self.position - self.centre_of_mass",
            "self.position",
            f"{IMBALANCE}::test_cmg_imbalance_is_what_a_hinged_rotor_gives",
        ),
    ],
    "plant/sensors/accelerometer.py": [
        (
            "walk / sqrt(dt)",
            "walk * sqrt(dt)",
            f"{SMALL_SENSORS}::test_an_accelerometers_noise_is_its_density_times_the_root_of_its_rate",
        ),
        (
            "self.true_mounting().unrotate(f)",
            "self.mounting.unrotate(f)",
            f"{SMALL_SENSORS}::test_a_misaligned_accelerometer_sees_the_force_turned_back",
        ),
        (
            "r -= self.centre_of_mass",
            "r += self.centre_of_mass",
            f"{HUB}::test_one_key_moves_the_centre_of_mass_for_all",
        ),
    ],
    "plant/sensors/photodiodes.py": [
        (
            "q.unrotate(self.orbit.position)",
            "self.orbit.position",
            f"{SMALL_SENSORS}::test_albedo_lights_the_diode_that_faces_the_earth_on_a_turned_body",
        ),
    ],
    "plant/sensors/optical.py": [
        (
            "moon.angle_to(-r) > limb",
            "moon.angle_to(r) > limb",
            f"{SMALL_SENSORS}::test_the_moon_blinds_a_tracker",
        ),
        (
            "self.mounting.rotate(nadir.unit())",
            "nadir.unit()",
            f"{SMALL_SENSORS}::test_a_horizon_sensor_reads_in_body_axes_in_any_mounting",
        ),
    ],
    "plant/disturbances/shape.py": [
        (
            "q.rotate(force)",
            "force",
            f"{SHAPE}::test_a_turned_box_is_dragged_along_the_flow_by_the_area_that_it_shows",
        ),
        (
            "q.unrotate(air.velocity)",
            "q.rotate(air.velocity)",
            f"{SHAPE}::test_a_turned_box_is_dragged_along_the_flow_by_the_area_that_it_shows",
        ),
        (
            "torque - self.centre_of_mass",
            "torque + self.centre_of_mass",
            f"{SHAPE}::test_a_box_feels_what_its_six_panels_feel",
        ),
    ],
    "plant/ground/stations.py": [
        (
            "- EARTH_RATE * INERTIAL_Z",
            "+ EARTH_RATE * INERTIAL_Z",
            f"{GROUND}::test_a_pass_of_seconds_between_two_ticks_is_found",
        ),
        (
            "f_dot if f > 0 else -f_dot",
            "f_dot",
            f"{GROUND}::test_a_pass_of_seconds_between_two_ticks_is_found",
        ),
        (
            "(visible == seen and distance < nearest)",
            "distance < nearest",
            f"{GROUND}::test_a_station_in_contact_is_preferred_to_a_nearer_one_behind_its_mask",
        ),
    ],
    "fsw/attitude/sun_safe.py": [
        (
            "rotation(rate * dt).unrotate",
            "rotation(rate * dt).rotate",
            f"{TARGETS}::test_sun_safe_carries_a_reading_on_by_the_gyro",
        ),
        (
            "rate * (t - sun.time)",
            "rate * (sun.time - t)",
            f"{TARGETS}::test_sun_safe_allows_for_a_readings_age",
        ),
        (
            "self.spin_rate * self.direction",
            "-self.spin_rate * self.direction",
            f"{TARGETS}::test_sun_safe_spins_right_handed_about_the_sun_line",
        ),
    ],
    "fsw/attitude/targets.py": [
        (
            "t - self.other.time",
            "0.0",
            f"{TARGETS}::test_the_other_spacecraft_is_carried_on_by_its_estimates_age",
        ),
        (
            "(v - 3.0 * (r @ v)",
            "(v + 3.0 * (r @ v)",
            f"{TARGETS}::test_two_targets_are_met_and_the_rates_are_the_derivatives",
        ),
    ],
    "fsw/attitude/keep_out.py": [
        (
            "level + hypot(A, B)",
            "hypot(A, B)",
            f"{TARGETS}::test_no_slew_enters_the_cone_and_each_ends_at_its_goal",
        ),
        (
            "atan2(B, A) % tau",
            "atan2(-B, A) % tau",
            f"{TARGETS}::test_no_slew_enters_the_cone_and_each_ends_at_its_goal",
        ),
        (
            "self.moved_out(goal.q), ZERO",
            "self.moved_out(goal.q), goal.rate",
            f"{TARGETS}::test_a_goal_that_is_held_off_does_not_pass_on_its_rate_towards_the_sun",
        ),
    ],
    "fsw/thrusters/closed_loop.py": [
        (
            "r.cross(v) / (r @ r)",
            "v.cross(r) / (r @ r)",
            f"{CLOSED_LOOP}::test_a_burn_in_hill_axes_turns_with_the_orbit",
        ),
    ],
    "fsw/thrusters/manoeuvres.py": [
        (
            "self.duration(delta_v.norm()) / 2",
            "0.0",
            f"{CLOSED_LOOP}::test_a_lambert_transfer_meets_another_orbit",
        ),
        (
            "+ pi / n",
            "+ tau / n",
            f"{CLOSED_LOOP}::test_the_two_burns_of_a_raise_are_half_an_orbit_apart",
        ),
    ],
    "fsw/thrusters/unloading.py": [
        (
            "momentum - self.target",
            "momentum + self.target",
            f"{UNLOADING}::test_a_kick_brings_the_momentum_to_its_target",
        ),
    ],
    "fsw/signals/filters.py": [
        (
            "tan(pi * self.frequency * period)",
            "(pi * self.frequency * period)",
            f"{SIGNALS}::test_a_chain_of_filters_is_scipys",
        ),
    ],
    "fsw/navigation/attitude.py": [
        (
            "before.cross(now)",
            "now.cross(before)",
            f"{DIRECTIONS}::test_the_filter_follows_a_rate_that_changes_its_axis",
        ),
        (
            "sensor.time - orbit.time",
            "0.0",
            f"{DIRECTIONS}::test_the_filter_carries_an_old_orbit_on_to_a_horizon_reading",
        ),
    ],
}


def _pytest(copy: Path, tests: list[str]) -> None:
    os.chdir(copy)
    with open("pytest.log", "w") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
    sys.exit(pytest.main(["-x", "-q", "--tb=short", *tests]))


def passes(copy: Path, tests: list[str]) -> bool:
    """In a process of its own, which imports the copy as it stands."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(IMPORTED_ONCE)
    process = context.Process(target=_pytest, args=(copy, tests))
    process.start()
    process.join()
    if process.exitcode not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"pytest could not run {tests}:\n{(copy / 'pytest.log').read_text()}")
    return process.exitcode == pytest.ExitCode.OK


def survives(copy: Path, file: str, old: str, new: str, test: str) -> bool:
    source = (copy / file).read_text("utf-8")
    if source.count(old) != 1:
        sys.exit(f"{file} has '{old}' {source.count(old)} times, and must have it once")
    (copy / file).write_text(source.replace(old, new), "utf-8")
    survived = passes(copy, [test])
    (copy / file).write_text(source, "utf-8")
    print(f"{'SURVIVED' if survived else 'killed':8}  {file}: {old}  ->  {new}", flush=True)
    return survived


def main(words: list[str]) -> int:
    files = [file for file in MUTATIONS if not words or any(word in file for word in words)]
    chosen = [(file, *mutation) for file in files for mutation in MUTATIONS[file]]
    if not chosen:
        sys.exit(f"no mutated file has any of {words} in its path")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in COPIED:
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        # By hash, since a changed sign leaves a file's size as it was, and perhaps its time.
        compileall.compile_dir(copy, quiet=2, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
        if not passes(copy, sorted({test for *_, test in chosen})):
            sys.exit(f"the tests fail without a mutation:\n{(copy / 'pytest.log').read_text()}")
        survivors = sum(survives(copy, *mutation) for mutation in chosen)
    print(f"{len(chosen)} made, {len(chosen) - survivors} killed, {survivors} survived")
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
