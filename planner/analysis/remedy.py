"""What would close the gap at a failing cell's edge."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from planner.coverage.engine import Engine
from planner.coverage.network import find_transmitter
from planner.coverage.result import Coverage

MOST_EXTRA_HEIGHT_M = 100
_HEIGHT_STEPS_M = (5, 10, 20, 35, 60, MOST_EXTRA_HEIGHT_M)


@dataclass(frozen=True)
class Remedy:
    """Either change alone makes today's edge pass. A stronger cell also grows, so check the plan again after it."""

    cell: str
    extra_power_db: float
    extra_height_m: int | None
    """None if no height up to 100 m more is enough."""

    def __str__(self) -> str:
        if not self.extra_power_db:
            return f"{self.cell} needs no change."
        power = f"{self.cell} needs {self.extra_power_db:.1f} dB more power to pass on its present edge"
        if self.extra_height_m is None:
            return f"{power}; {MOST_EXTRA_HEIGHT_M} m more height would not be enough."
        return f"{power}, or a mast {self.extra_height_m} m higher."


def close_gap(coverage: Coverage, cell: str, *, cancel: threading.Event | None = None) -> Remedy:
    """The height is found by computing the cell again at other heights, to the metre."""
    project, grid = coverage.project, coverage.grid
    sender = find_transmitter(project, cell)
    edge = next((each for each in coverage.edges.cells if each.name == cell), None)
    if edge is None or not edge.shortfall_db:
        return Remedy(cell, 0.0, 0)
    engine = Engine(cache=False)
    site, cols, rows = sender.site, edge.pixels.cols, edge.pixels.rows
    area = project.area.replace(crs=grid.crs, service_area=None)

    def passes(extra_m: int) -> bool:
        alone = site.replace(cells=[sender.cell.replace(height_m=min(sender.cell.height_m + extra_m, 20_000))])
        found = engine.compute(project.replace(sites=[alone], area=area), cancel=cancel, maps=coverage.maps)
        window = found.grid.window
        margin_db = found.layer("margin")[rows - window.row, cols - window.col]
        return bool(np.count_nonzero(margin_db >= 0) >= project.margin.edge_share * margin_db.size - 1e-9)

    power_db = math.ceil(edge.shortfall_db * 10) / 10
    too_low_m = 0
    for enough_m in _HEIGHT_STEPS_M:  # upwards first: a narrow beam can overshoot, so higher is not always better
        if passes(enough_m):
            while enough_m - too_low_m > 1:
                middle_m = (too_low_m + enough_m) // 2
                too_low_m, enough_m = (too_low_m, middle_m) if passes(middle_m) else (middle_m, enough_m)
            return Remedy(cell, power_db, enough_m)
        too_low_m = enough_m
    return Remedy(cell, power_db, None)
