import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from planner import InputError, Profile
from planner.paths import ray_walk
from planner.paths.exact import trace
from planner.paths.geometry import NO_EDGE, Detail, Measure, Survey
from planner.paths.profile import sample_distances_m
from planner.paths.sweep import Sweep, Wedge

EVERYTHING = Detail.BULLINGTON | Detail.MAIN_EDGE | Detail.SIDE_EDGES | Detail.SMOOTH_EARTH


def sweep_all(ground_m, col, row, radius_m, to_ground, survey, surface_m=None, heights_m=(30, 1.5), pixels=700):
    box = (4, 4, ground_m.shape[1] - 4, ground_m.shape[0] - 4)
    sweep = Sweep(ground_m, surface_m, col, row, np.array(to_ground, float), *heights_m, radius_m, box, survey)
    wedges = [sweep.run(rays) for rays in sweep.wedges(pixels)]
    return Wedge(np.hstack([each.pixels for each in wedges]), np.hstack([each.measured for each in wedges]))


offsets = st.sampled_from([0, 0.5, -0.5, 0.25]) | st.floats(-0.5, 0.5)


@given(offsets, offsets, st.floats(10, 1500), st.floats(-1, 1), st.sampled_from([Detail.NONE, EVERYTHING]))
def test_every_pixel_in_range_gets_one_finite_value(across, down, radius_m, turn, detail):
    to_ground = 30 * np.array([[np.cos(turn), np.sin(turn)], [np.sin(turn), -np.cos(turn)]])
    ground_m = np.random.default_rng(1).uniform(0, 50, (81, 101)).astype("float32")
    found = sweep_all(ground_m, 50 + across, 40 + down, radius_m, to_ground, Survey(detail))
    counts = np.zeros(ground_m.shape, int)
    np.add.at(counts, (found.pixels[1], found.pixels[0]), 1)
    rows, cols = np.indices(ground_m.shape)
    distance_m = 30 * np.hypot(cols - 50 - across, rows - 40 - down)
    clear_cut = np.abs(distance_m - radius_m) > 1e-6
    assert np.array_equal(
        (counts[4:-4, 4:-4])[clear_cut[4:-4, 4:-4]], (distance_m < radius_m)[4:-4, 4:-4][clear_cut[4:-4, 4:-4]]
    )
    assert np.isfinite(found.measured).all()


@given(
    st.integers(0, 10**6), st.sampled_from([0, 3, 200]), st.sampled_from([(30, 1.5), (300, 20), (2, 2)]), st.booleans()
)
def test_on_a_ray_the_sweep_finds_what_a_search_of_every_point_finds(seed, roughness_m, heights_m, with_clutter):
    """Pixels due east of the mast lie on their ray, so nothing but rounding may differ."""
    random = np.random.default_rng(seed)
    line_m = 500 + roughness_m * ndimage.gaussian_filter1d(random.normal(size=330), 3) + random.normal(size=330) / 50
    line_m = line_m.astype("float32")
    trees_m = (random.choice([0, 12], 330) * with_clutter).astype("float32")
    survey = Survey(EVERYTHING, clutter_heights=with_clutter)
    surface_m = np.tile(line_m + trees_m, (9, 1)) if with_clutter else None
    found = sweep_all(
        np.tile(line_m, (9, 1)), 4.0, 4.0, 32_000, [[100, 0], [0, -100]], survey, surface_m, heights_m, 10**5
    )
    for pixel in np.flatnonzero((found.pixels[1] == 4) & (found.pixels[0] > 4))[::7]:
        end = found.pixels[0, pixel] + 1
        profile = Profile(np.arange(end - 4) * 100.0, line_m[4:end], trees_m[4:end])
        exact = trace(profile, *heights_m, survey)
        for measure, value in zip(survey.measures, found.measured[:, pixel], strict=True):
            assert value == pytest.approx(exact[measure][0], rel=2e-3, abs=2e-3), (measure, end)


def test_the_kernels_constants_match_the_enums():
    assert tuple(Detail) == (ray_walk.BULLINGTON, ray_walk.MAIN_EDGE, ray_walk.SIDE_EDGES, ray_walk.SMOOTH_EARTH)
    names = "RISE BLOCKAGE ABOVE_MEAN BULLINGTON_EDGE MAIN BEFORE AFTER BETWEEN RATIO SMOOTH_EDGE SMOOTH_TX SMOOTH_RX"
    assert [getattr(ray_walk, name) for name in names.split()] == list(Measure)
    assert ray_walk.NO_EDGE == NO_EDGE


@given(st.floats(0.01, 5000))
def test_samples_run_from_end_to_end_about_a_step_apart(length_m):
    distance_m = sample_distances_m(length_m, 30)
    assert (distance_m[0], distance_m[-1]) == (0, length_m)
    assert min(15, length_m) <= np.diff(distance_m).min() + 1e-9
    assert np.diff(distance_m).max() <= 45 + 1e-9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0], [0]), "at least two"),
        (([0, 10, 10], [0, 0, 0]), "must increase.*point 3"),
        (([0, 10], [0, np.nan]), "ground_m has no value at point 2"),
        (([0, 10], np.ma.array([0, 1], mask=[1, 0])), "ground_m has no value at point 1"),
        (([0, 10], [0, 1, 2]), "one value for each"),
        (([0, 10], [0, 1], [0, -1]), "negative"),
    ],
)
def test_a_bad_profile_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Profile(*arguments)
