import gc

import numpy as np
import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from driver import Driver
from scenes import cell, hills, plan, raster, site, towards


@pytest.fixture
def launch(qtbot):
    """Opens windows, and closes them after the test."""
    drivers = []
    gc.disable()  # as in the application: Qt objects must not be collected on a background thread
    yield lambda: drivers.append(Driver()) or drivers[-1]
    for each in drivers:
        each.close()
        each.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(0)
    gc.enable()


@pytest.fixture
def ui(launch):
    return launch()


@pytest.fixture
def rasters(tmp_path):
    cover = raster(tmp_path / "cover.tif", lambda e, n: np.select([e > 1500, n > 2500], [111, 311], 211), dtype="int16")
    return raster(tmp_path / "dem.tif", hills), cover


@pytest.fixture
def network(ui, rasters):
    """The window, with two three-sector sites."""

    def sectors(name):
        return [cell(f"{name}-{n + 1}", antenna="sector", azimuth_deg=120 * n, radius_km=3.5) for n in range(3)]

    sites = [site(name, *towards(bearing, 1800), sectors(name)) for name, bearing in (("A", 270), ("B", 90))]
    ui.open(plan(rasters[0], sites, {"kind": "hata"}, {"clutter": rasters[1]}))
    return ui
