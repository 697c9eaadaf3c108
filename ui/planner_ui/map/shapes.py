"""Vector files and the service area as pictures. It all runs in the background."""

import itertools
import threading
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from planner.coverage.jobs import Watch
from planner.geo.grid import Grid, Lattice, Window
from planner.geo.vectors import read_region, read_shapes
from planner_ui.map.pictures import Picture, Renderer
from planner_ui.map.viewport import Viewport
from planner_ui.plots import polygon


@lru_cache(maxsize=8)
def _outlines(path: Path, crs: str, changed_ns: int) -> Any:
    parts = shapely.get_parts(shapely.get_parts([shape for _, shape in read_shapes(path, crs, skip_broken=True)]))
    has_area = shapely.get_dimensions(parts) == 2
    return shapely.STRtree(np.concatenate([parts[~has_area], shapely.get_rings(parts[has_area])]))


def overlays(paths: Sequence[Path]) -> Renderer | None:
    def render(view: Viewport, cancel: threading.Event) -> Picture:
        trees = [_outlines(path, view.crs, path.stat().st_mtime_ns if path.exists() else 0) for path in paths]
        lines = np.concatenate([tree.geometries.take(tree.query(shapely.box(*view.bounds))) for tree in trees])
        return _draw(lines, view, [QPen(QColor("#22262c"), 1.0)], cancel)

    return render if paths else None


def service_area(area: Path | Sequence[tuple[float, float]] | None) -> Renderer | None:
    def render(view: Viewport, cancel: threading.Event) -> Picture:
        assert area is not None
        rings = shapely.get_rings(read_region(area, Lattice(view.crs, 1)).polygons)
        return _draw(rings, view, [QPen(QColor("white"), 3.5), QPen(QColor("#111"), 1.6, Qt.PenStyle.DashLine)], cancel)

    return None if area is None else render


def _draw(lines: Any, view: Viewport, pens: Sequence[QPen], cancel: threading.Event) -> Picture:
    west, _, _, north = view.bounds
    window = Window(0, 0, round(view.width * view.density), round(view.height * view.density))
    image = QImage(window.width, window.height, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(0)
    clipped = shapely.get_parts(shapely.clip_by_rect(lines, *view.widened(1.1).bounds))
    points, owners = shapely.get_coordinates(shapely.simplify(clipped, view.pixel_m / 2), return_index=True)
    x, y = view.to_screen(*points.T)
    starts = np.flatnonzero(np.diff(owners, prepend=-1, append=-2)).tolist() if owners.size else [0]
    with QPainter(image) as painter:
        painter.scale(view.density, view.density)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for pen in pens:
            painter.setPen(pen)
            for start, end in itertools.pairwise(starts):
                Watch(cancel=cancel).check()
                line = polygon(x[start:end], y[start:end])
                if end - start == 1:
                    painter.drawEllipse(line.first(), 2, 2)
                painter.drawPolyline(line)
    return Picture(image, Grid(Lattice(view.crs, view.pixel_m / view.density, west, north), window))
