"""The terrain along one path."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import FloatArray
from planner.errors import InputError

MAX_LENGTH_M = 20_000_000.0
OWN_SAMPLES = 3
_FLAT_STEP_M = 30.0


@dataclass(frozen=True, init=False, eq=False)
class Profile:
    """Ground heights from the transmitter (first) to the receiver (last). The spacing may be uneven."""

    distance_m: FloatArray
    ground_m: FloatArray
    """Above sea level."""
    clutter_height_m: FloatArray | None
    """Above the ground. The two ends' values are not used: the antennas stand there."""
    is_nominal: bool
    """Made by `flat`: it stands for a distance, and says nothing of real terrain."""

    def __init__(
        self,
        distance_m: ArrayLike,
        ground_m: ArrayLike,
        clutter_height_m: ArrayLike | None = None,
        *,
        is_nominal: bool = False,
    ) -> None:
        distances_m = _column("distance_m", distance_m)
        if distances_m.size < 2:
            raise InputError("A profile needs at least two points: the transmitter's and the receiver's.")
        backwards = np.flatnonzero(np.diff(distances_m) <= 0)
        if backwards.size:
            raise InputError(f"Profile distance_m must increase, and does not at point {backwards[0] + 2}.")
        clutter_m = None
        if clutter_height_m is not None:
            clutter_m = _column("clutter_height_m", clutter_height_m, distances_m.size)
            if clutter_m.min() < 0:
                raise InputError(f"Profile clutter_height_m is negative at point {clutter_m.argmin() + 1}.")
        object.__setattr__(self, "distance_m", distances_m - distances_m[0])
        object.__setattr__(self, "ground_m", _column("ground_m", ground_m, distances_m.size))
        object.__setattr__(self, "clutter_height_m", clutter_m)
        object.__setattr__(self, "is_nominal", is_nominal)

    @classmethod
    def flat(cls, length_m: float) -> "Profile":
        """Level ground at sea level. The Earth still curves."""
        if not 0 < length_m <= MAX_LENGTH_M:
            raise InputError(f"A path must be longer than 0 and at most 20000 km, not {length_m / 1000:g} km.")
        distance_m = sample_distances_m(length_m, _FLAT_STEP_M)
        return cls(distance_m, np.zeros_like(distance_m), is_nominal=True)

    @property
    def length_m(self) -> float:
        return float(self.distance_m[-1])


def sample_distances_m(length_m: float, step_m: float) -> FloatArray:
    """Where a path is sampled: every step from the transmitter, but the last three from the receiver.

    The samples next to a low receiver decide much of its loss. Fixing their distance from it keeps the
    loss from rippling with the path's length.
    """
    steps = length_m / step_m
    outward = np.arange(max(math.floor(steps - OWN_SAMPLES - 0.5), 0) + 1) * step_m
    own = length_m - np.arange(OWN_SAMPLES, 0, -1) * step_m
    return np.concatenate([outward, own[own > step_m / 2], [length_m]])


def _column(name: str, values: ArrayLike, size: int | None = None) -> FloatArray:
    try:
        column: FloatArray = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"Profile {name} must hold numbers.") from None
    if column.ndim != 1 or size not in (None, column.size):
        raise InputError(f"Profile {name} must be a list with one value for each distance.")
    unknown = np.flatnonzero(~np.isfinite(column))
    if unknown.size:
        raise InputError(f"Profile {name} has no value at point {unknown[0] + 1}.")
    return np.asarray(column)
