"""Shapes from vector files, and polygons as masks on the lattice."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio.features import geometry_mask

from planner.arrays import BoolArray, FloatArray
from planner.errors import InputError
from planner.geo.grid import WGS84, Lattice, Window, transformer


def read_shapes(path: Path, crs: str) -> list[Any]:
    """The shapely geometries of every layer in a vector file, in `crs`."""
    import pyogrio  # it brings a second GDAL, so only projects with vectors pay for it
    from pyogrio.errors import DataLayerError, DataSourceError

    if not path.exists():
        raise InputError(f"{path}: file not found. Paths in a project are relative to the project file.")
    shapes: list[Any] = []
    try:
        for layer, shape_type in pyogrio.list_layers(path):
            if shape_type is None:
                continue
            about, _, stored, _ = pyogrio.raw.read(path, layer=layer, columns=[], force_2d=True)
            if about["crs"] is None:
                raise InputError(f"{path}: names no coordinate system. Save it with one (a shapefile's .prj).")
            found = shapely.from_wkb(stored, on_invalid="fix")
            shapes += list(_reprojected(found[~shapely.is_missing(found)], about["crs"], crs))
    except (DataSourceError, DataLayerError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: cannot be read as a vector file ({str(error).split(';')[0]}).") from None
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(f"{path}: its shapes cannot be drawn in {crs}. Check the file's coordinate system.")
    return shapes


def _reprojected(shapes: Any, source_crs: str, crs: str) -> Any:
    def move(points: FloatArray) -> FloatArray:
        return np.column_stack(transformer(source_crs, crs).transform(points[:, 0], points[:, 1]))

    return shapely.transform(shapes, move)


class Region:
    """Polygons on a lattice."""

    def __init__(self, area: Path | Sequence[tuple[float, float]], lattice: Lattice) -> None:
        """`area` is a vector file, or one polygon's corners as (lat, lon)."""
        if isinstance(area, Path):
            shapes = read_shapes(area, lattice.crs)
        else:
            shapes = [_reprojected(shapely.Polygon([(lon, lat) for lat, lon in area]), WGS84, lattice.crs)]
        name = area if isinstance(area, Path) else "area.service_area"
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(f"{name}: lies too far from the sites. Are its corners [lat, lon]?")
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
        self.polygons = [part for part in parts if part.area > 0]
        if not self.polygons:
            raise InputError(f"{name}: holds no polygon, and the area to be served must be one.")
        self._lattice = lattice
        west, south, east, north = shapely.total_bounds(self.polygons)
        self.window = Window.around(*lattice.xy_to_pixel([west, east], [south, north]))

    def mask(self, window: Window) -> BoolArray:
        """The pixels whose centres lie inside."""
        if not (window & self.window).size:
            return np.zeros(window.shape, bool)
        inside: BoolArray = geometry_mask(self.polygons, window.shape, self._lattice.transform(window), invert=True)
        return inside
