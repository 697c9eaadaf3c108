"""Sites and their sectors on the map: drawing them, and finding the one under the cursor."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen

from planner.coverage.styles import cell_colour
from planner.geo.grid import GEOD, WGS84, transformer
from planner.project.schema import Project
from planner.radio.antennas import ANTENNAS, Antenna
from planner_ui.document import Selection
from planner_ui.map.furniture import INK, PAPER, draw_tag
from planner_ui.map.viewport import Viewport
from planner_ui.plots import polygon

_HANDLE_PX = (17, 32)
_GRAB_PX = 8
_MOST_DETAILED = 120
_SELECTED, _OFF = QColor("#ff9d1c"), QColor("#9aa0a8")


@dataclass(frozen=True)
class Hit:
    site: str
    cell: str | None = None
    """Set if it is a sector's handle."""


class Markers:
    def __init__(self, project: Project, crs: str) -> None:
        self._project = project
        lats, lons = np.array([(site.lat, site.lon) for site in project.sites]).reshape(-1, 2).T
        self._x_m, self._y_m = transformer(WGS84, crs).transform(lons, lats)
        ahead_x_m, ahead_y_m = transformer(WGS84, crs).transform(*GEOD.fwd(lons, lats, 0 * lats, 0 * lats + 50)[:2])
        with np.errstate(invalid="ignore"):
            self._north_deg = np.degrees(np.arctan2(ahead_x_m - self._x_m, ahead_y_m - self._y_m))
            apart_m = np.hypot(self._x_m[:40, None] - self._x_m, self._y_m[:40, None] - self._y_m)
        nearest_m = np.where(apart_m > 0, apart_m, np.inf).min(axis=1, initial=np.inf)
        self._spacing_m = float(np.sort(nearest_m)[nearest_m.size // 2]) if nearest_m.size else math.inf
        self._first_numbers = np.cumsum([1, *(len(site.cells) for site in project.sites)])
        antennas: dict[str, Antenna | type[Antenna]] = {**ANTENNAS, **project.antennas}
        self._directional = {name for name, each in antennas.items() if each.is_directional}

    def _visible(self, view: Viewport) -> tuple[list[int], list[float], list[float]]:
        x, y = view.to_screen(self._x_m, self._y_m)
        seen = np.flatnonzero((x > -60) & (x < view.width + 60) & (y > -60) & (y < view.height + 60))
        return seen.tolist(), x[seen].tolist(), y[seen].tolist()

    def handle(self, view: Viewport, index: int, azimuth_deg: float) -> QPointF:
        """From a site to the handle of its sector. Handles are shorter where sites crowd the view."""
        angle = math.radians(azimuth_deg + self._north_deg[index])
        length = min(max(self._spacing_m / view.pixel_m / 3.5, _HANDLE_PX[0]), _HANDLE_PX[1])
        return QPointF(math.sin(angle), -math.cos(angle)) * length

    def hit(self, view: Viewport, point: QPointF, selection: Selection) -> Hit | None:
        seen, xs, ys = self._visible(view)
        best: tuple[float, Hit | None] = (_GRAB_PX, None)
        for index, x, y in zip(seen, xs, ys, strict=True):
            distance = math.hypot(x - point.x(), y - point.y())
            if distance > _HANDLE_PX[1] + _GRAB_PX:
                continue
            site = self._project.sites[index]
            found = [(distance, Hit(site.name))]
            if len(seen) <= _MOST_DETAILED or site.name in selection.sites:
                found += [
                    (
                        QLineF(QPointF(x, y) + self.handle(view, index, cell.azimuth_deg), point).length(),
                        Hit(site.name, cell.name),
                    )
                    for cell in site.cells
                    if cell.antenna in self._directional
                ]
            best = min([*reversed(found), best], key=lambda entry: entry[0])
        return best[1]

    def within(self, view: Viewport, box: QRectF) -> list[str]:
        return [self._project.sites[i].name for i, x, y in zip(*self._visible(view), strict=True) if box.contains(x, y)]

    def paint(self, painter: QPainter, view: Viewport, selection: Selection) -> None:
        seen, xs, ys = self._visible(view)
        sites = self._project.sites
        detailed = list(zip(seen, map(QPointF, xs, ys), strict=True))
        if len(seen) > _MOST_DETAILED:
            chosen = [entry for entry in detailed if sites[entry[0]].name in selection.sites]
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            for colour, size in ((PAPER, 6), (INK, 4)):
                painter.setPen(QPen(colour, size))
                painter.drawPoints(polygon(xs, ys))
            painter.setPen(QPen(_SELECTED, 5))
            painter.drawPoints([foot for _, foot in chosen])
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            detailed = chosen if len(chosen) <= _MOST_DETAILED else []
        font = painter.font()
        small = QFont(font)
        small.setPointSizeF(font.pointSizeF() * 0.88)
        painter.setFont(small)
        taken: list[QRectF] = []
        for index, foot in sorted(detailed, key=lambda entry: sites[entry[0]].name not in selection.sites):
            draw_tag(painter, foot + self._roomiest(view, index), sites[index].name, centred=True, avoiding=taken)
        painter.setFont(font)
        for index, foot in detailed:  # over the names, so that no handle is hidden
            self._paint_site(painter, view, index, foot, selection)

    def _roomiest(self, view: Viewport, index: int) -> QPointF:
        """Above or below the site, whichever its handles leave freer."""
        cells = [cell for cell in self._project.sites[index].cells if cell.antenna in self._directional]
        downs = [self.handle(view, index, cell.azimuth_deg).y() for cell in cells]
        below, above = max([7, *downs]), -min([-7, *downs])
        return QPointF(0, below + 13 if below <= above + 1 else -above - 13)

    def _paint_site(self, painter: QPainter, view: Viewport, index: int, foot: QPointF, selection: Selection) -> None:
        site = self._project.sites[index]
        for number, cell in enumerate(site.cells, start=self._first_numbers[index]):
            is_on = site.enabled and cell.enabled
            ink = _SELECTED if cell.name in selection.cells else INK if is_on else _OFF
            style = Qt.PenStyle.SolidLine if is_on else Qt.PenStyle.DotLine
            tip = foot + self.handle(view, index, cell.azimuth_deg)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for pen in (QPen(PAPER, 4), QPen(ink, 2, style)):
                painter.setPen(pen)
                if cell.antenna in self._directional:
                    painter.drawLine(foot, tip)
                else:
                    painter.drawEllipse(foot, 10, 10)
            if cell.antenna in self._directional:
                painter.setPen(QPen(ink, 1.5))
                painter.setBrush(QColor(*cell_colour(number)) if is_on else PAPER)
                painter.drawEllipse(tip, 4, 4)
        painter.setPen(QPen(PAPER, 1.5))
        is_on = site.enabled and any(cell.enabled for cell in site.cells)
        painter.setBrush(_SELECTED if site.name in selection.sites else INK if is_on else _OFF)
        painter.drawEllipse(foot, 5.5, 5.5)
