"""Terrain profiles from tables."""

import os
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.formats.tables import read_table
from planner.geo.grid import LAND_HEIGHTS_M
from planner.paths.profile import Profile

_UNITS_M = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_REQUIRED = {
    "distance": ("distance_m", "distance_km"),
    "ground": ("ground_m", "elevation_m", "height_m", "altitude_m", "ground_ft", "elevation_ft", "height_ft"),
}
_OPTIONAL = {"clutter": ("clutter_height_m", "clutter_m", "clutter_height_ft")}


def read_profile(path: str | os.PathLike[str]) -> Profile:
    """A table with distance_m (or distance_km), ground_m and, if wanted, clutter_height_m."""
    table = read_table(Path(path), _REQUIRED, _OPTIONAL)
    columns = {
        name: table.numbers(name) * _UNITS_M[heading.rsplit("_")[-1]]
        for name, heading in table.headings.items()
        if name in _REQUIRED or any(table.cells[name])
    }
    if len(table.lines) < 2:
        raise InputError(f"{path}: a profile needs at least two rows: the transmitter's and the receiver's.")
    for row in np.flatnonzero(np.diff(columns["distance"]) <= 0).tolist():
        raise table.error(row + 1, "distance", "must be greater than in the row before.")
    lowest_m, highest_m = LAND_HEIGHTS_M
    for row in np.flatnonzero((columns["ground"] < lowest_m) | (columns["ground"] > highest_m)).tolist():
        raise table.error(row, "ground", f"{table.cells['ground'][row]} is no height on land. Is it a void?")
    for row in np.flatnonzero(columns.get("clutter", np.zeros(1)) < 0).tolist():
        raise table.error(row, "clutter", "must not be negative.")
    return Profile(columns["distance"], columns["ground"], columns.get("clutter"))
