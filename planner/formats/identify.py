"""Working out what a file is for."""

import os
from pathlib import Path
from typing import Literal

from planner.errors import InputError, MissingFile
from planner.geo.clutter import survey_codes
from planner.geo.grid import WGS84
from planner.geo.legend import fitting_legends
from planner.geo.sources import find_sources
from planner.toml_file import TomlFile

Kind = Literal["project", "legend", "elevation", "clutter", "raster", "vectors", "tiles"]
"""`raster` is one that could be either elevation or clutter."""

VECTOR_SUFFIXES = (".shp", ".geojson", ".json", ".kml", ".gpx", ".fgb", ".gml", ".tab", ".gpkg")
_PART_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".hdr", ".tfw", ".ovr", ".xml", ".aux", ".qml")
_MOST_CLASSES = 64


def identify(path: str | os.PathLike[str]) -> Kind:
    """Raises `InputError` for a file that is none of these."""
    path = Path(path)
    suffix = path.suffix.lower()
    if not path.exists():
        raise MissingFile(path)
    if suffix == ".toml":
        return "legend" if "classes" in TomlFile.read(path).values else "project"
    if suffix == ".mbtiles":
        return "tiles"
    if suffix in VECTOR_SUFFIXES and suffix != ".gpkg":
        return "vectors"
    try:
        sources = find_sources([path], WGS84, "crs")[:4]  # the CRS has no bearing on the kind
    except InputError:
        if suffix == ".gpkg":
            return "vectors"
        raise
    if any(source.unit or source.scale != 1 for source in sources):
        return "elevation"
    values = survey_codes(sources, pixels=2_000_000)
    if len(values) > _MOST_CLASSES or any(value != round(value) for value in values):
        return "elevation"
    # Low, flat land in whole metres can pass for CORINE's 1 to 44, but it leaves no number out.
    is_unbroken = len(values) > 1 and max(values) - min(values) + 1 == len(values)
    return "clutter" if len(values) > 1 and fitting_legends(values) and not is_unbroken else "raster"


def is_companion(path: Path, other: Path) -> bool:
    """Whether a file only belongs to another, as a .prj does to its .shp."""
    is_part = path.suffix.lower() in _PART_SUFFIXES and other.suffix.lower() not in _PART_SUFFIXES
    return is_part and path.name.startswith(other.stem + ".")
