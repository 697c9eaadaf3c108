"""The geometry from one mast to every pixel of a disc, a wedge at a time."""

import hashlib
import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planner.arrays import FloatArray, IntArray
from planner.paths import ray_walk, rays
from planner.paths.geometry import MIN_DISTANCE_M, Detail, Measure, PathGeometry, Survey
from planner.version import __version__

BORDER_PIXELS = 4
"""Terrain needed around the mast and the wanted pixels: a ray runs a little past its last one."""
WEDGE_PIXELS = 60_000
"""Small enough that a wedge's arrays stay in the processor's cache. Results do not depend on it."""


def step_m(to_ground: FloatArray) -> float:
    """The spacing of a path's samples: one pixel, as it measures on the ground."""
    return float(np.linalg.svd(to_ground, compute_uv=False).min())


@dataclass(frozen=True)
class Rays:
    """Some neighbouring rays; see `planner.paths.rays`."""

    side: int
    places: range


@dataclass(frozen=True)
class Wedge:
    """The pixels of some neighbouring rays, and what was measured on the way to them."""

    pixels: NDArray[np.int16]
    """Columns and rows in the sweep's terrain; shape (2, pixels)."""
    measured: FloatArray
    """A row for each of the survey's measures."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """One antenna position over a piece of terrain. Whole columns and rows are pixel centres."""

    ground_m: FloatArray
    surface_m: FloatArray | None
    """The ground with its clutter, if the survey wants that."""
    mast_col: float
    mast_row: float
    to_ground: FloatArray
    """See `Lattice.ground_matrix`."""
    tx_height_m: float
    rx_height_m: float
    radius_m: float
    box: tuple[int, int, int, int]
    """The wanted pixels: first column and row, end column and row."""
    survey: Survey

    def __post_init__(self) -> None:
        # The kernels check no index, so make sure here that they cannot leave the terrain.
        height, width = self.ground_m.shape
        cols, rows = (
            (self.mast_col, self.box[0], self.box[2] - 1),
            (self.mast_row, self.box[1], self.box[3] - 1),
        )
        spare = min(*cols, *rows, width - 1 - max(cols), height - 1 - max(rows))
        if spare < BORDER_PIXELS - 1 or max(height, width) > np.iinfo(np.int16).max:
            raise ValueError("the terrain must surround the mast and the box, and fit 16-bit indices")

    @cached_property
    def _step_m(self) -> float:
        return step_m(self.to_ground)

    @cached_property
    def _reach(self) -> int:
        return math.ceil(self.radius_m / self._step_m) + 2

    @property
    def _fineness(self) -> int:
        # Side edges hang on the exact shape of a crest, so they need rays that pass nearer to each pixel.
        return self._reach * (3 if Detail.SIDE_EDGES in self.survey.detail else 1)

    def wedges(self, wedge_pixels: int = WEDGE_PIXELS) -> list[Rays]:
        """The rays, in groups of about that many pixels."""
        first, end = -self._fineness, self._fineness + 1
        each = math.ceil((end - first) / math.ceil(math.pi * self._reach**2 / rays.SIDES / wedge_pixels))
        groups = [range(start, min(start + each, end)) for start in range(first, end, each)]
        return [Rays(side, places) for side in range(rays.SIDES) for places in groups]

    def run(self, wedge: Rays) -> Wedge:
        mast = (float(self.mast_col), float(self.mast_row))
        pixels, starts = rays.assign_pixels(
            wedge.side,
            wedge.places.start,
            wedge.places.stop,
            self._fineness,
            mast,
            self.to_ground,
            float(self.radius_m),
            self._reach,
            self.box,
        )
        out = np.empty((max(self.survey.measures) + 1, pixels.shape[1]), np.float32)
        if pixels.size:
            directions = rays.ray_directions(wedge.side, wedge.places, self._fineness)
            east_m, north_m = self._on_ground(*directions)
            ray_steps = directions * (self._step_m / np.sqrt(east_m**2 + north_m**2))
            ray_walk.walk_rays(
                self.ground_m,
                self.ground_m if self.surface_m is None else self.surface_m,
                self.surface_m is not None,
                mast,
                (float(self.tx_height_m), float(self.rx_height_m)),
                self._step_m,
                self.survey.earth_radius_m,
                int(self.survey.detail),
                ray_steps,
                starts,
                pixels,
                rays.distances_m(pixels, mast, self.to_ground),
                out,
            )
        return Wedge(pixels, out if len(out) == len(self.survey.measures) else out[self.survey.measures])

    def offsets_m(self, wedge: Wedge) -> tuple[FloatArray, FloatArray]:
        """How far east and north of the mast each pixel lies."""
        # Whole pixels are subtracted first, so that single precision loses nothing near the mast.
        col, row = round(self.mast_col), round(self.mast_row)
        cols = (wedge.pixels[0] - col).astype(np.float32) - (self.mast_col - col)
        rows = (wedge.pixels[1] - row).astype(np.float32) - (self.mast_row - row)
        return self._on_ground(cols, rows)

    def geometry(self, wedge: Wedge, distance_m: FloatArray) -> PathGeometry:
        measures: dict[Measure, FloatArray] = dict(zip(self.survey.measures, wedge.measured, strict=True))
        return PathGeometry(np.maximum(distance_m, MIN_DISTANCE_M), self.survey.earth_radius_m, measures)

    def flat_indices(self, wedge: Wedge) -> IntArray:
        """Where the wedge's pixels lie in a flattened array of the terrain's shape."""
        indices: IntArray = wedge.pixels[1].astype(np.intp) * self.ground_m.shape[1] + wedge.pixels[0]
        return indices

    def _on_ground(self, cols: FloatArray, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        (a, b), (c, d) = self.to_ground.tolist()
        return a * cols + b * rows, c * cols + d * rows

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two sweeps only if all that decides their result is: terrain, settings and code."""
        digest = hashlib.sha256(_code_digest())
        settings = (self.mast_col, self.mast_row, self.tx_height_m, self.rx_height_m, self.radius_m)
        digest.update(repr((self.ground_m.shape, self.to_ground.tolist(), settings, self.box, self.survey)).encode())
        for heights_m in (self.ground_m, self.surface_m):
            if heights_m is not None:
                digest.update(heights_m.data)
        return digest.hexdigest()[:40]


@cache
def _code_digest() -> bytes:
    sources = sorted(Path(__file__).parent.glob("*.py"))  # none in a frozen build, where the version tells
    return hashlib.sha256(b"".join([__version__.encode(), *(path.read_bytes() for path in sources)])).digest()
