"""Street geometry for the models that diffract over rows of buildings."""

from dataclasses import dataclass

from planner.arrays import BoolArray, FloatArray
from planner.geo.legend import UNKNOWN_CLASS, ClutterClass
from planner.models.base import Link
from planner.models.empirical import EmpiricalModel
from planner.settings import setting

DEFAULT_ROOF_HEIGHT_M = 15.0
DEFAULT_SPACING_M = 35.0


@dataclass(frozen=True)
class Streets:
    """The buildings around each receiver."""

    roof_m: FloatArray
    spacing_m: FloatArray
    width_m: FloatArray
    in_canyon: BoolArray
    """The receiver is below the roofs."""


class StreetModel(EmpiricalModel):
    """A model of even rows of buildings, with the receiver in the middle of a street."""

    roof_height_m: float | None = setting(
        None, "Height of the buildings; left out: the clutter class's, else 15 m", "m", gt=0, le=500
    )
    building_spacing_m: float | None = setting(
        None, "Between the rows' centres; left out: the clutter class's, else 35 m", "m", gt=0, le=1000
    )
    street_width_m: float | None = setting(
        None, "From wall to wall; left out: the clutter class's, else half the spacing", "m", gt=0, le=1000
    )

    @property
    def reads_clutter(self) -> bool:
        return self.roof_height_m is None

    def _roof_m(self, clutter: ClutterClass) -> float:
        return self.roof_height_m or (DEFAULT_ROOF_HEIGHT_M if clutter is UNKNOWN_CLASS else clutter.height_m)

    def _spacing_m(self, clutter: ClutterClass) -> float:
        return self.building_spacing_m or clutter.building_spacing_m or DEFAULT_SPACING_M

    def _width_m(self, clutter: ClutterClass) -> float:
        return self.street_width_m or clutter.street_width_m or self._spacing_m(clutter) / 2

    def _streets(self, link: Link) -> Streets:
        roof_m = link.by_class(self._roof_m)
        in_canyon = roof_m > link.rx_height_m
        text = "the receiver is above the roofs, outside the valid range, so the roof-to-street loss is left out"
        link.cautions[text] = ~in_canyon
        return Streets(roof_m, link.by_class(self._spacing_m), link.by_class(self._width_m), in_canyon)
