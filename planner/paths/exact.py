"""The geometry of one profile, by looking at every point. It is the oracle for the raster sweep."""

import math
from dataclasses import dataclass

import numpy as np

from planner.arrays import FloatArray
from planner.paths.geometry import (
    MIN_DISTANCE_M,
    NO_EDGE,
    Detail,
    Measure,
    PathGeometry,
    Survey,
    mean_ground_span_m,
)
from planner.paths.profile import Profile


@dataclass(frozen=True)
class Outline:
    """What the ray must clear: the ground with the Earth's bulge, and the two antennas as its ends."""

    distance_m: FloatArray
    height_m: FloatArray

    @classmethod
    def of(cls, profile: Profile, tx_height_m: float, rx_height_m: float, survey: Survey) -> "Outline":
        x_m = profile.distance_m
        height_m = profile.ground_m + x_m * (profile.length_m - x_m) / (2 * survey.earth_radius_m)
        if survey.clutter_heights and profile.clutter_height_m is not None:
            height_m[1:-1] += profile.clutter_height_m[1:-1]
        height_m[0] += tx_height_m
        height_m[-1] += rx_height_m
        return cls(x_m, height_m)

    @property
    def last(self) -> int:
        return self.distance_m.size - 1

    def _intrusions(self, start: int, end: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For the points between two others: height above the line joining them, and distance to each."""
        near_m = self.distance_m[start + 1 : end] - self.distance_m[start]
        far_m = self.distance_m[end] - self.distance_m[start + 1 : end]
        line_m = (self.height_m[start] * far_m + self.height_m[end] * near_m) / (near_m + far_m)
        return self.height_m[start + 1 : end] - line_m, near_m, far_m

    def edges(self, start: int, end: int) -> FloatArray:
        """The Fresnel parameter at 1 m wavelength of each point between two others."""
        above_m, near_m, far_m = self._intrusions(start, end)
        return above_m * np.sqrt(2 * (1 / near_m + 1 / far_m))

    def worst_edge(self, start: int, end: int) -> tuple[float, int]:
        """The largest of `edges`, and its point."""
        edges = self.edges(start, end)
        return (float(edges.max()), start + 1 + int(edges.argmax())) if edges.size else (NO_EDGE, start)

    def horizon_slopes(self) -> tuple[float, float]:
        """How steeply each end's horizon rises above the direct ray; 0 on a clear path."""
        above_m, near_m, far_m = self._intrusions(0, self.last)
        return float(np.max(above_m / near_m, initial=0)), float(np.max(above_m / far_m, initial=0))

    def bullington_edge(self) -> float:
        from_tx, from_rx = self.horizon_slopes()
        if from_tx > 0:  # the edge where the horizon rays cross reduces to this
            return math.sqrt(2 * self.distance_m[-1] * from_tx * from_rx)
        return self.worst_edge(0, self.last)[0]


def trace(profile: Profile, tx_height_m: float, rx_height_m: float, survey: Survey) -> PathGeometry:
    """Measure one path."""
    outline = Outline.of(profile, tx_height_m, rx_height_m, survey)
    found = {
        Measure.RISE_M: float(outline.height_m[-1] - outline.height_m[0]),
        Measure.BLOCKAGE: outline.horizon_slopes()[0],
        Measure.SITE_ABOVE_MEAN_M: float(profile.ground_m[0]) - _mean_ground_m(profile),
    }
    if Detail.BULLINGTON in survey.detail:
        found[Measure.BULLINGTON_EDGE] = outline.bullington_edge()
    if survey.detail & (Detail.MAIN_EDGE | Detail.SIDE_EDGES):
        found |= _three_edges(outline)
    if Detail.SMOOTH_EARTH in survey.detail:
        found |= _smooth_earth(profile, tx_height_m, rx_height_m, survey)
    return PathGeometry(
        np.array([max(profile.length_m, MIN_DISTANCE_M)]),
        survey.earth_radius_m,
        {measure: np.array([found[measure]]) for measure in survey.measures},
    )


def _mean_ground_m(profile: Profile) -> float:
    start_m, end_m = mean_ground_span_m(profile.length_m)
    x_m = profile.distance_m
    x_m = np.concatenate([[start_m], x_m[(x_m > start_m) & (x_m < end_m)], [end_m]])
    return float(np.trapezoid(np.interp(x_m, profile.distance_m, profile.ground_m), x_m)) / (end_m - start_m)


def _three_edges(outline: Outline) -> dict[Measure, float]:
    main, top = outline.worst_edge(0, outline.last)
    before, after, between, ratio = NO_EDGE, NO_EDGE, main, 1.0
    if top:
        before, start = outline.worst_edge(0, top)
        after, end = outline.worst_edge(top, outline.last)
        start, end = (start if min(main, before) > 0 else 0), (end if min(main, after) > 0 else outline.last)
        between = float(outline.edges(start, end)[top - start - 1])
        x_m = outline.distance_m
        whole = 1 / x_m[top] + 1 / (x_m[-1] - x_m[top])
        ratio = float((1 / (x_m[top] - x_m[start]) + 1 / (x_m[end] - x_m[top])) / whole)
    return {
        Measure.MAIN_EDGE: main,
        Measure.EDGE_BEFORE: before,
        Measure.EDGE_AFTER: after,
        Measure.MAIN_EDGE_BETWEEN: between,
        Measure.SPACING_RATIO: ratio,
    }


def _smooth_earth(profile: Profile, tx_height_m: float, rx_height_m: float, survey: Survey) -> dict[Measure, float]:
    """The smooth surface of ITU-R P.1812, equations 83 to 89. It is fitted to the bare ground."""
    x_m, ground_m, length_m = profile.distance_m, profile.ground_m, profile.length_m
    x0, x1, h0, h1 = x_m[:-1], x_m[1:], ground_m[:-1], ground_m[1:]
    v1 = np.sum((x1 - x0) * (h1 + h0))
    v2 = np.sum((x1 - x0) * (h1 * (2 * x1 + x0) + h0 * (x1 + 2 * x0)))
    ends_m = np.array([2 * v1 * length_m - v2, v2 - v1 * length_m]) / length_m**2

    antennas_m = ground_m[[0, -1]] + [tx_height_m, rx_height_m]
    above_m = (ground_m - np.interp(x_m, [0, length_m], antennas_m))[1:-1]
    if above_m.size and above_m.max() > 0:
        angles = np.array([np.max(above_m / x_m[1:-1]), np.max(above_m / (length_m - x_m[1:-1]))])
        ends_m -= above_m.max() * angles / angles.sum()
    smooth_tx_m, smooth_rx_m = antennas_m - np.minimum(ends_m, ground_m[[0, -1]])

    smooth = Outline.of(Profile(x_m, np.zeros_like(x_m)), smooth_tx_m, smooth_rx_m, survey)
    return {
        Measure.SMOOTH_EDGE: smooth.bullington_edge(),
        Measure.SMOOTH_TX_HEIGHT_M: smooth_tx_m,
        Measure.SMOOTH_RX_HEIGHT_M: smooth_rx_m,
    }
