"""What to know before trusting the map."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget

from planner_ui.live import Live
from planner_ui.panels.edges import OUT_OF_DATE
from planner_ui.widgets import Panel, column


class WarningsPanel(Panel):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live = live
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setSpacing(3)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setLayout(column(self.list, margin=6))
        self.watch(live.checks_changed)

    def refresh(self) -> None:
        checked = self._live.checked
        self.list.clear()
        self.list.addItems((checked.warnings or ["No warnings."]) if checked else [OUT_OF_DATE])
