"""The cell-edge check in words and table rows, for the command line and the window alike."""

from planner.coverage.edges import CellEdge
from planner.coverage.holes import Hole
from planner.coverage.result import Coverage

EDGE_HEADINGS = (
    "Cell",
    "Result",
    "Worst dB",
    "5th pct dB",
    "Median dB",
    "Edge met %",
    "Area prob. %",
    "Covered km²",
    "Notes",
)
HOLE_HEADINGS = ("Area km²", "Lat", "Lon", "Margin dB", "Best server")


def _figure(value: float | None, factor: float = 1) -> str:
    return "-" if value is None else f"{value * factor:.1f}"


def edge_row(cell: CellEdge) -> list[str]:
    notes = {
        "never best server": not cell.area_km2,
        "cut off by radius": cell.cut_off_by_radius,
        "terrain ends": cell.borders_unknown_terrain,
    }
    return [
        cell.name,
        {True: "pass", False: "FAIL", None: "-"}[cell.passes],
        *(_figure(margin_db) for margin_db in (cell.worst_margin_db, cell.p5_margin_db, cell.median_margin_db)),
        *(_figure(share, 100) for share in (cell.edge_share_met, cell.area_probability)),
        f"{cell.covered_km2:.2f}",
        ", ".join(note for note, holds in notes.items() if holds),
    ]


def hole_row(hole: Hole) -> list[str]:
    server = hole.best_server or "none in range"
    return [f"{hole.area_km2:.3f}", f"{hole.lat:.5f}", f"{hole.lon:.5f}", _figure(hole.margin_db), server]


def headline(coverage: Coverage) -> str:
    check = coverage.edges
    passing = sum(bool(cell.passes) for cell in check.cells)
    share = check.covered_km2 / check.area_km2 if check.area_km2 else 0
    rest = f" Another {check.unjudged_km2:.1f} km² could not be judged." if check.unjudged_km2 else ""
    if coverage.project.area.service_area is None and any(cell.passes is False for cell in check.cells):
        rest += " With no service area set, cells are judged out to their radius."
    return (
        f"{passing} of {len(check.cells)} cells pass. {check.covered_km2:.1f} of {check.area_km2:.1f} km² "
        f"({100 * share:.1f} %) meet the target; the area coverage probability is {100 * check.area_probability:.1f} %."
    ) + rest
