"""Shaded relief."""

import math

import numpy as np

from planner.arrays import FloatArray

_SUN_ALTITUDE = math.radians(45)
_EXAGGERATION = 1.6


def shade(ground_m: FloatArray, pixel_m: float) -> FloatArray:
    """Brightness from 0 to 1 under a sun in the north-west; level ground is light. NaN stays NaN."""
    if min(ground_m.shape) < 2:
        return ground_m * 0 + 0.9
    southward, eastward = (np.nan_to_num(slope) for slope in np.gradient(ground_m * _EXAGGERATION, pixel_m))
    facing = (eastward + southward) * (math.cos(_SUN_ALTITUDE) / math.sqrt(2))
    lit = (math.sin(_SUN_ALTITUDE) + facing) / np.sqrt(1 + eastward**2 + southward**2)
    brightness: FloatArray = np.clip(0.9 + 0.6 * (lit - math.sin(_SUN_ALTITUDE)), 0.2, 1) + ground_m * 0
    return brightness
