"""Diffraction loss along a terrain profile (ITU-R P.526)."""

import math
from abc import abstractmethod
from typing import Literal

import numpy as np

from planner.arrays import FloatArray, log10
from planner.models.base import Link, Model
from planner.models.spherical_earth import SphericalEarth
from planner.paths.geometry import STANDARD_K_FACTOR, Detail, Measure, Survey
from planner.settings import setting

CLEAR_PATH_NU = -0.78
_GRAZING_LOSS_DB = 6.0
_DEEP_SHADOW_DB = 15.0
_DISTINCT_EDGE_NU = 0.5

Method = Literal["none", "knife-edge", "epstein-peterson", "deygout", "bullington", "delta-bullington"]
_DETAIL = {
    "none": Detail.NONE,
    "knife-edge": Detail.MAIN_EDGE,
    "epstein-peterson": Detail.MAIN_EDGE | Detail.SIDE_EDGES,
    "deygout": Detail.MAIN_EDGE | Detail.SIDE_EDGES,
    "bullington": Detail.BULLINGTON,
    "delta-bullington": Detail.BULLINGTON | Detail.SMOOTH_EARTH,
}


def knife_edge_loss_db(nu: FloatArray) -> FloatArray:
    """J(nu), the loss behind one sharp edge; zero once the path is clear."""
    shifted = np.maximum(nu, CLEAR_PATH_NU) - 0.1
    return (6.9 + 20 * log10(np.sqrt(shifted * shifted + 1) + shifted)) * (nu > CLEAR_PATH_NU)


def _nu(link: Link, edge: Measure) -> FloatArray:
    return link.geometry[edge] / math.sqrt(link.wavelength_m)


def _taper(loss_db: FloatArray) -> FloatArray:
    """Fades the empirical corrections in as the main edge rises into the ray."""
    return 1 - np.exp(loss_db / -6)


def bullington_db(link: Link, edge: Measure = Measure.BULLINGTON_EDGE) -> FloatArray:
    """One equivalent edge, with the ITU's correction for path length."""
    edge_db = knife_edge_loss_db(_nu(link, edge))
    return edge_db + _taper(edge_db) * (10 + link.geometry.distance_m * (0.02 / 1000))


def deygout_db(link: Link) -> FloatArray:
    """The main edge and one on each side, with the correction of P.526-11, section 4.4.2."""
    main_db, before_db, after_db = (
        knife_edge_loss_db(_nu(link, edge)) for edge in (Measure.MAIN_EDGE, Measure.EDGE_BEFORE, Measure.EDGE_AFTER)
    )
    return main_db + _taper(main_db) * (before_db + after_db + 10 + link.geometry.distance_m * (0.04 / 1000))


def epstein_peterson_db(link: Link) -> FloatArray:
    """Up to three obstructing edges, each measured between its neighbours, with Millington's correction.

    P.526 gives the correction for edges that each lose over 15 dB, and is silent below that. There it
    blends into a form that is the single knife edge when a side edge just grazes. A side edge fades in up
    to nu = 0.5; else the samples of one round hill would count as three edges, and the map would speckle.
    """
    between = _nu(link, Measure.MAIN_EDGE_BETWEEN)
    ratio = link.geometry[Measure.SPACING_RATIO]
    weakest_db = between_db = knife_edge_loss_db(between)
    sides_db = np.zeros_like(between)
    for edge in (Measure.EDGE_BEFORE, Measure.EDGE_AFTER):
        nu = _nu(link, edge)
        side_db = knife_edge_loss_db(nu)
        weakest_db = np.where(nu > 0, np.minimum(weakest_db, side_db), weakest_db)
        sides_db += side_db * np.clip(nu / _DISTINCT_EDGE_NU, 0, 1)
    deep = np.clip((weakest_db - _GRAZING_LOSS_DB) / (_DEEP_SHADOW_DB - _GRAZING_LOSS_DB), 0, 1)
    main_db = deep * (between_db + 10 * log10(ratio)) + (1 - deep) * knife_edge_loss_db(between * np.sqrt(ratio))
    loss_db: FloatArray = main_db + sides_db * (link.geometry[Measure.MAIN_EDGE] > 0)
    return loss_db


def delta_bullington_db(link: Link, earth: SphericalEarth) -> FloatArray:
    """Bullington, plus what that method misses on the smooth Earth fitted to the path."""
    geometry = link.geometry
    sphere_db = earth.loss_db(
        geometry.distance_m, geometry[Measure.SMOOTH_TX_HEIGHT_M], geometry[Measure.SMOOTH_RX_HEIGHT_M]
    )
    return bullington_db(link) + np.maximum(sphere_db - bullington_db(link, Measure.SMOOTH_EDGE), 0)


class DiffractingModel(Model):
    """A model with a term for diffraction over the terrain."""

    k_factor: float = setting(
        STANDARD_K_FACTOR, "Effective over true radius of the Earth", valid=(0.5, 10), ge=0.1, le=1e12
    )
    polarisation: Literal["vertical", "horizontal"] = setting("vertical", "Used by delta-bullington")
    sea_fraction: float = setting(0.0, "Share of the path over sea, used by delta-bullington", ge=0, le=1)
    clutter_heights: bool = setting(False, "Stand the clutter's heights on the profile")

    @property
    @abstractmethod
    def method(self) -> Method:
        """The diffraction method in force."""

    @property
    def survey(self) -> Survey:
        return Survey(_DETAIL[self.method], self.k_factor, self.clutter_heights)

    def _diffraction_db(self, link: Link) -> FloatArray | float:
        match self.method:
            case "none":
                return 0.0
            case "knife-edge":
                return knife_edge_loss_db(_nu(link, Measure.MAIN_EDGE))
            case "epstein-peterson":
                return epstein_peterson_db(link)
            case "deygout":
                return deygout_db(link)
            case "bullington":
                return bullington_db(link)
            case "delta-bullington":
                earth = SphericalEarth(
                    link.frequency_mhz,
                    link.wavelength_m,
                    link.geometry.earth_radius_m,
                    self.polarisation == "vertical",
                    self.sea_fraction,
                )
                return delta_bullington_db(link, earth)
