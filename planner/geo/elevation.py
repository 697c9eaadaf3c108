"""Ground heights in metres: units, voids and resampling."""

import dataclasses
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import Resampling
from rasterio.fill import fillnodata

from planner.arrays import BoolArray, FloatArray
from planner.errors import InputError
from planner.geo.grid import Lattice, Window, parse_crs
from planner.geo.mosaic import Mosaic, mosaics
from planner.geo.sources import Source, find_sources

# No land lies outside this range, so such values are spikes, untagged voids or the sea floor.
LAND_HEIGHTS_M = (-500.0, 9000.0)
# Larger gaps stay unknown: interpolation could hide a whole mountain.
MAX_VOID_DEPTH_M = 1500.0  # from the void's middle to the nearest height
MAX_VOID_LENGTH_PIXELS = 400

_US_FOOT_M = 1200 / 3937
_UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot", "international feet"), 0.3048),
    **dict.fromkeys(("us ft", "ftus", "foot us", "us survey foot", "us survey feet"), _US_FOOT_M),
    **dict.fromkeys(("km", "kilometre", "kilometres", "kilometer", "kilometers"), 1000.0),
    **dict.fromkeys(("dm", "decimetre", "decimetres", "decimeter", "decimeters"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 0.01),
}


class Ground(IntEnum):
    """Where a pixel's height came from."""

    MEASURED = 0
    FILLED = 1
    SEA = 2
    UNKNOWN = 3


class HeightUnitNeeded(InputError):
    """The file leaves the unit of its heights in doubt."""

    def __init__(self, path: Path, doubt: str) -> None:
        super().__init__(f'{path}: {doubt}. Are they feet or metres? Under [terrain], set height_unit = "ft" or "m".')
        self.path = path


class Elevation:
    """The project's elevation files as one surface."""

    def __init__(
        self,
        paths: Sequence[Path],
        *,
        crs: str | None = None,
        height_unit: str | None = None,
        missing_is_sea: bool = False,
    ) -> None:
        self.sources = [_in_metres(each, height_unit) for each in find_sources(paths, crs, "elevation_crs")]
        self.missing_is_sea = missing_is_sea
        self._mosaics = mosaics(self.sources)

    def is_near(self, lat: float, lon: float, distance_m: float) -> bool:
        return any(mosaic.is_near(lat, lon, distance_m) for mosaic in self._mosaics)

    def holds(self, lat: float, lon: float) -> bool:
        """Whether a point lies within one of the files."""
        return self.is_near(lat, lon, 0)

    def read(self, lattice: Lattice, window: Window, *, rough: bool = False) -> tuple[FloatArray, NDArray[np.uint8]]:
        """Heights (NaN where unknown) and the `Ground` of each pixel. `rough` is quick, and for display only."""
        heights_m = np.full(window.shape, np.nan, np.float32)
        origin = np.full(window.shape, Ground.UNKNOWN, np.uint8)
        for whole in self._mosaics:
            mosaic = whole.thinned(lattice.resolution_m) if rough else whole
            for piece in mosaic.pieces(lattice, window):
                place = piece.target.slices_in(window)
                if not origin[place].any():
                    continue
                method = Resampling.average if piece.coarser and not rough else Resampling.bilinear
                values_m, filled = _read_filled(mosaic, piece.source)
                found_m = mosaic.warp(values_m, piece, lattice, method)
                found = np.where(np.isnan(found_m), Ground.UNKNOWN, Ground.MEASURED).astype(np.uint8)
                if filled.any():
                    touched = mosaic.warp(filled.astype(np.float32), piece, lattice, method) > 0
                    found[touched & (found == Ground.MEASURED)] = Ground.FILLED
                better = found < origin[place]  # a later file's measurement beats an earlier one's void
                np.copyto(heights_m[place], found_m, where=better)
                np.copyto(origin[place], found, where=better)
        if self.missing_is_sea:
            missing = origin == Ground.UNKNOWN
            heights_m[missing] = 0
            origin[missing] = Ground.SEA
        return heights_m, origin


def _read_filled(mosaic: Mosaic, window: Window) -> tuple[FloatArray, BoolArray]:
    """Heights with the voids interpolated, and where they were. A void is a gap with land all round it."""
    heights_m, inside = mosaic.read(window, LAND_HEIGHTS_M)
    gaps = np.isnan(heights_m)
    if gaps.all() or not (gaps & inside).any():
        return heights_m, np.zeros(window.shape, bool)

    from scipy import ndimage  # slow to import, and most terrain has no voids

    # With this margin every void that touches the window is seen whole, so all windows agree on it.
    wider = window.padded(MAX_VOID_LENGTH_PIXELS + 1)
    heights_m, inside = mosaic.read(wider, LAND_HEIGHTS_M)
    labels, _ = ndimage.label(np.isnan(heights_m))
    boxes = ndimage.find_objects(labels)
    place = window.slices_in(wider)
    filled_m, voids = heights_m.copy(), np.zeros(wider.shape, bool)
    for label in np.unique(labels[place][gaps]):
        if any(side.stop - side.start > MAX_VOID_LENGTH_PIXELS for side in boxes[label - 1]):
            continue
        box = tuple(slice(side.start - 1, side.stop + 1) for side in boxes[label - 1])
        void = labels[box] == label
        depth_pixels = ndimage.distance_transform_edt(void).max()
        if inside[box][void].all() and depth_pixels <= max(MAX_VOID_DEPTH_M / mosaic.pixel_m, 1):
            around_m = heights_m[box]
            estimate_m = fillnodata(np.nan_to_num(around_m), ~np.isnan(around_m), max(void.shape))
            filled_m[box][void] = estimate_m[void]
            voids[box] |= void
    return filled_m[place], voids[place]


def _in_metres(source: Source, stated_unit: str | None) -> Source:
    unit_m = _declared_unit_m(source) or _UNITS_M.get(_unit_key(stated_unit or ""))
    if unit_m is None:
        crs = parse_crs(source.crs)
        if source.unit:
            doubt = f"gives its heights in '{source.unit}', which is no known unit"
        elif crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
            doubt = f"has map coordinates in {crs.axis_info[0].unit_name} and does not say what its heights are in"
        else:
            return source
        raise HeightUnitNeeded(source.path, doubt)
    return dataclasses.replace(source, scale=source.scale * unit_m, offset=source.offset * unit_m)


def _declared_unit_m(source: Source) -> float | None:
    vertical = [axis for axis in parse_crs(source.crs).axis_info if axis.direction == "up"]
    return _UNITS_M.get(_unit_key(source.unit), vertical[0].unit_conversion_factor if vertical else None)


def _unit_key(unit: str) -> str:
    return unit.lower().replace("_", " ").replace("-", " ")
