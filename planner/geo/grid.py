"""The project's metric grid: an endless lattice of square pixels, and windows on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import ArrayLike

from planner.arrays import FloatArray
from planner.errors import InputError

WGS84 = "EPSG:4326"
GEOD = pyproj.Geod(ellps="WGS84")
# No land lies outside this range, so such values are spikes, untagged voids or the sea floor.
LAND_HEIGHTS_M = (-500.0, 9000.0)

Bounds = tuple[float, float, float, float]
"""West, south, east, north."""


@lru_cache(maxsize=64)
def transformer(source_crs: str, target_crs: str) -> pyproj.Transformer:
    """Converts x (or longitude) and y (or latitude), in that order."""
    return pyproj.Transformer.from_crs(source_crs, target_crs, always_xy=True)


@lru_cache(maxsize=64)
def parse_crs(text: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(f"'{text}' is no known coordinate system. Write it like EPSG:32632.") from None


def utm_crs(lats: Sequence[float], lons: Sequence[float]) -> str:
    """The UTM zone (UPS near the poles) at the centre of some points, which may straddle longitude 180."""
    offsets = [(lon - lons[0] + 180) % 360 - 180 for lon in lons]
    lon = lons[0] + (min(offsets) + max(offsets)) / 2
    lat = (min(lats) + max(lats)) / 2
    zone = int((lon + 180) % 360 // 6) + 1 if -80 <= lat <= 84 else 61
    return f"EPSG:{(32600 if lat >= 0 else 32700) + zone}"


@dataclass(frozen=True)
class Window:
    """A rectangle of pixels. Rows count southwards; the corner may be negative."""

    col: int
    row: int
    width: int
    height: int

    @classmethod
    def between(cls, col: int, row: int, end_col: int, end_row: int) -> "Window":
        return cls(col, row, max(end_col - col, 0), max(end_row - row, 0))

    @classmethod
    def around(cls, cols: ArrayLike, rows: ArrayLike) -> "Window":
        """The smallest window that holds these positions; whole numbers are pixel centres."""
        cols, rows = np.floor(np.add(cols, 0.5)), np.floor(np.add(rows, 0.5))
        return cls.between(int(cols.min()), int(rows.min()), int(cols.max()) + 1, int(rows.max()) + 1)

    @property
    def end_col(self) -> int:
        return self.col + self.width

    @property
    def end_row(self) -> int:
        return self.row + self.height

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def size(self) -> int:
        return self.width * self.height

    def padded(self, pixels: int) -> "Window":
        return Window(self.col - pixels, self.row - pixels, self.width + 2 * pixels, self.height + 2 * pixels)

    def __and__(self, other: "Window") -> "Window":
        col, row = max(self.col, other.col), max(self.row, other.row)
        return Window.between(col, row, min(self.end_col, other.end_col), min(self.end_row, other.end_row))

    def __or__(self, other: "Window") -> "Window":
        col, row = min(self.col, other.col), min(self.row, other.row)
        return Window.between(col, row, max(self.end_col, other.end_col), max(self.end_row, other.end_row))

    def relative_to(self, outer: "Window") -> "Window":
        return Window(self.col - outer.col, self.row - outer.row, self.width, self.height)

    def slices_in(self, outer: "Window") -> tuple[slice, slice]:
        """Where this window lies in an array that covers `outer`."""
        inner = self.relative_to(outer)
        return slice(inner.row, inner.end_row), slice(inner.col, inner.end_col)

    def tiles(self, width: int, height: int) -> Iterator["Window"]:
        """This window cut into tiles, row by row from its own corner."""
        for row in range(self.row, self.end_row, height):
            for col in range(self.col, self.end_col, width):
                yield Window(col, row, width, height) & self

    def blocks(self, size: int) -> Iterator["Window"]:
        """The lattice's own fixed blocks that this window touches, whole."""
        for row in range(self.row // size * size, self.end_row, size):
            for col in range(self.col // size * size, self.end_col, size):
                yield Window(col, row, size, size)

    def outline(self, points_per_side: int = 9) -> tuple[FloatArray, FloatArray]:
        """Columns and rows around the outer edge."""
        rising = np.linspace(0, 1, points_per_side)
        across = np.concatenate([rising, np.ones_like(rising), rising[::-1], np.zeros_like(rising)])
        down = np.roll(across, points_per_side)
        return self.col - 0.5 + across * self.width, self.row - 0.5 + down * self.height


@dataclass(frozen=True)
class Lattice:
    """North-up square pixels in a projected CRS. Pixel (0, 0) has its north-west corner at the origin."""

    crs: str
    resolution_m: float
    origin_x_m: float = 0.0
    origin_y_m: float = 0.0

    def to_pixel(self, lat: ArrayLike, lon: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """Column and row; whole numbers are pixel centres."""
        return self.xy_to_pixel(*transformer(WGS84, self.crs).transform(lon, lat))

    def to_lat_lon(self, col: ArrayLike, row: ArrayLike) -> tuple[FloatArray, FloatArray]:
        lon, lat = transformer(self.crs, WGS84).transform(*self.to_xy(col, row))
        return np.asarray(lat), np.asarray(lon)

    def xy_to_pixel(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[FloatArray, FloatArray]:
        col = (np.asarray(x_m, float) - self.origin_x_m) / self.resolution_m - 0.5
        row = (self.origin_y_m - np.asarray(y_m, float)) / self.resolution_m - 0.5
        return col, row

    def to_xy(self, col: ArrayLike, row: ArrayLike) -> tuple[FloatArray, FloatArray]:
        x_m = self.origin_x_m + (np.asarray(col, float) + 0.5) * self.resolution_m
        y_m = self.origin_y_m - (np.asarray(row, float) + 0.5) * self.resolution_m
        return x_m, y_m

    def transform(self, window: Window) -> Affine:
        west_m, north_m = self.to_xy(window.col - 0.5, window.row - 0.5)
        return Affine(self.resolution_m, 0, float(west_m), 0, -self.resolution_m, float(north_m))

    def ground_matrix(self, lat: float, lon: float) -> FloatArray:
        """Turns (columns, rows) near a point into true (east, north) metres.

        It carries the grid's convergence and scale, so bearings are true and distances are on the ground.
        """
        probe_m = 100.0
        lons, lats, _ = GEOD.fwd([lon] * 4, [lat] * 4, [90, 0, 270, 180], [probe_m] * 4)
        pixels = np.array(self.to_pixel(lats, lons))
        if not np.isfinite(pixels).all():
            raise InputError(f"{lat:g}, {lon:g} cannot be drawn in {self.crs}. Choose another area.crs.")
        return np.linalg.inv((pixels[:, :2] - pixels[:, 2:]) / (2 * probe_m))


@dataclass(frozen=True)
class Grid:
    """The part of a lattice that a map covers."""

    lattice: Lattice
    window: Window

    @classmethod
    def within(cls, lattice: Lattice, bounds: Sequence[float]) -> "Grid":
        """From the north-west corner of `bounds`, grown to whole pixels at the other two sides."""
        west, south, east, north = bounds
        resolution_m = lattice.resolution_m
        col, row = (round(float(value) + 0.5) for value in lattice.xy_to_pixel(west, north))
        width, height = (max(math.ceil(side / resolution_m - 1e-6), 1) for side in (east - west, north - south))
        return cls(lattice, Window(col, row, width, height))

    @property
    def crs(self) -> str:
        return self.lattice.crs

    @property
    def shape(self) -> tuple[int, int]:
        return self.window.shape

    @property
    def transform(self) -> Affine:
        return self.lattice.transform(self.window)

    @property
    def bounds(self) -> Bounds:
        west, north, size = self.transform.c, self.transform.f, self.lattice.resolution_m
        return west, north - size * self.window.height, west + size * self.window.width, north
