"""Street geometry for the models that diffract over rows of buildings."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import BoolArray, FloatArray
from planner.geo.legend import UNKNOWN_CLASS, ClutterClass
from planner.models.base import Link
from planner.models.diffraction import knife_edge_loss_db
from planner.models.empirical import EmpiricalModel
from planner.settings import setting

DEFAULT_ROOF_HEIGHT_M = 15.0
DEFAULT_SPACING_M = 35.0


@dataclass(frozen=True)
class Rows:
    """The buildings around each receiver."""

    roof_m: FloatArray
    spacing_m: FloatArray
    in_canyon: BoolArray
    """The receiver is below the roofs."""


@dataclass(frozen=True)
class Streets(Rows):
    width_m: FloatArray

    def last_edge_db(self, link: Link) -> FloatArray:
        """The last roof as a knife edge, half a street from the receiver."""
        nu = (self.roof_m - link.rx_height_m) * np.sqrt(4 / (link.wavelength_m * self.width_m))
        return knife_edge_loss_db(nu) * self.in_canyon


class RowModel(EmpiricalModel):
    """A model of even rows of buildings."""

    roof_height_m: float | None = setting(
        None, "Height of the buildings; left out: the clutter class's, else 15 m", "m", gt=0, le=500
    )
    building_spacing_m: float | None = setting(
        None, "Between the rows' centres; left out: the clutter class's, else 35 m", "m", gt=0, le=1000
    )

    @property
    def reads_clutter(self) -> bool:
        return self.roof_height_m is None

    def _roof_m(self, clutter: ClutterClass) -> float:
        return self.roof_height_m or (DEFAULT_ROOF_HEIGHT_M if clutter is UNKNOWN_CLASS else clutter.height_m)

    def _spacing_m(self, clutter: ClutterClass) -> float:
        return self.building_spacing_m or clutter.building_spacing_m or DEFAULT_SPACING_M

    def _rows(self, link: Link) -> Rows:
        roof_m = link.by_class(self._roof_m)
        in_canyon = roof_m > link.rx_height_m
        text = "the receiver is above the roofs, outside the valid range, so the roof-to-street loss is left out"
        link.cautions[text] = ~in_canyon
        return Rows(roof_m, link.by_class(self._spacing_m), in_canyon)


class StreetModel(RowModel):
    """Rows of buildings, with the receiver in the middle of a street."""

    street_width_m: float | None = setting(
        None, "From wall to wall; left out: the clutter class's, else half the spacing", "m", gt=0, le=1000
    )

    def _width_m(self, clutter: ClutterClass) -> float:
        return self.street_width_m or clutter.street_width_m or self._spacing_m(clutter) / 2

    def _streets(self, link: Link) -> Streets:
        rows = self._rows(link)
        return Streets(rows.roof_m, rows.spacing_m, rows.in_canyon, link.by_class(self._width_m))
