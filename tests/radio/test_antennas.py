import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import planner
from planner.radio.pointing import antenna_angles_deg


def gain_dbi(antenna, bearing_deg, elevation_deg, azimuth_deg=0, tilt_deg=0):
    bearing, elevation = np.radians([bearing_deg]), np.radians([elevation_deg])
    direction = np.sin(bearing) * np.cos(elevation), np.cos(bearing) * np.cos(elevation), np.sin(elevation)
    return float(antenna.pattern_dbi(*antenna_angles_deg(*direction, azimuth_deg, tilt_deg))[0])


@given(st.floats(-360, 360), st.floats(-90, 90))
def test_angles_agree_with_an_independent_rotation(azimuth_deg, tilt_deg):
    directions = np.random.default_rng(0).normal(size=(200, 3))
    mount = Rotation.from_euler("ZX", [-azimuth_deg, -tilt_deg], degrees=True)
    right, ahead, above = mount.inv().apply(directions).T
    off_axis_deg, elevation_deg = antenna_angles_deg(*directions.T, azimuth_deg, tilt_deg)
    assert np.abs((off_axis_deg - np.degrees(np.arctan2(right, ahead)) + 180) % 360 - 180).max() < 2e-3
    assert elevation_deg == pytest.approx(np.degrees(np.arctan2(above, np.hypot(right, ahead))), abs=2e-4)


def test_a_sector_has_its_stated_figures():
    panel = planner.antenna(
        "sector", gain_dbi=18, horizontal_beamwidth_deg=90, vertical_beamwidth_deg=6, front_to_back_db=30
    )
    expected = {(120, 0): 18, (165, 0): 15, (75, 0): 15, (120, 3): 15, (120, -3): 15, (300, 0): -12, (120, -40): -2}
    assert {key: gain_dbi(panel, *key, azimuth_deg=120) for key in expected} == pytest.approx(expected, abs=1e-3)


def test_mechanical_tilt_lowers_the_front_lifts_the_back_and_leaves_the_sides():
    omni = planner.antenna("omni", gain_dbi=10)
    for bearing_deg, peak_deg in ((40, -8), (220, 8), (130, 0), (310, 0)):
        assert gain_dbi(omni, bearing_deg, peak_deg, azimuth_deg=40, tilt_deg=8) == pytest.approx(10, abs=1e-4)


def test_electrical_tilt_is_applied_once_at_every_bearing():
    omni = planner.antenna("omni", gain_dbi=10, electrical_tilt_deg=6, vertical_beamwidth_deg=6)
    for bearing_deg in (0, 90, 180):
        assert [gain_dbi(omni, bearing_deg, each) for each in (0, -6, -12)] == pytest.approx([-2, 10, -2], abs=1e-3)
    assert gain_dbi(omni, 0, -10, tilt_deg=4) == pytest.approx(10, abs=1e-4)


def test_isotropic():
    assert {gain_dbi(planner.antenna("isotropic"), *way, 33, 9) for way in ((0, 0), (200, -90), (77, 45))} == {0}


def test_a_gain_in_dbd_is_not_taken_for_dbi():
    with pytest.raises(planner.InputError, match=r"add 2\.15 dB"):
        planner.antenna("sector", gain_dbd=15)
