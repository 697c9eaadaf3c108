"""Common radios: a consistent link budget, and a model that is valid for the band."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from planner.errors import InputError, suggest
from planner.models.registry import MODELS
from planner.project.schema import Project

DEFAULT_PRESET = "gsm-900"


@dataclass(frozen=True)
class Preset:
    name: str
    title: str
    model: dict[str, Any]
    antenna: dict[str, Any]
    template: dict[str, Any]
    receiver: dict[str, Any]

    @property
    def summary(self) -> str:
        radio, level = self.template, "RSRP" if "resource_blocks" in self.template else "level"
        return (
            f"{radio['frequency_mhz']:g} MHz, {radio['power_dbm']:g} dBm into a {self.antenna['gain_dbi']:g} dBi "
            f"{self.antenna['kind']} antenna. The {level} must reach {self.receiver['sensitivity_dbm']:g} dBm. "
            f"Model: {MODELS[self.model['kind']].title}."
        )

    def applied(self, project: Project, *, to_cells: bool = False) -> Project:
        """The project with this radio as its receiver and its template for new sites.

        With `to_cells`, its cells become this radio too; they keep their place, height and direction.
        """
        radio = {"model": self.name, "antenna": self.name, "loss_db": 0, "resource_blocks": None} | self.template
        sites = project.sites
        if to_cells:
            changes = {key: value for key, value in radio.items() if key not in ("sectors", "height_m")}
            sites = tuple(site.replace(cells=[cell.replace(**changes) for cell in site.cells]) for site in sites)
        return project.replace(
            models={**project.models, self.name: project.models.get(self.name, self.model)},
            antennas={**project.antennas, self.name: project.antennas.get(self.name, self.antenna)},
            template={key: value for key, value in radio.items() if value is not None},
            receiver=project.receiver.replace(**self.receiver),
            sites=sites,
        )


@cache
def presets() -> dict[str, Preset]:
    """The built-in radios by name."""
    text = (resources.files("planner_data") / "presets.toml").read_text(encoding="utf-8")
    return {name: Preset(name, **table) for name, table in tomllib.loads(text).items()}


def preset(name: str) -> Preset:
    if name.lower() not in presets():
        raise InputError(f"There is no preset '{name}'. {suggest(name, presets())}")
    return presets()[name.lower()]


def new_project(preset_name: str = DEFAULT_PRESET, name: str = "Untitled") -> Project:
    """An empty plan for one kind of radio."""
    return preset(preset_name).applied(Project.parse({"name": name}))
