"""A picture of the level over shaded relief, with the sites, a legend and a scale."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from planner.arrays import FloatArray
from planner.coverage.styles import scale_for
from planner.geo.grid import Lattice, Window
from planner.geo.relief import shade

if TYPE_CHECKING:
    from planner.coverage.result import Coverage

_MOST_PIXELS = 1600
_MOST_LABELS = 60
_OPACITY = 0.72
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def draw_map(coverage: "Coverage", path: Path) -> None:
    grid = coverage.grid
    stride = math.ceil(max(grid.shape) / _MOST_PIXELS)
    scale = scale_for("level", coverage.project)
    bands = scale.bands(coverage.thinned("level", grid.window, stride))
    colours = np.array([(255, 255, 255), *scale.colours], np.float32) / 255
    image = (colours * _OPACITY + (1 - _OPACITY))[bands] * _relief(coverage, stride, bands.shape)[..., None]
    image[(bands == 0) & (np.add(*np.indices(bands.shape)) % 10 < 2)] *= 0.82

    aspect = min(max(grid.window.height / grid.window.width, 0.45), 1.4)
    figure = Figure(figsize=(11.5, 9.2 * aspect + 0.9), dpi=130)
    axes = figure.add_subplot()
    west, south, east, north = (side / 1000 for side in grid.bounds)
    pixel_km = grid.lattice.resolution_m * stride / 1000
    axes.imshow(image, extent=(west, west + bands.shape[1] * pixel_km, north - bands.shape[0] * pixel_km, north))
    _draw_sites(axes, coverage, reach_km=0.022 * max(east - west, north - south))
    axes.set(xlim=(west, east), ylim=(south, north), xlabel=f"East, km ({grid.crs[:40]})", ylabel="North, km")
    axes.ticklabel_format(useOffset=False)
    axes.set_title(coverage.project.name, loc="left", fontweight="bold", parse_math=False)
    keys = [
        Patch(facecolor=tuple((colour * _OPACITY + (1 - _OPACITY)) * 0.9), edgecolor="0.5", label=label)
        for colour, label in zip(colours[1:], scale.labels, strict=True)
    ]
    keys = [*reversed(keys), Patch(facecolor="0.95", edgecolor="0.6", hatch="///", label="not computed")]
    axes.legend(
        handles=keys,
        title=f"{coverage.project.level_name}, dBm",
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(path, format="png", bbox_inches="tight", pil_kwargs={"compress_level": 3})


def _relief(coverage: "Coverage", stride: int, shape: tuple[int, ...]) -> FloatArray:
    grid = coverage.grid
    lattice, window = grid.lattice, grid.window
    if stride > 1:
        lattice = Lattice(grid.crs, lattice.resolution_m * stride, grid.bounds[0], grid.bounds[3])
        window = Window(0, 0, shape[1], shape[0])
        ground_m = coverage.maps.elevation.read(lattice, window, rough=True)[0]
    else:
        ground_m = coverage.maps.read(lattice, window).ground_m
    return np.nan_to_num(shade(ground_m, lattice.resolution_m), nan=1)


def _draw_sites(axes: Axes, coverage: "Coverage", reach_km: float) -> None:
    network = coverage.sheet.network
    places_km, beams_km = {}, []
    for mast in network.masts:
        foot_km = np.array(network.grid.lattice.to_xy(mast.placement.col, mast.placement.row)) / 1000
        places_km[mast.site.name] = foot_km
        for each in mast.transmitters:
            if each.antenna.is_directional:
                step = mast.placement.heading(each.cell.azimuth_deg) * [1, -1]
                beams_km += [foot_km, foot_km + reach_km * step, np.full(2, np.nan)]
    few = len(places_km) <= _MOST_LABELS
    if beams_km and few:
        axes.plot(*np.array(beams_km).T, color="black", linewidth=1.6, path_effects=_HALO)
    axes.plot(
        *np.array(list(places_km.values())).T,
        "o",
        color="black",
        markeredgecolor="white",
        markersize=6 if few else 3,
    )
    for name, foot_km in places_km.items() if few else ():
        axes.annotate(
            name,
            tuple(foot_km),
            (9, 6),
            textcoords="offset points",
            fontsize=8,
            path_effects=_HALO,
            parse_math=False,
        )
