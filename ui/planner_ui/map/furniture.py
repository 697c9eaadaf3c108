"""What frames the map: legend, scale bar, north arrow and small labels. They sit on paper in both themes."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from planner.coverage.styles import Colour
from planner.geo.grid import GEOD
from planner_ui.map.viewport import Viewport
from planner_ui.plots import round_step

INK, PAPER = QColor("#15181d"), QColor("white")
_CARD = QColor(255, 255, 255, 225)
_GAP = 8


def _card(painter: QPainter, rect: QRectF, colour: QColor = _CARD) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawRoundedRect(rect, 3, 3)
    painter.setPen(INK)


def draw_tag(
    painter: QPainter,
    at: QPointF,
    text: str,
    *,
    centred: bool = False,
    colour: QColor = _CARD,
    avoiding: list[QRectF] | None = None,
) -> None:
    """A label whose top left, or centre, is `at`. With `avoiding`, it is left out where it would overlap."""
    metrics = painter.fontMetrics()
    rect = QRectF(at.x(), at.y(), metrics.horizontalAdvance(text) + 9, metrics.height() + 2)
    if centred:
        rect.moveCenter(at)
    if avoiding is not None:
        if any(rect.intersects(other) for other in avoiding):
            return
        avoiding.append(rect)
    _card(painter, rect, colour)
    painter.drawText(rect, Qt.AlignmentFlag.AlignCenter, text)


def distance_text(distance_m: float) -> str:
    return f"{distance_m:.0f} m" if distance_m < 1000 else f"{distance_m / 1000:.4g} km"


def draw_scale_and_north(painter: QPainter, view: Viewport) -> None:
    """Both are true on the ground at the centre of the view."""
    (lat, lon), (up_lat, up_lon) = view.lat_lon(view.centre), view.lat_lon(view.centre - QPointF(0, 10))
    up_deg, _, ten_pixels_m = GEOD.inv(lon, lat, up_lon, up_lat)
    if not (math.isfinite(ten_pixels_m) and ten_pixels_m > 0):
        return
    length_m = round_step(ten_pixels_m * 6, 1)
    length, text_px = length_m / ten_pixels_m * 10, painter.fontMetrics().height()
    rect = QRectF(_GAP, view.height - _GAP - text_px - 12, length + 16, text_px + 12)
    _card(painter, rect)
    painter.drawText(rect.adjusted(0, 1, 0, -8), Qt.AlignmentFlag.AlignCenter, distance_text(length_m))
    left, base = rect.left() + 8, rect.bottom() - 5
    painter.setPen(QPen(INK, 1.5))
    corners = ((left, base - 5), (left, base), (left + length, base), (left + length, base - 5))
    painter.drawPolyline([QPointF(*corner) for corner in corners])

    painter.save()
    painter.translate(view.width - _GAP - 19, _GAP + 19)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(_CARD)
    painter.drawEllipse(QPointF(0, 0), 19, 19)
    painter.rotate(-up_deg)
    painter.setBrush(INK)
    painter.drawPolygon(QPolygonF([QPointF(0, -16), QPointF(5, 0), QPointF(0, -3), QPointF(-5, 0)]))
    painter.setPen(INK)
    painter.drawText(QRectF(-10, 0, 20, 16), Qt.AlignmentFlag.AlignCenter, "N")
    painter.restore()


def draw_legends(
    painter: QPainter, view: Viewport, legends: Sequence[tuple[str, Sequence[tuple[Colour, str]]]]
) -> None:
    """Side by side, from the bottom right. The bottom line is left free for a street map's credit."""
    metrics, right = painter.fontMetrics(), float(view.width - _GAP)
    line = metrics.height() + 1
    for title, entries in legends:
        width = (
            max([metrics.horizontalAdvance(title), *(metrics.horizontalAdvance(text) + 20 for _, text in entries)]) + 14
        )
        height = line * (len(entries) + 1) + 10
        rect = QRectF(right - width, view.height - line - _GAP - height, width, height)
        _card(painter, rect)
        painter.drawText(rect.topLeft() + QPointF(7, 3 + metrics.ascent()), title)
        for number, (colour, text) in enumerate(entries, start=1):
            corner = rect.topLeft() + QPointF(7, 5 + number * line)
            painter.fillRect(QRectF(corner.x(), corner.y() + 1, 14, line - 2), QColor(*colour))
            painter.drawText(corner + QPointF(20, metrics.ascent()), text)
        right = rect.left() - 6


def draw_credit(painter: QPainter, view: Viewport, text: str) -> None:
    metrics = painter.fontMetrics()
    draw_tag(
        painter, QPointF(view.width - metrics.horizontalAdvance(text) - 9, view.height - metrics.height() - 2), text
    )
