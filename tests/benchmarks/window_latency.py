"""How quickly the window answers, in a real window at 1366 x 768.

    xvfb-run -a -s "-screen 0 1366x768x24" python tests/benchmarks/window_latency.py

Each time runs from the edit until the new coverage has been painted. A 1 ms timer shows how long the event
loop is ever kept waiting.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QPointF, Qt, QTimer
from PySide6.QtWidgets import QApplication

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))
from driver import Driver
from planner import edits
from planner_ui.app import keep_responsive
from scenes import aachen, cell, site, towards

ROUNDS = 20


class Clock(QObject):
    def __init__(self, ui):
        super().__init__()
        self.ui, self.painted, self.longest_s, self._last_s = ui, [], 0.0, time.perf_counter()
        self._timer = QTimer(self, interval=1, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        ui.map.installEventFilter(self)

    def _tick(self):
        self.longest_s = max(self.longest_s, time.perf_counter() - self._last_s)
        self._last_s = time.perf_counter()

    def eventFilter(self, watched, event):
        if event.type() != QEvent.Type.Paint:
            return False
        watched.paintEvent(event)
        self.painted.append((time.perf_counter(), self.ui.window.scene.coverage.subject))
        return True

    def run(self, until, at_least_s=0.0):
        loop, poll, start_s = QEventLoop(), QTimer(interval=10), time.perf_counter()
        poll.timeout.connect(lambda: time.perf_counter() - start_s >= at_least_s and until() and loop.quit())
        poll.start()
        loop.exec()

    def settle(self):
        self.run(lambda: self.ui.live.checked is not None)
        self.run(lambda: not self.ui.window.is_busy, 0.05)

    def time_edit(self, project):
        old, start_s = self.ui.window.scene.coverage.subject, time.perf_counter()
        self.painted.clear()
        self.ui.document.edit("Edit", project)
        self.settle()
        first_s = next(at_s for at_s, subject in self.painted if subject is not old)
        final_s = next(at_s for at_s, subject in self.painted if subject is self.ui.live.current)
        return first_s - start_s, final_s - start_s


def report(name, times_s):
    print(f"{name:44} median {1000 * statistics.median(times_s):4.0f} ms, worst {1000 * max(times_s):4.0f} ms")


def live_edits(ui, clock):
    ui.document.open(aachen())
    clock.settle()
    random, clock.longest_s = np.random.default_rng(1), 0
    ui.document.select(sites=["Brand"])
    clock.settle()

    def moved(each):
        return edits.change_sites(
            ui.project, {each.name: edits.position(*towards(random.uniform(0, 360), 500, each.lat, each.lon))}
        )

    def retuned(each, key, values):
        return edits.change_cells(ui.project, {each.cells[0].name: {key: random.uniform(*values)}})

    first_s, final_s = zip(*(clock.time_edit(moved(ui.project.sites[n % 10])) for n in range(ROUNDS)), strict=True)
    report("Site moved: first coverage", first_s)
    report("Site moved: final coverage", final_s)
    for name, key, values in (("turned", "azimuth_deg", (0, 360)), ("tilted", "mechanical_tilt_deg", (0, 9))):
        times_s = [clock.time_edit(retuned(ui.project.sites[n % 10], key, values))[1] for n in range(ROUNDS)]
        report(f"Sector {name}: final coverage", times_s)

    ui.document.begin_drag()
    clock.painted.clear()
    start_s = time.perf_counter()
    for _ in range(150):
        dragged = ui.project.sites[1]
        ui.document.drag(
            edits.change_sites(ui.project, {"Brand": edits.position(*towards(90, 25, dragged.lat, dragged.lon))})
        )
        clock.run(lambda: True, 0.016)
    pictures = len({id(subject) for _, subject in clock.painted}) / (time.perf_counter() - start_s)
    ui.document.end_drag("Move")
    clock.settle()
    print(f"While dragging: {pictures:.0f} new maps a second")
    print(f"Longest wait of the event loop: {1000 * clock.longest_s:.0f} ms")


def scrolling(ui, clock):
    places = np.random.default_rng(2).uniform((50.52, 6.0), (50.93, 6.4), (1000, 2))
    radio = {"antenna": "sector", "radius_km": 1.5}
    sites = [
        site(f"S{n}", *place, [cell(f"S{n}-{k}", azimuth_deg=120 * k, **radio) for k in range(3)])
        for n, place in enumerate(places)
    ]
    ui.document.open(aachen().replace(sites=sites))
    clock.settle()
    table = ui.window.cells.table

    def frames(step, widget):
        times_s = []
        for n in range(100):
            start_s = time.perf_counter()
            step(n)
            widget.repaint()
            times_s.append(time.perf_counter() - start_s)
            clock.run(lambda: True)
        return times_s

    def pan(n):
        ui.map.set_view(ui.map.view.panned(QPointF(4 if n < 50 else -4, 0)))

    report(
        "3,000 cells: a page of the table",
        frames(lambda n: table.verticalScrollBar().setValue(25 * n), table.viewport()),
    )
    report("3,000 cells: a pan, all sites in view", frames(pan, ui.map))
    ui.map.zoom(5)
    clock.settle()
    report("3,000 cells: a pan, with names and sectors", frames(pan, ui.map))
    each = ui.project.sites[500]
    times_s = [
        clock.time_edit(edits.change_cells(ui.project, {each.cells[0].name: {"azimuth_deg": n + 1}}))[1]
        for n in range(5)
    ]
    report("3,000 cells: sector turned", times_s)


def main():
    with tempfile.TemporaryDirectory() as state:
        os.environ["CELLEDGE_STATE_DIR"] = state
        application = QApplication([])
        keep_responsive(application)
        ui = Driver()
        clock = Clock(ui)
        live_edits(ui, clock)
        scrolling(ui, clock)
        ui.close()


if __name__ == "__main__":
    main()
