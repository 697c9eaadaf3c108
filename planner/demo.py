"""The demo project: a real elevation model that ships with matplotlib, and land cover made up to suit it."""

import os
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray

from planner.arrays import FloatArray
from planner.errors import InputError
from planner.files import replacing, writing

_PIXEL_DEG = 1 / 1200
_PIXEL_M = (92.5, 74.5)  # north-south and east-west, at this latitude
_LAKE_LEVEL_M = 305
_TOWNS = ((36.655, -84.132, 2400), (36.612, -84.190, 1500), (36.505, -84.152, 1300), (36.588, -84.222, 900))
"""Latitude, longitude and radius in metres."""
_WATER, _SUBURB, _TOWN, _CENTRE, _DECIDUOUS, _EVERGREEN, _SHRUB, _PASTURE = 11, 22, 23, 24, 41, 42, 52, 81  # NLCD


def write_demo(folder: str | os.PathLike[str]) -> Path:
    """Write the demo into a folder and return its project file. A demo that is already there is kept."""
    from matplotlib.cbook import get_sample_data

    folder = Path(folder)
    project_file = folder / "demo.toml"
    sample: Any = get_sample_data("jacksboro_fault_dem.npz")
    with sample:
        ground_m = sample["elevation"]
        # The sample calls its north edge ymin.
        transform = Affine(_PIXEL_DEG, 0, float(sample["xmin"]), 0, -_PIXEL_DEG, float(sample["ymin"]))
    rasters = {
        "elevation.tif": (ground_m, "Elevation from the US Geological Survey, as sampled by matplotlib", "m"),
        "clutter-synthetic.tif": (_land_cover(ground_m.astype(float), transform), "SYNTHETIC land cover", ""),
    }
    if not project_file.exists() and (taken := [name for name in rasters if _is_foreign(folder / name)]):
        raise InputError(f"{folder / taken[0]}: exists already, and is not the demo's. Choose another folder.")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name, (values, description, unit) in rasters.items():
        if not (folder / name).exists():
            _write_raster(folder / name, values, transform, description, unit)
    if not project_file.exists():
        with replacing(project_file) as scratch:
            scratch.write_bytes((resources.files("planner_data") / "demo.toml").read_bytes())
    return project_file


def _is_foreign(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with rasterio.open(path) as dataset:
            return "CELLEDGE_DEMO" not in dataset.tags()
    except OSError:
        return True


def _write_raster(path: Path, values: NDArray[Any], transform: Affine, description: str, unit: str) -> None:
    height, width = values.shape
    with (
        replacing(path) as scratch,
        rasterio.open(
            scratch, "w", "GTiff", width, height, 1, "EPSG:4326", transform, values.dtype, compress="deflate"
        ) as dataset,
    ):
        dataset.write(values, 1)
        dataset.set_band_description(1, description)
        dataset.set_band_unit(1, unit)
        dataset.update_tags(CELLEDGE_DEMO="1")


def _land_cover(ground_m: FloatArray, transform: Affine) -> NDArray[np.uint8]:
    """Woods on the slopes, pasture and towns on the flats, and a lake where the model is dead level."""
    from scipy import ndimage

    random = np.random.default_rng(1)

    def patchiness(size_pixels: float) -> FloatArray:
        noise: FloatArray = ndimage.gaussian_filter(random.normal(size=ground_m.shape), size_pixels)
        return noise / float(noise.std())

    slope = ndimage.gaussian_filter(np.hypot(*np.gradient(ground_m, *_PIXEL_M)), 1.2)
    wildness = slope + 0.04 * patchiness(2.5) + (ground_m - 400) / 4000
    cover = np.select([wildness < 0.13, wildness < 0.15, patchiness(4) > 1], [_PASTURE, _SHRUB, _EVERGREEN], _DECIDUOUS)
    rows, cols = np.indices(ground_m.shape)
    for lat, lon, radius_m in _TOWNS:
        south_m = (rows - (transform.f - lat) / _PIXEL_DEG) * _PIXEL_M[0]
        east_m = (cols - (lon - transform.c) / _PIXEL_DEG) * _PIXEL_M[1]
        remoteness = np.hypot(south_m, east_m) / radius_m * (1 + 0.15 * patchiness(2)) + 2 * slope
        cover = np.select([remoteness < 0.3, remoteness < 0.65, remoteness < 1.15], [_CENTRE, _TOWN, _SUBURB], cover)
    cover[ndimage.binary_opening(ground_m == _LAKE_LEVEL_M, np.ones((2, 2)))] = _WATER
    return cover.astype(np.uint8)
