"""Which part of the world the map shows."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, QRectF

from planner.arrays import FloatArray
from planner.geo.grid import WGS84, Bounds, Grid, Lattice, Window, transformer

_SCALES_M = (0.1, 3000.0)


@dataclass(frozen=True)
class Viewport:
    crs: str = "EPSG:32631"
    x_m: float = 500_000.0
    y_m: float = 0.0
    """The centre."""
    pixel_m: float = 50.0
    width: int = 800
    height: int = 600
    density: float = 1.0
    """Device pixels to one of ours."""

    def to_screen(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[FloatArray, FloatArray]:
        x = (np.asarray(x_m, float) - self.x_m) / self.pixel_m + self.width / 2
        return x, (self.y_m - np.asarray(y_m, float)) / self.pixel_m + self.height / 2

    def to_map(self, point: QPointF) -> tuple[float, float]:
        x_m = self.x_m + (point.x() - self.width / 2) * self.pixel_m
        return x_m, self.y_m - (point.y() - self.height / 2) * self.pixel_m

    def project(self, lat: ArrayLike, lon: ArrayLike) -> tuple[FloatArray, FloatArray]:
        return self.to_screen(*transformer(WGS84, self.crs).transform(lon, lat))

    def point(self, lat: float, lon: float) -> QPointF:
        return QPointF(*map(float, self.project(lat, lon)))

    def lat_lon(self, point: QPointF) -> tuple[float, float]:
        lon, lat = transformer(self.crs, WGS84).transform(*self.to_map(point))
        return lat, lon

    @property
    def centre(self) -> QPointF:
        return QPointF(self.width / 2, self.height / 2)

    @property
    def bounds(self) -> Bounds:
        (west, north), (east, south) = self.to_map(QPointF(0, 0)), self.to_map(QPointF(self.width, self.height))
        return west, south, east, north

    def rect(self, grid: Grid) -> QRectF:
        west, south, east, north = grid.bounds
        (left, right), (top, bottom) = self.to_screen([west, east], [north, south])
        return QRectF(left, top, right - left, bottom - top)

    def window(self, lattice: Lattice) -> Window:
        west, south, east, north = self.bounds
        return Window.around(*lattice.xy_to_pixel([west, east], [south, north]))

    def widened(self, factor: float, coarser: float = 1) -> "Viewport":
        width, height = (math.ceil(side * factor / coarser) for side in (self.width, self.height))
        return dataclasses.replace(self, width=width, height=height, pixel_m=self.pixel_m * coarser)

    def panned(self, by: QPointF) -> "Viewport":
        return dataclasses.replace(self, x_m=self.x_m - by.x() * self.pixel_m, y_m=self.y_m + by.y() * self.pixel_m)

    def zoomed(self, factor: float, about: QPointF) -> "Viewport":
        pixel_m = min(max(self.pixel_m / factor, _SCALES_M[0]), _SCALES_M[1])
        x_m, y_m = self.to_map(about)
        return dataclasses.replace(self, x_m=x_m, y_m=y_m, pixel_m=pixel_m).panned(about - self.centre)

    def centred(self, lat: float, lon: float, crs: str | None = None) -> "Viewport":
        x_m, y_m = transformer(WGS84, crs or self.crs).transform(lon, lat)
        return dataclasses.replace(self, crs=crs or self.crs, x_m=x_m, y_m=y_m) if math.isfinite(x_m + y_m) else self

    def fitted(self, bounds: Bounds) -> "Viewport":
        west, south, east, north = bounds
        pixel_m = 1.06 * max((east - west) / self.width, (north - south) / self.height)
        pixel_m = min(max(pixel_m, _SCALES_M[0]), _SCALES_M[1])
        return dataclasses.replace(self, x_m=(west + east) / 2, y_m=(south + north) / 2, pixel_m=pixel_m)
