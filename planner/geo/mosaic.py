"""Joining files that share a pixel grid, and resampling them onto the project's lattice.

Tiles are joined before they are resampled, so that interpolation reaches across their seams.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from affine import Affine
from rasterio.crs import CRS
from rasterio.enums import Resampling
from rasterio.io import MemoryFile
from rasterio.vrt import WarpedVRT

from planner.arrays import BoolArray, FloatArray
from planner.geo.grid import GEOD, WGS84, Lattice, Window, parse_crs, transformer
from planner.geo.sources import Source, apply

_ALIGNED_PIXELS = 1e-3
_MAX_READ_PIXELS = 8_000_000
# GDAL's default of an eighth of a pixel would shift a 90 m model by up to 11 m.
_WARP_TOLERANCE_PIXELS = 0.001
# Below this ratio of pixel sizes, averaging would only add steps to the slopes.
_COARSER_RATIO = 1.4


@dataclass(frozen=True)
class Piece:
    """A part of the lattice, and the mosaic's pixels under it."""

    target: Window
    source: Window
    coarser: bool


class Mosaic:
    """Files on one pixel grid. Where they overlap, the first with data wins."""

    def __init__(self, first: Source) -> None:
        self.crs = first.crs
        self.transform = first.transform
        self._to_pixel = ~first.transform
        self._geographic = parse_crs(first.crs).is_geographic
        self._tiles: list[tuple[Source, Window]] = []
        self.join(first)
        col, row = first.width / 2, first.height / 2
        x, y = apply(first.transform, np.array([col, col + 1, col]), np.array([row, row, row + 1]))
        self._centre_x = float(x[0])
        lons, lats = transformer(self.crs, WGS84).transform(x, y)
        self.pixel_m = math.sqrt(math.prod(GEOD.inv(lons[0], lats[0], lons[i], lats[i])[2] for i in (1, 2)))

    def join(self, source: Source) -> bool:
        """Take in a file if its pixels line up with this mosaic's."""
        if source.crs != self.crs:
            return False
        corners = np.array([[0, source.width, 0], [0, 0, source.height]])
        x, y = apply(source.transform, *corners)
        joined = False
        # A second copy one turn away serves maps that cross longitude 180, and files that run 0 to 360.
        for turn in (0, 360, -360) if self._geographic else (0,):
            shifts = np.array(apply(self._to_pixel, x + turn, y)) - corners
            col, row = (round(shift) for shift in shifts[:, 0])
            if np.abs(shifts - [[col], [row]]).max() < _ALIGNED_PIXELS:
                self._tiles.append((source, Window(col, row, source.width, source.height)))
                joined = True
        return joined

    def thinned(self, resolution_m: float) -> "Mosaic":
        """A quick likeness for display at that resolution, which skips pixels or uses the files' overviews."""
        step = max(int(resolution_m / self.pixel_m), 1)
        thin = copy.copy(self)
        grid = self.transform
        thin.transform = Affine(grid.a * step, grid.b * step, grid.c, grid.d * step, grid.e * step, grid.f)
        thin._to_pixel, thin.pixel_m = ~thin.transform, self.pixel_m * step
        thin._tiles = [
            (source, Window.between(*(round(side / step) for side in (at.col, at.row, at.end_col, at.end_row))))
            for source, at in self._tiles
        ]
        return thin

    def is_near(self, lat: float, lon: float, distance_m: float) -> bool:
        """Whether a point lies on one of the files, or within about that distance of one."""
        col, row = apply(self._to_pixel, *transformer(WGS84, self.crs).transform((lon + 180) % 360 - 180, lat))
        slack = distance_m / self.pixel_m
        return any(
            place.col - slack <= col <= place.end_col + slack and place.row - slack <= row <= place.end_row + slack
            for _, place in self._tiles
        )

    def pieces(self, lattice: Lattice, target: Window) -> Iterator[Piece]:
        """`target` in parts small enough to read at once, less those that no file reaches."""
        x, y = transformer(lattice.crs, self.crs).transform(*lattice.to_xy(*target.outline()))
        drawn = np.isfinite(x) & np.isfinite(y)
        if not drawn.any():
            return
        x, y = x[drawn], y[drawn]
        if self._geographic:
            x = _unwrapped_deg(x, near_deg=self._centre_x)
        cols, rows = apply(self._to_pixel, x, y)
        steps = np.hypot(np.diff(cols), np.diff(rows))
        is_torn = drawn.all() and steps.max() > 50 * np.sort(steps)[-3]
        if is_torn:  # the map's two edges meet here, as Web Mercator's do at longitude 180
            east, reach = cols > (cols.min() + cols.max()) / 2, math.ceil(np.sort(steps)[-3]) + 2
            sources = [Window.around(cols[side] - 0.5, rows - 0.5).padded(reach) for side in (east, ~east)]
        else:
            sources = [Window.around(cols - 0.5, rows - 0.5).padded(2)]
        sources = [source for source in sources if any((source & window).size for _, window in self._tiles)]
        if not sources:
            return
        if max(source.size for source in sources) > _MAX_READ_PIXELS and target.size > 1:
            for part in target.tiles((target.width + 1) // 2, (target.height + 1) // 2):
                yield from self.pieces(lattice, part)
        else:
            source_pixels = abs(np.dot(cols, np.roll(rows, 1)) - np.dot(rows, np.roll(cols, 1))) / 2
            coarser = not is_torn and source_pixels > target.size * _COARSER_RATIO**2
            yield from (Piece(target, source, coarser) for source in sources)

    def read(self, window: Window, usable: tuple[float, float]) -> tuple[FloatArray, BoolArray]:
        """Values, NaN where no file has one within `usable`; and which pixels lie inside some file."""
        values = np.full(window.shape, np.nan, np.float32)
        inside = np.zeros(window.shape, bool)
        for source, place in self._tiles:
            part = window & place
            if part.size:
                found = source.read(_in_file(part.relative_to(place), place, source), part.shape)
                target = values[part.slices_in(window)]
                np.copyto(target, found, where=np.isnan(target) & (found >= usable[0]) & (found <= usable[1]))
                inside[part.slices_in(window)] = True
        return values, inside

    def warp(self, values: FloatArray, piece: Piece, lattice: Lattice, method: Resampling) -> FloatArray:
        """`values`, which cover the piece's source window, on its target window."""
        grid = self.transform
        west, north = apply(grid, piece.source.col, piece.source.row)
        crs = self.crs
        if self._geographic:
            west = (west + 180) % 360 - 180
            if abs(west + grid.a * piece.source.width) > 180:
                # GDAL drops pixels of a window that runs past 180, so count longitudes from there instead.
                crs, west = _from_antimeridian(crs), west % 360 - 180
        with MemoryFile() as memory:
            with memory.open(
                driver="GTiff",
                width=piece.source.width,
                height=piece.source.height,
                count=1,
                dtype="float32",
                crs=crs,
                transform=Affine(grid.a, grid.b, west, grid.d, grid.e, north),
                nodata=np.nan,
            ) as dataset:
                dataset.write(values, 1)
            with (
                memory.open() as dataset,
                WarpedVRT(
                    dataset,
                    src_crs=crs,
                    crs=lattice.crs,
                    transform=lattice.transform(piece.target),
                    width=piece.target.width,
                    height=piece.target.height,
                    resampling=method,
                    tolerance=_WARP_TOLERANCE_PIXELS,
                    XSCALE=1,  # else GDAL widens the bilinear kernel by a guess that varies with the window
                    YSCALE=1,
                ) as warped,
            ):
                result: FloatArray = warped.read(1)
        return result


def _in_file(part: Window, place: Window, source: Source) -> Window:
    """A part of a tile's place in the file's own pixels, which differ only in a thinned mosaic."""
    cols = (col * source.width // place.width for col in (part.col, part.end_col))
    rows = (row * source.height // place.height for row in (part.row, part.end_row))
    (col, end_col), (row, end_row) = cols, rows
    return Window.between(col, row, max(end_col, col + 1), max(end_row, row + 1))


def _from_antimeridian(crs: str) -> str:
    return f"{CRS.from_user_input(crs).to_proj4()} +pm=180"


def _unwrapped_deg(lons: FloatArray, near_deg: float) -> FloatArray:
    """Longitudes made continuous, on the turn of the globe that is nearest to `near_deg`."""
    first = near_deg + (lons[0] - near_deg + 180) % 360 - 180
    unwrapped: FloatArray = first + (lons - lons[0] + 180) % 360 - 180
    return unwrapped


def mosaics(sources: Sequence[Source]) -> list[Mosaic]:
    """Only neighbours in the list are joined, which keeps the order of precedence."""
    result: list[Mosaic] = []
    for source in sources:
        if not (result and result[-1].join(source)):
            result.append(Mosaic(source))
    return result
