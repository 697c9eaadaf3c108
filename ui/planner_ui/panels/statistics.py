"""Covered area by threshold, clutter class and polygon, with the layer's histogram and CDF."""

from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QPainter

import planner
from planner.analysis.statistics import MEASURED_LAYERS, SHARE_HEADINGS, Statistics
from planner.coverage.layers import LAYERS
from planner_ui import prompts, theme
from planner_ui.forms import Choice
from planner_ui.lanes import Lane
from planner_ui.live import Live
from planner_ui.panels.edges import OUT_OF_DATE
from planner_ui.plots import Axes, Plot, tinted
from planner_ui.widgets import Panel, ResultTable, button, column, row

_GROUPS = ("By threshold", "By clutter class", "By polygon")


class StatisticsPanel(Panel):
    failed = Signal(object)

    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live, self._lane = live, Lane(self)
        self._zones: Path | None = None
        self.found: Statistics | None = None
        self.layer, self.group = Choice(), Choice()
        self.layer.addItems([LAYERS[name].title for name in MEASURED_LAYERS])
        self.layer.setToolTip("The layer for the thresholds and the plots")
        self.group.addItems(_GROUPS)
        self.group.setToolTip("By class and by polygon, covered means that the margin is at least 0")
        self.table = ResultTable(("", *SHARE_HEADINGS), figures=(1, 2, 3, 4))
        self.histogram, self.cumulative = Plot(OUT_OF_DATE), Plot()
        self.polygons = button("Polygons…", self._choose_zones, "A vector file of districts or other areas")
        tables = column(row((self.group, 1), (self.layer, 1), self.polygons), self.table)
        self.setLayout(row((tables, 5), (self.histogram, 3), (self.cumulative, 3), margin=6))
        self.layer.activated.connect(self.refresh)
        self.group.activated.connect(self._show_table)
        self.watch(live.checks_changed)
        live.document.opened.connect(self._forget_zones)

    def _forget_zones(self) -> None:
        self._zones = None

    def _choose_zones(self) -> None:
        if files := prompts.choose_files(self, "Polygons for the statistics", prompts.VECTOR_FILES, single=True):
            self._zones = files[0]
            self.group.setCurrentIndex(2)
            self.refresh()

    def refresh(self) -> None:
        coverage, layer, zones = self._live.checked, MEASURED_LAYERS[self.layer.currentIndex()], self._zones
        self._lane.cancel()
        self._show(None)
        if coverage:
            self._lane.submit(
                lambda cancel: planner.statistics(coverage, layer, zones=zones, cancel=cancel), self._show, self._fail
            )

    def _fail(self, error: Exception) -> None:
        self.failed.emit(error)
        if self._zones:
            self._zones = None
            self.refresh()

    def _show(self, found: Statistics | None) -> None:
        self.found = found
        self.histogram.show_drawing(partial(_draw_histogram, found) if found else None)
        self.cumulative.show_drawing(partial(_draw_cumulative, found) if found else None)
        self._show_table()

    def _show_table(self) -> None:
        found = self.found
        shares = (found.by_threshold, found.by_class, found.by_zone)[self.group.currentIndex()] if found else []
        self.table.show_rows([share.row() for share in shares])


def _axes(found: Statistics, painter: QPainter, outer: QRectF, top: float, title: str) -> Axes:
    layer = LAYERS[found.layer]
    name = "probability" if layer.unit == "1" else f"{layer.title.lower()}, {layer.unit}"
    return Axes(painter, outer, (float(found.bin_edges[0]), float(found.bin_edges[-1])), (0, top), name, title)


def _draw_histogram(found: Statistics, painter: QPainter, outer: QRectF) -> None:
    axes = _axes(found, painter, outer, 1.05 * float(found.bin_km2.max()), "Area, km²,")
    axes.band(
        np.repeat(found.bin_edges, 2)[1:-1], 0.0, np.repeat(found.bin_km2, 2), tinted(theme.current().accent, 0.75)
    )


def _draw_cumulative(found: Statistics, painter: QPainter, outer: QRectF) -> None:
    axes = _axes(found, painter, outer, 100, "Area below, %,")
    axes.line(found.bin_edges, 100 * found.cumulative_share, theme.current().accent, 2)
