"""The commands on the selected sites and cells."""

from PySide6.QtCore import QObject, QPointF

import planner
from planner.project import edits
from planner.project.schema import Project
from planner_ui.lanes import Lane
from planner_ui.map.view import MapView

_COPY_OFFSET = QPointF(45, 45)


class SiteCommands(QObject):
    def __init__(self, map_view: MapView) -> None:
        super().__init__(map_view)
        self._map, self._document, self._lane = map_view, map_view.document, Lane(self)

    def select_all(self) -> None:
        self._document.select(sites=[site.name for site in self._document.project.sites])

    def duplicate(self) -> None:
        view, count = self._map.view, len(self._document.project.sites)
        sites = self._document.selected_sites()
        places = {site.name: view.lat_lon(view.point(site.lat, site.lon) + _COPY_OFFSET) for site in sites}
        self._document.edit("Duplicate", edits.duplicate_sites(self._document.project, places))
        self._document.select(sites=[site.name for site in self._document.project.sites[count:]])

    def delete(self) -> None:
        bare = [site.name for site in self._document.selected_sites() if not site.cells]
        self._document.edit(
            "Delete", edits.remove(self._document.project, sites=bare, cells=self._document.selection.cells)
        )

    def switch(self) -> None:
        """Off, if any of the selected cells is on; else on."""
        project, chosen = self._document.project, self._document.selection.cells
        is_on = not any(cell.name in chosen for _, cell in project.cells_on())
        self._document.edit(
            "Switch On" if is_on else "Switch Off", edits.switch_cells(project, dict.fromkeys(chosen, is_on))
        )

    def add_cell(self) -> None:
        project, names = self._document.project, self._document.selection.sites
        for name in names:
            project = edits.add_cell(project, name)
        self._document.edit("Add Cell", project)
        self._document.select(cells=[site.cells[-1].name for site in project.sites if site.name in names])

    def snap(self) -> None:
        before, sites, maps = self._document.project, self._document.selected_sites(), self._map.live.maps

        def work(_: object) -> Project:
            tops = {site.name: planner.highest_ground(before, site.lat, site.lon, maps=maps) for site in sites}
            return edits.change_sites(before, {name: edits.position(top.lat, top.lon) for name, top in tops.items()})

        def apply(after: Project) -> None:
            if self._document.project is before:  # else it would undo what was edited meanwhile
                self._document.edit("Snap to Highest Ground", after)

        self._lane.submit(work, apply)
