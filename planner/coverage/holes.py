"""Coverage holes: connected parts of the area to be served that miss the target."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planner.arrays import IntArray
from planner.coverage.jobs import Watch
from planner.coverage.sheet import Sheet, View
from planner.geo.grid import Window

LISTED_HOLES = 10
STRIP_PIXELS = 400_000  # labelling holds the interpreter lock, which the window needs too


@dataclass(frozen=True)
class Hole:
    lat: float
    lon: float
    """A point inside the hole: the one nearest to its centre of area."""
    area_km2: float
    margin_db: float | None
    """At that point; None if no cell's radius reaches it."""
    best_server: str | None


@dataclass(frozen=True)
class _Strip:
    """Runs of uncovered pixels along the rows of one strip. Labels are numbered on from the strip before."""

    labels: IntArray
    rows: IntArray
    first_cols: IntArray
    lengths: IntArray


def largest_holes(sheet: Sheet, watch: Watch, count: int = LISTED_HOLES) -> list[Hole]:
    """Pixels join by their sides, not their corners. Unknown terrain is no hole."""
    strips, joins, labelled = [], [], 0
    above = np.zeros(sheet.canvas.window.width, int)
    for view, labels, found in _labelled_strips(sheet):
        watch.check()
        top, bottom = (np.where(line > 0, line + labelled, 0) for line in (labels[0], labels[-1]))
        joins += list({pair for pair in zip(above.tolist(), top.tolist(), strict=True) if all(pair)})
        steps = np.diff((labels > 0).view(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
        rows, cols = np.divmod(np.flatnonzero(steps), steps.shape[1])
        rows, starts, ends = rows[::2], cols[::2], cols[1::2]
        strips.append(
            _Strip(
                labels[rows, starts] + labelled,
                rows + view.window.row,
                starts + view.window.col,
                ends - starts,
            )
        )
        above, labelled = bottom, labelled + found

    holes = _roots(labelled + 1, joins)[np.concatenate([strip.labels for strip in strips])]
    rows = np.concatenate([strip.rows for strip in strips])
    first_cols = np.concatenate([strip.first_cols for strip in strips])
    lengths = np.concatenate([strip.lengths for strip in strips])
    sizes = np.bincount(holes, lengths)
    largest = [hole for hole in np.argsort(-sizes, kind="stable")[:count] if sizes[hole]]
    return [
        _describe(sheet, rows[runs], first_cols[runs], lengths[runs]) for runs in (holes == each for each in largest)
    ]


def _labelled_strips(sheet: Sheet) -> Iterator[tuple[View, IntArray, int]]:
    from scipy import ndimage  # slow to import

    whole = sheet.canvas.window
    for strip in whole.tiles(whole.width, max(STRIP_PIXELS // whole.width, 1)):
        view = sheet.view(strip)
        labels, found = ndimage.label(view.wanted & ~view.unknown & ~(view.margin_db >= 0))
        yield view, labels, found


def _roots(count: int, joins: list[tuple[int, int]]) -> IntArray:
    """For each label, one number shared by all that it is joined to."""
    if not joins:
        return np.arange(count)
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(joins)), tuple(np.array(joins).T)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _describe(sheet: Sheet, rows: IntArray, first_cols: IntArray, lengths: IntArray) -> Hole:
    centre_col = np.average(first_cols + (lengths - 1) / 2, weights=lengths)
    centre_row = np.average(rows, weights=lengths)
    cols = np.clip(round(centre_col), first_cols, first_cols + lengths - 1)
    nearest = np.hypot(cols - centre_col, rows - centre_row).argmin()
    col, row = int(cols[nearest]), int(rows[nearest])
    lat, lon = sheet.network.grid.lattice.to_lat_lon(col, row)
    view = sheet.view(Window(col, row, 1, 1))
    server = next((each for each in sheet.network.transmitters if each.number == view.pixels["server"][0, 0]), None)
    return Hole(
        lat=float(lat),
        lon=float(lon),
        area_km2=int(lengths.sum()) * sheet.pixel_km2(centre_col, centre_row),
        margin_db=float(view.margin_db[0, 0]) if server else None,
        best_server=server.cell.name if server else None,
    )
