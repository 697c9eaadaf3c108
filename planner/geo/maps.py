"""Elevation and clutter on one lattice, read in fixed blocks.

Every window is cut from the same blocks, so a pixel has one value however it is asked for.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.arrays import FloatArray, IntArray
from planner.geo.clutter import Clutter
from planner.geo.elevation import Elevation, Ground
from planner.geo.grid import Lattice, Window
from planner.geo.legend import UNKNOWN_CLASS, ClutterClass
from planner.memo import Memo

_BLOCK_MEMORY_BYTES = 256 * 2**20


def block_pixels(lattice: Lattice) -> int:
    """The side of a block: about 15 km, so that a coarse grid does not read far more than it needs."""
    return min(max(2 ** round(math.log2(15_000 / lattice.resolution_m)), 64), 512)


@dataclass(frozen=True)
class Patch:
    """The terrain under a window, or at a list of pixels."""

    ground_m: FloatArray
    origin: NDArray[np.uint8]
    """A `Ground` for each pixel."""
    classes: NDArray[np.uint8]
    """Positions in `Maps.classes`."""

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Patch":
        return cls(np.empty(shape, np.float32), np.empty(shape, np.uint8), np.empty(shape, np.uint8))

    @property
    def arrays(self) -> tuple[FloatArray, NDArray[np.uint8], NDArray[np.uint8]]:
        return self.ground_m, self.origin, self.classes


class Maps:
    """A project's rasters, ready to be read on any lattice. Safe to share between threads."""

    def __init__(self, elevation: Elevation, clutter: Clutter | None = None) -> None:
        self.elevation = elevation
        self.clutter = clutter
        self.classes: tuple[ClutterClass, ...] = (UNKNOWN_CLASS, *(clutter.legend.classes if clutter else ()))
        self.class_heights_m = np.array([each.height_m for each in self.classes], np.float32)
        self.sources = [*elevation.sources, *(clutter.sources if clutter else ())]
        self.token: object = object()
        """Stands for these maps in a cache's keys, without keeping them alive."""
        self.memory_bytes = _BLOCK_MEMORY_BYTES
        self._blocks: Memo[Patch] = Memo(self.memory_bytes)

    def with_classes(self, classes: tuple[ClutterClass, ...]) -> "Maps":
        """The same pixels, and the same store of blocks, with other values for their classes."""
        other = copy.copy(self)
        other.classes, other.class_heights_m = classes, np.array([each.height_m for each in classes], np.float32)
        other.token = (self.token, repr(classes))
        return other

    def block(self, lattice: Lattice, window: Window) -> Patch:
        """One of the lattice's blocks (see `block_pixels`)."""
        patch = self._blocks.get((lattice, window))
        if patch is None:
            ground_m, origin = self.elevation.read(lattice, window)
            classes = self.clutter.read(lattice, window) if self.clutter else np.zeros(window.shape, np.uint8)
            patch = Patch(ground_m, origin, classes)
            self._blocks.put((lattice, window), patch, sum(array.nbytes for array in patch.arrays))
        return patch

    def read(self, lattice: Lattice, window: Window) -> Patch:
        patch = Patch.empty(window.shape)
        for block in window.blocks(block_pixels(lattice)):
            part = block & window
            for target, source in zip(patch.arrays, self.block(lattice, block).arrays, strict=True):
                target[part.slices_in(window)] = source[part.slices_in(block)]
        return patch

    def at_pixels(self, lattice: Lattice, cols: IntArray, rows: IntArray) -> Patch:
        """The terrain at scattered pixels."""
        patch = Patch.empty(cols.shape)
        size = block_pixels(lattice)
        block_cols, block_rows = cols // size * size, rows // size * size
        waiting = np.ones(cols.shape, bool)
        while waiting.any():
            first = waiting.argmax()
            col, row = int(block_cols.flat[first]), int(block_rows.flat[first])
            here = (block_cols == col) & (block_rows == row)
            block = self.block(lattice, Window(col, row, size, size))
            flat = (rows[here] - row) * size + (cols[here] - col)
            for target, source in zip(patch.arrays, block.arrays, strict=True):
                target[here] = source.take(flat)
            waiting &= ~here
        return patch

    def sample(self, lattice: Lattice, cols: FloatArray, rows: FloatArray) -> "Samples":
        """The terrain between pixel centres: bilinear over those of the four neighbours that are known."""
        left, top = np.floor(cols).astype(int), np.floor(rows).astype(int)
        across, down = cols - left, rows - top
        corners = self.at_pixels(
            lattice, np.stack([left, left + 1, left, left + 1]), np.stack([top, top, top + 1, top + 1])
        )
        weights = np.stack([(1 - across) * (1 - down), across * (1 - down), (1 - across) * down, across * down])
        nearest = (weights.argmax(axis=0), np.arange(cols.size))
        weights[corners.origin == Ground.UNKNOWN] = 0
        with np.errstate(invalid="ignore"):
            weights /= weights.sum(axis=0)
        return Samples(
            ground_m=(weights * np.nan_to_num(corners.ground_m)).sum(axis=0),
            clutter_height_m=(weights * self.class_heights_m[corners.classes]).sum(axis=0),
            origin=corners.origin[nearest],
            classes=corners.classes[nearest],
        )


@dataclass(frozen=True)
class Samples:
    """The terrain at some points. `origin` and `classes` are those of the pixel that holds each."""

    ground_m: FloatArray
    clutter_height_m: FloatArray
    origin: NDArray[np.uint8]
    classes: NDArray[np.uint8]
