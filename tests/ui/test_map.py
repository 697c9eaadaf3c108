import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest

import planner
from driver import LEFT, Key, Modifier, typed
from planner.coverage.styles import scale_for
from scenes import GEOD, LAT, LON, hills, offsets_m, towards, value_at


def test_zoom_keeps_the_point_under_the_cursor_and_dragging_pans(network):
    ui, cursor = network, QPoint(100, 60)
    place, pixel_m = ui.map.view.lat_lon(QPointF(cursor)), ui.map.view.pixel_m
    ui.scroll(cursor, 3)
    assert (ui.at(*place), ui.map.view.pixel_m < pixel_m / 2) == (cursor, True)
    ui.drag(cursor, cursor + QPoint(80, 50))
    assert ui.at(*place) == cursor + QPoint(80, 50)
    assert ui.document.history.count() == 0


def test_the_screen_shows_each_pixel_in_its_place_and_thresholds_change_no_data(network):
    ui = network
    coverage = ui.live.current
    ui.choose(ui.window.layers.result, "Margin")
    ui.window.layers.rows[ui.window.scene.coverage][1].setValue(100)
    ui.enter(ui.window.layers.thresholds, "-5 0 12,5 20")
    ui.map.go_to(*towards(20, 2000), span_m=800)
    ui.map.mark = None
    ui.settle()
    scale = scale_for("margin", ui.project)
    assert scale.thresholds == (-5, 0, 12.5, 20)
    assert ui.live.current.sheet is coverage.sheet
    lattice = coverage.grid.lattice
    col, row = (round(float(each)) for each in lattice.to_pixel(*towards(20, 2000)))
    seen = set()
    for across, down in np.ndindex(7, 7):
        place = [float(each) for each in lattice.to_lat_lon(col + 2 * across - 6, row + 2 * down - 6)]
        seen.add(band := int(np.searchsorted(scale.thresholds, value_at(coverage, "margin", *place), "right")))
        assert ui.colour_at(*place) == scale.colours[band]
    assert len(seen) > 1
    ui.enter(ui.window.layers.thresholds, "3 1")
    assert scale_for("margin", ui.project) == scale


def test_the_status_bar_reads_out_the_pixel(network):
    ui = network
    ui.hover(point := ui.at(*towards(60, 2600)))
    ui.settle()
    lat, lon = ui.map.view.lat_lon(QPointF(point))
    position, ground, clutter, server, level, margin = (
        part.strip() for part in ui.window.status.readout.text().split("·")
    )
    coverage = ui.live.current
    assert (position, clutter) == (f"{lat:.5f}, {lon:.5f}", "Continuous urban fabric")
    assert float(ground[:-2]) == pytest.approx(hills(*offsets_m(np.array(lat), np.array(lon))), abs=1.5)
    assert server == coverage.cell_names[value_at(coverage, "best_server", lat, lon)]
    assert level == f"Level {value_at(coverage, 'level', lat, lon):.1f} dBm"
    assert margin == f"Margin {value_at(coverage, 'margin', lat, lon):+.1f} dB"


def test_select_several_then_move_duplicate_switch_and_delete(network):
    ui, before = network, network.project
    ui.drag(QPoint(5, 5), ui.map.rect().bottomRight(), Modifier.ShiftModifier)
    assert ui.document.selection.sites == {"A", "B"}
    start = ui.at_site(1)
    ui.drag(ui.at_site(0), ui.at_site(0) + QPoint(0, 40))
    assert (ui.at_site(1) - start - QPoint(0, 40)).manhattanLength() <= 1
    ui.click(ui.at_site(0), Modifier.ControlModifier)
    ui.shortcut("Ctrl+D")
    assert [cell.name for cell in ui.project.sites[2].cells] == ["B 2-1", "B 2-2", "B 2-3"]
    ui.shortcut("Ctrl+T")
    ui.settle()
    assert len(ui.live.current.cell_names) == 6
    ui.shortcut("Del")
    ui.click(ui.at_handle(0, 1))
    ui.shortcut("Del")
    assert [len(site.cells) for site in ui.project.sites] == [2, 3]
    for _ in range(5):
        ui.shortcut("Ctrl+Z")
    assert (ui.project, ui.document.is_modified) == (before, False)


def test_escape_takes_back_a_drag(network):
    ui, before = network, network.project
    ui.drag(ui.at_site(0), QPoint(300, 100), release=False)
    assert ui.project != before
    QTest.keyClick(ui.map, Key.Key_Escape)
    QTest.mouseRelease(ui.map, LEFT, pos=QPoint(300, 100))
    assert (ui.project, ui.document.history.count()) == (before, 0)


def test_snap_to_the_highest_ground(network):
    ui, before = network, network.project.sites[0]
    ui.click(ui.at_site(0))
    ui.tool_button("snap")
    ui.settle()
    after = ui.project.sites[0]
    around = np.array(
        [towards(bearing, reach, before.lat, before.lon) for bearing in range(0, 360, 5) for reach in (100, 180, 260)]
    )
    assert GEOD.inv(before.lon, before.lat, after.lon, after.lat)[2] < 301
    assert hills(*offsets_m(np.array(after.lat), np.array(after.lon))) > hills(*offsets_m(*around.T)).max() - 1


def test_the_ruler_measures_true_distance_and_bearing(network):
    ui = network
    ui.map.setFocus()
    ui.shortcut("R")
    for place in ((LAT, LON), towards(0, 1000), towards(90, 2000, *towards(0, 1000))):
        ui.click(ui.at(*place))
    length, bearing = ui.map.tool.reading.split(", ")
    assert (float(length[:-3]), float(bearing[:-1])) == (pytest.approx(3, abs=0.04), pytest.approx(90, abs=1))


def test_drawing_the_area_to_be_served(network):
    ui = network
    ui.tool_button("area")
    for bearing in (0, 90, 180, 270):
        ui.click(ui.at(*towards(bearing, 1500)))
    QTest.keyClick(ui.map, Key.Key_Return)
    ui.settle()
    assert ui.live.checked.edges.area_km2 == pytest.approx(4.5, rel=0.04)


def test_go_to_coordinates(network):
    ui = network
    ui.expect(typed("47 1 30 N, 9 2 E"))
    ui.shortcut("Ctrl+G")
    assert ui.map.view.lat_lon(ui.map.view.centre) == pytest.approx((47.025, 9 + 2 / 60))
    ui.expect(typed("nowhere"))
    ui.shortcut("Ctrl+G")
    assert "not a position" in ui.message


def test_live_results_equal_fresh_ones_after_any_edits(network):
    ui, random = network, np.random.default_rng(5)
    for _ in range(6):
        index = int(random.integers(2))
        ui.drag(ui.at_site(index), ui.at_site(index) + QPoint(*random.integers(-30, 30, 2).tolist()))
        ui.drag(ui.at_handle(index, 0), ui.at_site(index) + QPoint(*random.integers(40, 90, 2).tolist()))
        if random.random() < 0.5:
            ui.settle()
    ui.settle()
    assert ui.live.current.layer("level").tobytes() == planner.compute(ui.project, cache=False).layer("level").tobytes()


def test_zoom_and_undo_in_the_middle_of_a_drag(network):
    ui = network
    ui.drag(ui.at_site(1), ui.at_site(1) + QPoint(0, 30))
    before, cursor = ui.project, ui.at_site(0) + QPoint(60, 60)
    ui.drag(ui.at_site(0), cursor, release=False)
    ui.scroll(cursor, 4)
    QTest.mouseMove(ui.map, cursor + QPoint(1, 0))
    assert (ui.at_site(0) - cursor).manhattanLength() < 6
    ui.shortcut("Ctrl+Z")
    QTest.mouseRelease(ui.map, LEFT, pos=cursor)
    assert ui.project == before
