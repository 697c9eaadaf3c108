"""What a map lacks because its rasters have gaps."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import BoolArray
from planner.coverage.canvas import GROUND_BITS, UNKNOWN_PATH
from planner.coverage.sheet import Sheet
from planner.coverage.signal import percent
from planner.geo.elevation import CLIFF_M, SEA_FLOOR_M, Ground
from planner.geo.grid import Window


@dataclass
class _Extent:
    pixels: int = 0
    km2: float = 0.0
    window: Window | None = None

    def add(self, found: BoolArray, tile: Window, pixel_km2: float) -> None:
        count = int(np.count_nonzero(found))
        if count:
            self.pixels += count
            self.km2 += count * pixel_km2
            box = Window.around(np.flatnonzero(found.any(0)) + tile.col, np.flatnonzero(found.any(1)) + tile.row)
            self.window = self.window | box if self.window else box


def gap_warnings(sheet: Sheet, has_clutter: bool) -> list[str]:
    in_range, missing, blank, crossed, filled, sea, cliff, low, unclassed = (_Extent() for _ in range(9))
    for tile in sheet.tiles():
        view = sheet.view(tile)
        if not view.in_range.any():
            continue
        flags = view.pixels["flags"].copy()
        origin, served = flags & GROUND_BITS, view.in_range & ~view.unknown
        for extent, found in (
            (in_range, view.in_range),
            (missing, origin == Ground.UNKNOWN.value),
            (blank, view.unknown),
            (crossed, served & (flags & UNKNOWN_PATH != 0)),
            (filled, origin == Ground.FILLED.value),
            (sea, (origin == Ground.SEA.value) | (origin == Ground.SEA_BELOW_CLIFF.value)),
            (cliff, origin == Ground.SEA_BELOW_CLIFF.value),
            (low, origin == Ground.BELOW_SEA.value),
            (unclassed, served & (view.pixels["clutter"] == 0)),
        ):
            extent.add(found, tile, view.pixel_km2)

    def share(extent: _Extent) -> str:
        return f"{percent(extent.pixels / in_range.pixels)} of the area in range ({extent.km2:.3f} km²)"

    def box(window: Window) -> str:
        lats, lons = sheet.network.grid.lattice.to_lat_lon(*window.outline())
        offsets = (lons - lons[0] + 180) % 360 - 180  # so that a box across longitude 180 reads west to east
        west, east = lons[offsets.argmin()], lons[offsets.argmax()]
        return f"lat {lats.min():.3f} to {lats.max():.3f}, lon {west:.3f} to {east:.3f}"

    warnings = []
    if window := missing.window or blank.window or crossed.window:
        relation = "within" if missing.pixels else "on the way to"
        effects = [f"{share(blank)} has no data"] if blank.pixels else []
        if crossed.pixels:
            effects.append(f"{share(crossed)} leaves out some cell whose path crosses the gap")
        warnings.append(
            f"Terrain is missing {relation} {box(window)}: {', and '.join(effects)}. "
            'Add elevation there or, if it is sea, set missing = "sea" under [terrain].'
        )
    if filled.pixels:
        warnings.append(
            f"Voids in the elevation were filled by interpolation: {filled.pixels} pixels, {share(filled)}."
        )
    if sea.pixels:
        warnings.append(f"Missing terrain was taken as sea, as the project says: {share(sea)}.")
    if cliff.window:
        warnings.append(
            f"That sea borders ground over {CLIFF_M:g} m high within {box(cliff.window)}. It is more likely a gap in "
            "the elevation, and the map is then wrong around it."
        )
    if low.pixels:
        warnings.append(
            f"The ground is over {-SEA_FLOOR_M:g} m below sea level on {share(low)}. If that is the sea floor, set "
            "lowest_ground_m = 0 under [terrain]."
        )
    if has_clutter and unclassed.pixels:
        warnings.append(f"The clutter map has no class for {share(unclassed)}; that is taken as urban.")
    return warnings
