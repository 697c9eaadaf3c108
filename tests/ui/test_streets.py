"""The street map, against a tile server on loopback and an MBTiles file."""

import io
import math
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PIL import Image
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from driver import press_button
from planner_ui.map.streets import TileSource
from scenes import LAT, LON, towards


def colour(zoom, col, row):
    return zoom * 10, col * 37 % 256, row * 59 % 256


def tile_png(*tile):
    data = io.BytesIO()
    Image.new("RGB", (256, 256), colour(*tile)).save(data, "PNG")
    return data.getvalue()


def tile_at(lat, lon, zoom):
    down = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
    return zoom, int((lon + 180) / 360 * 2**zoom), int(down * 2**zoom)


@pytest.fixture
def server():
    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests.append((self.path, self.headers["User-Agent"]))
            if not self.path.startswith("/tiles/"):
                return self.send_error(404)
            body = tile_png(*map(int, self.path.removesuffix(".png").split("/")[2:]))
            self.send_response(200)
            self.send_header("Cache-Control", "max-age=3600")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as running:
        running.requests, running.address = [], f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


def choose_source(ui, address):
    def answer(dialog):
        for line, text in zip(dialog.findChildren(QLineEdit), (address, "Test tiles"), strict=True):
            line.selectAll()
            QTest.keyClicks(line, text)
        press_button(dialog, "OK")

    ui.expect(answer)
    ui.window.menus.actions["streets"].trigger()
    ui.settle()


def assert_tiles_are_in_place(ui):
    ui.window.scene.coverage.set_visible(False)
    ui.window.scene.streets.set_opacity(1)
    colours = set()
    for bearing in (10, 40, 150, 200, 320):
        place = towards(bearing, 2700)
        colours.add(found := ui.colour_at(*place))
        assert found == colour(*tile_at(*place, found[0] // 10))
    assert len(colours) > 1


def test_tiles_are_fetched_only_when_asked_for_and_then_cached(network, launch, server):
    ui, address = network, server.address + "/tiles/{z}/{x}/{y}.png"
    ui.window.scene.streets.set_source(TileSource.at(address, ""))
    ui.map.fit()
    ui.settle()
    assert server.requests == []
    choose_source(ui, address)
    assert_tiles_are_in_place(ui)
    assert ui.window.scene.streets.source.credit == "Test tiles"
    assert all(agent.startswith("CellEdge/") for _, agent in server.requests)

    fetched, again = len(server.requests), launch()
    again.open(ui.project)
    streets = again.window.scene.streets
    assert (streets.is_visible, streets.source.address) == (False, address)
    again.map.set_view(ui.map.view)
    streets.set_visible(True)
    again.settle()
    assert_tiles_are_in_place(again)
    assert len(server.requests) == fetched


def test_a_failing_server_gives_a_message(network, server):
    choose_source(network, server.address + "/gone/{z}/{x}/{y}.png")
    assert "street map could not be fetched" in network.message
    choose_source(network, server.address + "/tiles")
    assert "needs {z}, {x} and {y}" in network.message


def test_mbtiles(network, tmp_path):
    zoom, col, row = tile_at(LAT, LON, 13)
    tiles = [
        (zoom, x, 2**zoom - 1 - y, tile_png(zoom, x, y))
        for x in range(col - 3, col + 4)
        for y in range(row - 3, row + 4)
    ]
    with closing(sqlite3.connect(tmp_path / "town map.mbtiles")) as database, database:
        database.execute("CREATE TABLE metadata AS SELECT 'attribution' AS name, '<a>&copy; Town</a>' AS value")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", tiles)
    network.drop(tmp_path / "town map.mbtiles")
    network.settle()
    assert_tiles_are_in_place(network)
    assert network.window.scene.streets.source.credit == "© Town"
    (tmp_path / "junk.mbtiles").write_text("junk" * 100)
    network.drop(tmp_path / "junk.mbtiles")
    network.settle()
    assert "junk.mbtiles: cannot be read as MBTiles" in network.message
