"""The models by kind."""

from collections.abc import Mapping
from typing import Any

from planner.errors import InputError, suggest
from planner.models.adjustable_hata import AdjustableHata
from planner.models.base import Model
from planner.models.cost231_hata import Cost231Hata
from planner.models.cost231_wi import WalfischIkegami
from planner.models.ericsson import Ericsson
from planner.models.free_space import FreeSpace
from planner.models.hata import Hata
from planner.models.p526 import P526
from planner.models.plane_earth import PlaneEarth
from planner.models.two_ray import TwoRay
from planner.models.xia import Xia

_CLASSES: tuple[type[Model], ...] = (
    Hata,
    Cost231Hata,
    Ericsson,
    AdjustableHata,
    WalfischIkegami,
    Xia,
    P526,
    FreeSpace,
    TwoRay,
    PlaneEarth,
)
MODELS: Mapping[str, type[Model]] = {each.kind: each for each in _CLASSES}


def model_class(kind: str) -> type[Model]:
    found = MODELS.get(str(kind).strip().lower().replace("_", "-"))
    if found is None:
        raise InputError(f"There is no model of kind '{kind}'. {suggest(str(kind), MODELS)}")
    return found


def model(kind: str, **parameters: Any) -> Model:
    """A propagation model, such as `model("hata", environment="suburban")`."""
    return model_class(kind).parse(parameters)
