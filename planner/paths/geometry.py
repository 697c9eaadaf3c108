"""The record of path geometry that the exact path and the raster sweep both produce.

An edge is given by its Fresnel parameter at a wavelength of 1 m. Dividing by the root of the real
wavelength gives nu, so one geometry serves every band.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from functools import cached_property

import numpy as np

from planner.arrays import BoolArray, FloatArray

EARTH_RADIUS_M = 6_371_000.0
STANDARD_K_FACTOR = 4 / 3
NO_EDGE = -1e4
"""Stands for an edge that is not there; it causes no loss at any wavelength."""
MIN_DISTANCE_M = 1.0
"""Formulas in log d have no value at the mast's own foot, so they see it at this distance."""


class Detail(IntFlag):
    """The costlier parts of the geometry, which are found only for models that ask."""

    NONE = 0
    BULLINGTON = 1
    MAIN_EDGE = 2
    SIDE_EDGES = 4
    SMOOTH_EARTH = 8


class Measure(IntEnum):
    """What is measured along a path."""

    RISE_M = 0
    """The receiving antenna's height above the transmitting one."""
    BLOCKAGE = 1
    """The slope of the transmitter's horizon less that of the direct ray; 0 on a clear path."""
    SITE_ABOVE_MEAN_M = 2
    """The ground at the mast above the mean ground of `mean_ground_span_m`."""
    BULLINGTON_EDGE = 3
    """Where the two horizon rays cross; on a clear path, the main edge."""
    MAIN_EDGE = 4
    """The point that intrudes most into the Fresnel zone."""
    EDGE_BEFORE = 5
    """The worst point between the transmitter and the main edge's top."""
    EDGE_AFTER = 6
    """The worst point between the main edge's top and the receiver."""
    MAIN_EDGE_BETWEEN = 7
    """The main edge against the line that joins its neighbours: side edges that obstruct, else the ends."""
    SPACING_RATIO = 8
    """Millington's (a + b)(b + c) / (b (a + b + c)) for those edges; 1 for a single edge."""
    SMOOTH_EDGE = 9
    """The Bullington edge of the smooth Earth fitted to the path."""
    SMOOTH_TX_HEIGHT_M = 10
    SMOOTH_RX_HEIGHT_M = 11
    """The antennas' heights above that smooth Earth."""


_MEASURES = {
    Detail.NONE: (Measure.RISE_M, Measure.BLOCKAGE, Measure.SITE_ABOVE_MEAN_M),
    Detail.BULLINGTON: (Measure.BULLINGTON_EDGE,),
    Detail.MAIN_EDGE: (Measure.MAIN_EDGE,),
    Detail.SIDE_EDGES: (
        Measure.EDGE_BEFORE,
        Measure.EDGE_AFTER,
        Measure.MAIN_EDGE_BETWEEN,
        Measure.SPACING_RATIO,
    ),
    Detail.SMOOTH_EARTH: (Measure.SMOOTH_EDGE, Measure.SMOOTH_TX_HEIGHT_M, Measure.SMOOTH_RX_HEIGHT_M),
}


@dataclass(frozen=True)
class Survey:
    """How a model wants the terrain measured."""

    detail: Detail = Detail.NONE
    k_factor: float = STANDARD_K_FACTOR
    clutter_heights: bool = False

    @property
    def earth_radius_m(self) -> float:
        return self.k_factor * EARTH_RADIUS_M

    @property
    def measures(self) -> list[Measure]:
        return [each for detail, group in _MEASURES.items() if detail in self.detail for each in group]


@dataclass(frozen=True)
class PathGeometry:
    """Some paths from one antenna, as arrays. A path over unknown ground has NaN for every measure."""

    distance_m: FloatArray
    """Along the ground; at least `MIN_DISTANCE_M`."""
    earth_radius_m: float
    measures: Mapping[Measure, FloatArray]

    @classmethod
    def joined(cls, parts: Sequence["PathGeometry"]) -> "PathGeometry":
        measures = {name: np.concatenate([part[name] for part in parts]) for name in parts[0].measures}
        return cls(np.concatenate([part.distance_m for part in parts]), parts[0].earth_radius_m, measures)

    def __getitem__(self, measure: Measure) -> FloatArray:
        return self.measures[measure]

    @cached_property
    def known(self) -> BoolArray:
        return ~np.isnan(self[Measure.RISE_M])

    @cached_property
    def line_of_sight(self) -> BoolArray:
        return self[Measure.BLOCKAGE] <= 0

    @cached_property
    def slant_distance_m(self) -> FloatArray:
        return np.sqrt(self.distance_m**2 + self[Measure.RISE_M] ** 2)

    @cached_property
    def departure_slope(self) -> FloatArray:
        """The tangent of the angle at which the ray leaves: to the receiver, or over what hides it."""
        direct = self[Measure.RISE_M] / self.distance_m - self.distance_m / (2 * self.earth_radius_m)
        return direct + self[Measure.BLOCKAGE]


def mean_ground_span_m(distance_m: float) -> tuple[float, float]:
    """The stretch whose mean ground sets Hata's effective height.

    The published rule starts at 1 km. Carrying its first case down to the mast leaves no step there.
    """
    return (distance_m / 4, distance_m) if distance_m <= 8000 else (3000.0, min(distance_m, 15_000.0))
