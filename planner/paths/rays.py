"""Sharing a disc's pixels among rays, so that each pixel has exactly one.

Rays fan out through the four sides of a square around the mast: east, west, south, north. On each side they
have the slopes -1, ..., 1 in steps of 1 / `fineness`. A pixel belongs to the ray that passes nearest, which
is at most half a pixel off while `fineness` is at least the disc's radius in pixels.
"""

import math

import numpy as np
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.compiled import kernel

SIDES = 4


def ray_directions(side: int, places: range, fineness: int) -> FloatArray:
    """Each ray's (columns, rows) for one step towards its side; shape (2, rays)."""
    across = np.arange(places.start, places.stop) / fineness
    along = np.full_like(across, -1.0 if side % 2 else 1.0)
    return np.array([along, across] if side < 2 else [across, along])


@kernel
def assign_pixels(
    side: int,
    first_place: int,
    end_place: int,
    fineness: int,
    mast: tuple[float, float],
    to_ground: FloatArray,
    radius_m: float,
    reach: int,
    box: tuple[int, int, int, int],
) -> tuple[NDArray[np.int16], NDArray[np.int32]]:
    """The pixels of some rays, outwards along each, within the radius and `box` (col, row, end col, end row).

    Returns their (columns, rows), and where each ray's pixels start in that list.
    """
    axis = side // 2  # 0: the rays step through columns; 1: through rows
    sign = -1 if side % 2 else 1
    origin, side_origin = mast[axis], mast[1 - axis]
    east_along, north_along = to_ground[0, axis] * sign, to_ground[1, axis] * sign
    east_across, north_across = to_ground[0, 1 - axis], to_ground[1, 1 - axis]
    first = math.floor(origin) + 1 if sign > 0 else math.ceil(origin) - 1
    if side == 0:  # a mast exactly on a pixel's centre gives that pixel to this side
        first = math.ceil(origin)

    rays = end_place - first_place
    found = np.empty((rays, reach, 2), np.int16)
    counts = np.zeros(rays, np.uint32)
    for step in range(reach):
        major = first + sign * step
        if not box[axis] <= major < box[axis + 2]:
            continue
        along = (major - origin) * sign
        per_across = fineness / max(along, 1e-300)
        low = max(math.floor(side_origin + along * (first_place - 0.5) / fineness), box[1 - axis])
        high = min(math.ceil(side_origin + along * (end_place - 0.5) / fineness), box[3 - axis] - 1)
        for minor in range(low, high + 1):
            across = minor - side_origin
            east_m = east_along * along + east_across * across
            north_m = north_along * along + north_across * across
            on_side = abs(across) < along or (axis == 0 and abs(across) == along)
            if on_side and east_m * east_m + north_m * north_m <= radius_m * radius_m:
                place = int(across * per_across + (fineness + 0.5)) - fineness
                if first_place <= place < end_place:
                    ray = np.uint64(place - first_place)
                    found[ray, counts[ray], 0] = major
                    found[ray, counts[ray], 1] = minor
                    counts[ray] += 1

    starts = np.zeros(rays + 1, np.int32)
    starts[1:] = np.cumsum(counts)
    pixels = np.empty((2, starts[-1]), np.int16)
    for number in range(rays):
        majors, minors = pixels[axis, starts[number] :], pixels[1 - axis, starts[number] :]
        for k in range(counts[number]):
            majors[k], minors[k] = found[number, k, 0], found[number, k, 1]
    return pixels, starts


@kernel
def distances_m(pixels: NDArray[np.int16], mast: tuple[float, float], to_ground: FloatArray) -> FloatArray:
    """From the mast to each pixel, on the ground."""
    east_by_col, east_by_row = to_ground[0, 0], to_ground[0, 1]
    north_by_col, north_by_row = to_ground[1, 0], to_ground[1, 1]
    cols, rows, found_m = pixels[0], pixels[1], np.empty(pixels.shape[1])
    for i in range(found_m.size):
        across, down = cols[i] - mast[0], rows[i] - mast[1]
        east_m, north_m = east_by_col * across + east_by_row * down, north_by_col * across + north_by_row * down
        found_m[i] = math.sqrt(east_m * east_m + north_m * north_m)
    return found_m
