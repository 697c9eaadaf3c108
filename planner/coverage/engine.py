"""Computing a project's coverage."""

import threading
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from pathlib import Path

from planner.coverage import inputs
from planner.coverage.cache import GeometryCache, default_cache_folder
from planner.coverage.canvas import Canvas
from planner.coverage.footprint import Footprint, Piece
from planner.coverage.jobs import Progress, Watch, Workers, available_threads
from planner.coverage.network import Mast, Network, transmitters
from planner.coverage.result import Coverage
from planner.coverage.signal import CautionTally
from planner.errors import InputError
from planner.geo.grid import Grid
from planner.geo.maps import Maps, block_pixels
from planner.memo import Memo
from planner.paths.sweep import WEDGE_PIXELS
from planner.project.schema import Project, Terrain


class Engine:
    """Computes plan after plan, and reuses what they have in common.

    With `memory_bytes`, a changed plan costs only the masts that changed, and turning or retuning a cell
    costs no terrain work. `cache` keeps terrain geometry on disk between runs: True, False or a folder.
    """

    def __init__(
        self,
        *,
        threads: int | None = None,
        cache: bool | Path = True,
        memory_bytes: int = 0,
        wedge_pixels: int = WEDGE_PIXELS,
    ) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads must be at least 1, not {threads}.")
        self._threads = threads or available_threads()
        self._folder = default_cache_folder() if cache is True else Path(cache) if cache else None
        self._geometry = GeometryCache(self._folder, memory_bytes // 2)
        self._footprints: Memo[list[Piece]] = Memo(memory_bytes // 2)
        self._wedge_pixels = wedge_pixels
        self._opened: tuple[Terrain, Maps, object] | None = None
        self._opening = threading.Lock()

    def maps(self, project: Project) -> Maps:
        """The project's rasters, opened again only if their settings or their files have changed."""
        with self._opening:
            if self._opened:
                terrain, maps, stamps = self._opened
                if terrain == project.terrain and stamps == inputs.file_stamps(terrain, maps):
                    return maps
            maps = inputs.open_maps(project)
            self._opened = (project.terrain, maps, inputs.file_stamps(project.terrain, maps))
            return maps

    def check(self, project: Project) -> tuple[Network, list[str]]:
        """Validate the project against its files. Returns what would be computed, and the warnings so far."""
        return self._check(project, self.maps(project))

    def _check(self, project: Project, maps: Maps) -> tuple[Network, list[str]]:
        senders = list(transmitters(project))
        inputs.check_sites_are_on_map(project, maps, senders)
        network = Network.of(project)
        sites = sorted((mast.site for mast in network.masts), key=lambda site: (round(site.lat, 1), site.lon))
        inputs.check_sites_have_ground(project, maps, network.grid.lattice, sites)
        return network, network.warnings + inputs.model_warnings(project, maps, senders)

    def compute(
        self, project: Project, *, progress: Progress | None = None, cancel: threading.Event | None = None
    ) -> Coverage:
        """Raises `InputError` for a bad plan, and `Cancelled` soon after `cancel` is set."""
        watch = Watch(progress, cancel)
        watch.report("Reading terrain", 0)
        maps = self.maps(project)
        network, warnings = self._check(project, maps)
        grid = network.grid
        canvas = Canvas(grid.window, self._folder if self._folder and self._folder.is_dir() else None)
        cautions = CautionTally()
        # Neighbours in turn, so that the terrain they share is still in memory.
        masts = [mast for mast in network.masts if (mast.disc & grid.window).size]
        masts.sort(key=lambda mast: (mast.placement.row // 2048, mast.placement.col))
        total = sum((mast.disc & grid.window).size for mast in masts)
        done = 0.0
        try:
            with Workers(self._threads) as workers:
                for mast in masts:
                    for piece, share in self._pieces(project, maps, grid, mast, workers, watch):
                        canvas.merge(piece.pixels, piece.places, piece.frame)
                        cautions.add(piece.cautions)
                        done += share * (mast.disc & grid.window).size
                        watch.report("Computing coverage", min(done / total, 1))
                    canvas.release()
        finally:
            self._geometry.trim()
        return Coverage(project, network, maps, canvas, warnings + cautions.warnings())

    def _pieces(
        self, project: Project, maps: Maps, grid: Grid, mast: Mast, workers: Workers, watch: Watch
    ) -> Iterator[tuple[Piece, float]]:
        """The mast's wedges, each with its share of the whole."""
        key = _footprint_key(project, maps, grid, mast)
        if remembered := self._footprints.get(key):
            yield from ((piece, 1 / len(remembered)) for piece in remembered)
            return
        blocks = mast.terrain_window(grid).blocks(block_pixels(grid.lattice))
        if mast.terrain_window(grid).size * 6 < maps.memory_bytes / 2:  # else the first would be gone again
            for _ in workers.run(partial(maps.block, grid.lattice, block) for block in blocks):
                watch.check()
        footprint = Footprint(mast, grid, maps, project.receiver, self._geometry)
        jobs: list[Callable[[], Piece]] = [
            partial(footprint.piece, rays) for rays in footprint.sweep.wedges(self._wedge_pixels)
        ]
        pieces, size_bytes = [], 0
        for piece in workers.run(jobs):
            yield piece, 1 / len(jobs)
            size_bytes += piece.size_bytes
            if size_bytes <= self._footprints.limit_bytes:
                pieces.append(piece)
        self._footprints.put(key, pieces, max(size_bytes, 1))


def _footprint_key(project: Project, maps: Maps, grid: Grid, mast: Mast) -> Hashable:
    receiver = project.receiver
    budget = (receiver.height_m, receiver.gain_dbi, receiver.loss_db, receiver.indoor_loss_db)
    senders = tuple((each.number, each.cell, repr(each.model), each.antenna) for each in mast.transmitters)
    return maps.token, grid.lattice, mast.disc & grid.window, mast.site.lat, mast.site.lon, budget, senders


def compute(
    project: Project,
    *,
    threads: int | None = None,
    cache: bool | Path = True,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Coverage:
    """The project's coverage. See `Engine`, which is quicker for a series of related plans."""
    return Engine(threads=threads, cache=cache).compute(project, progress=progress, cancel=cancel)
