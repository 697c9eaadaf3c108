"""COST-231 Walfisch-Ikegami."""

import math
from typing import Literal

import numpy as np

from planner.arrays import BoolArray, FloatArray, log10
from planner.models.base import Link, Terms
from planner.models.empirical import EnvironmentChoice, environment_at
from planner.models.streets import StreetModel, Streets
from planner.paths.geometry import Measure
from planner.settings import setting


class WalfischIkegami(StreetModel):
    """Urban cells: free space, diffraction over the rows of roofs, and diffraction down into the street.

    Published versions differ. With the antenna below the roofs, ka and kd rise and Lbsh is 0. Lori's first
    slope is 0.354. The roof-to-street constant is the report's -16.9 dB; a later correction gives -8.2 dB.
    """

    kind = "cost231-wi"
    title = "COST-231 Walfisch-Ikegami"
    source = "COST Action 231, Digital mobile radio towards future generation systems, final report, 1999"
    valid_ranges = {
        "frequency_mhz": (800, 2000),
        "tx_height_m": (4, 50),
        "rx_height_m": (1, 3),
        "distance_km": (0.02, 5),
    }

    building_spacing_m: float | None = setting(
        None,
        "Between the rows' centres; left out: the clutter class's, else 35 m",
        "m",
        valid=(20, 50),
        gt=0,
        le=1000,
    )
    street_angle_deg: float = setting(90.0, "Between the street and the path", "deg", ge=0, le=90)
    environment: EnvironmentChoice = setting("clutter", "Metropolitan centres lose more with frequency")
    line_of_sight: Literal["auto", True, False] = setting(
        "auto", "true: along a street canyon; auto: where the ray clears the terrain and the last roof"
    )
    rooftop_constant: Literal["original", "corrected"] = setting(
        "original", "Of the roof-to-street loss: -16.9 dB, or -8.2 dB"
    )

    def _median_terms(self, link: Link) -> Terms:
        log_f = math.log10(link.frequency_mhz)
        canyon_db = 42.6 + 26 * link.log_distance_km + 20 * log_f
        if self.line_of_sight is True:
            return {"street_canyon_db": canyon_db}
        streets = self._streets(link)
        # The floor at free space is also the model's own rule for when the last two terms sum below zero.
        terms = {
            "free_space_db": 32.45 + 20 * link.log_distance_km + 20 * log_f,
            "roof_to_street_db": self._roof_to_street_db(link, streets),
            "multi_screen_db": self._multi_screen_db(link, streets),
        }
        seen = _sees_antenna(link, streets) & (self.line_of_sight == "auto")
        return {name: term * ~seen for name, term in terms.items()} | {"street_canyon_db": canyon_db * seen}

    def _roof_to_street_db(self, link: Link, streets: Streets) -> FloatArray:
        constant_db = -16.9 if self.rooftop_constant == "original" else -8.2
        constant_db += 10 * math.log10(link.frequency_mhz) + _orientation_db(self.street_angle_deg)
        depth_m = np.maximum(streets.roof_m - link.rx_height_m, 1e-3)
        return (constant_db - 10 * log10(streets.width_m) + 20 * log10(depth_m)) * streets.in_canyon

    def _multi_screen_db(self, link: Link, streets: Streets) -> FloatArray:
        above_m = np.maximum(link.tx_height_m - streets.roof_m, 0)
        below_m = np.maximum(streets.roof_m - link.tx_height_m, 0)
        k_a = 54 + 0.8 * below_m * np.minimum(link.geometry.distance_m / 500, 1)
        k_d = 18 + 15 * below_m / np.maximum(streets.roof_m, 1e-3)
        slope = link.by_class(lambda each: 1.5 if environment_at(self.environment, each) == "metropolitan" else 0.7)
        k_f = -4 + slope * (link.frequency_mhz / 925 - 1)
        spread_db = k_d * link.log_distance_km + k_f * math.log10(link.frequency_mhz)
        loss_db: FloatArray = -18 * log10(1 + above_m) + k_a + spread_db - 9 * log10(streets.spacing_m)
        return loss_db


def _orientation_db(angle_deg: float) -> float:
    if angle_deg < 35:
        return -10 + 0.354 * angle_deg
    return 2.5 + 0.075 * (angle_deg - 35) if angle_deg < 55 else 4.0 - 0.114 * (angle_deg - 55)


def _sees_antenna(link: Link, streets: Streets) -> BoolArray:
    slope = -link.geometry[Measure.RISE_M] / link.geometry.distance_m
    at_wall_m = link.rx_height_m + slope * np.minimum(streets.width_m / 2, link.geometry.distance_m)
    return link.geometry.line_of_sight & ((at_wall_m > streets.roof_m) | ~streets.in_canyon)
