"""Turning directions into an antenna's own frame."""

import math

import numpy as np

from planner.arrays import FloatArray
from planner.compiled import inlined, kernel

_ZERO, _TINY, _QUARTER_DEG, _HALF_DEG = (np.float32(value) for value in (0, 1e-30, 90, 180))
# Abramowitz and Stegun 4.4.49: arctan(t) / t in powers of t squared, to 2e-8 on [0, 1]; here in degrees.
_ARCTAN_DEG = tuple(
    np.float32(math.degrees(coefficient))
    for coefficient in (
        0.0028662257,
        -0.0161657367,
        0.0429096138,
        -0.0752896400,
        0.1065626393,
        -0.1420889944,
        0.1999355085,
        -0.3333314528,
        1.0,
    )
)


@inlined
def _arctan2_deg(y: np.float32, x: np.float32) -> np.float32:
    """The C library's arctan2 cannot be vectorised, and would be most of what a sector costs."""
    t = min(abs(x), abs(y)) / max(abs(x), abs(y), _TINY)
    series = _ZERO
    for coefficient in _ARCTAN_DEG:
        series = series * (t * t) + coefficient
    angle = series * t
    angle = _QUARTER_DEG - angle if abs(y) > abs(x) else angle
    angle = _HALF_DEG - angle if x < 0 else angle
    return -angle if y < 0 else angle


@kernel
def _rotate(east: FloatArray, north: FloatArray, up: FloatArray, turn: FloatArray) -> tuple[FloatArray, FloatArray]:
    sin_azimuth, cos_azimuth, sin_tilt, cos_tilt = turn[0], turn[1], turn[2], turn[3]
    off_axis_deg, elevation_deg = np.empty_like(east), np.empty_like(east)
    for i in range(east.size):
        level = east[i] * sin_azimuth + north[i] * cos_azimuth
        right = east[i] * cos_azimuth - north[i] * sin_azimuth
        ahead = level * cos_tilt - up[i] * sin_tilt
        above = level * sin_tilt + up[i] * cos_tilt
        off_axis_deg[i] = _arctan2_deg(right, ahead)
        elevation_deg[i] = _arctan2_deg(above, np.sqrt(ahead * ahead + right * right))
    return off_axis_deg, elevation_deg


def antenna_angles_deg(
    east: FloatArray, north: FloatArray, up: FloatArray, azimuth_deg: float, tilt_deg: float
) -> tuple[FloatArray, FloatArray]:
    """Directions as a turned and tilted antenna sees them: clockwise of its boresight, and above its horizon.

    The tilt is a true rotation: the front goes down, the back goes up and the sides roll.
    """
    azimuth, tilt = math.radians(azimuth_deg % 360), math.radians(tilt_deg)
    turn = np.array([math.sin(azimuth), math.cos(azimuth), math.sin(tilt), math.cos(tilt)], np.float32)
    east, north, up = (np.ascontiguousarray(part, np.float32) for part in (east, north, up))
    return _rotate(east, north, up, turn)
