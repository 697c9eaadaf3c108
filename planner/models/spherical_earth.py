"""Diffraction over a smooth spherical Earth: ITU-R P.526, numbered as in ITU-R P.1812."""

import math
from dataclasses import dataclass

import numpy as np

from planner.arrays import FloatArray, log10

# Relative permittivity, and conductivity in S/m.
_LAND = (22.0, 0.003)
_SEA = (80.0, 5.0)


@dataclass(frozen=True)
class SphericalEarth:
    frequency_mhz: float
    wavelength_m: float
    radius_m: float
    vertical: bool
    sea_fraction: float

    def loss_db(self, distance_m: FloatArray, tx_m: FloatArray, rx_m: FloatArray) -> FloatArray:
        """The loss beyond free space, for antennas at these heights above the sphere."""
        # Single precision cannot place the reflection point when one antenna is far higher.
        d, tx, rx = (values.astype(float) for values in (distance_m, tx_m, rx_m))
        grazing_radius_m = (d / (np.sqrt(tx) + np.sqrt(rx))) ** 2 / 2  # (26)

        c = (tx - rx) / (tx + rx)  # (24d)
        m = d**2 / (4 * self.radius_m * (tx + rx))  # (24e)
        cosine = np.clip(1.5 * c * np.sqrt(3 * m / (m + 1) ** 3), -1, 1)
        b = 2 * np.sqrt((m + 1) / (3 * m)) * np.cos((math.pi + np.arccos(cosine)) / 3)  # (24c)
        near_m = d * np.clip((1 + b) / 2, 1e-9, 1 - 1e-9)
        far_m = d - near_m
        drop = 1 / (2 * self.radius_m)
        clearance_m = ((tx - near_m**2 * drop) * far_m + (rx - far_m**2 * drop) * near_m) / d  # (23)
        needed_m = 0.552 * np.sqrt(near_m * far_m * self.wavelength_m / d)  # (25)

        beyond_horizon = grazing_radius_m >= self.radius_m  # (22)
        radius_m = np.where(beyond_horizon, self.radius_m, grazing_radius_m)
        loss_db = np.zeros_like(d)
        for ground, share in ((_LAND, 1 - self.sea_fraction), (_SEA, self.sea_fraction)):  # (28)
            if share:
                loss_db += share * self._first_term_db(d / 1000, tx, rx, radius_m / 1000, *ground)
        within_db = np.maximum(1 - clearance_m / needed_m, 0) * np.maximum(loss_db, 0)  # (27)
        return np.where(beyond_horizon, loss_db, within_db).astype(distance_m.dtype)

    def _first_term_db(
        self,
        distance_km: FloatArray,
        tx_m: FloatArray,
        rx_m: FloatArray,
        radius_km: FloatArray,
        permittivity: float,
        conductivity_s_m: float,
    ) -> FloatArray:
        """The first term of the residue series."""
        f_ghz = self.frequency_mhz / 1000
        lossy = 18 * conductivity_s_m / f_ghz
        root = np.cbrt(radius_km)
        k = 0.036 / (root * math.cbrt(f_ghz) * math.sqrt(math.hypot(permittivity - 1, lossy)))  # (29a)
        if self.vertical:
            k = k * math.hypot(permittivity, lossy)  # (29b)
        k2 = k * k
        beta = (1 + 1.6 * k2 + 0.67 * k2 * k2) / (1 + 4.5 * k2 + 1.53 * k2 * k2)  # (30)

        x = 21.88 * beta * math.cbrt(f_ghz) / root**2 * distance_km  # (31)
        x_db = 10 * log10(x)
        distance_db = np.where(x >= 1.6, 11 + x_db - 17.6 * x, -2 * x_db - 5.6488 * x**1.425)  # (33)
        per_metre = 0.9575 * beta**2 * math.cbrt(f_ghz**2) / root  # (32), (35)
        least_db = 2 + 20 * log10(k)
        gains_db = (np.maximum(_height_gain_db(per_metre * height_m), least_db) for height_m in (tx_m, rx_m))
        loss_db: FloatArray = -distance_db - sum(gains_db)  # (36)
        return loss_db


def _height_gain_db(b: FloatArray) -> FloatArray:
    excess = np.maximum(b, 2) - 1.1
    return np.where(b > 2, 17.6 * np.sqrt(excess) - 5 * log10(excess) - 8, 20 * log10(b + 0.1 * b * b * b))  # (34)
