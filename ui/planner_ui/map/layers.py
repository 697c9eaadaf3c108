"""Map layers: each shows its last pictures at once, and makes new ones in the background."""

import threading
from abc import abstractmethod
from functools import partial

from PySide6.QtCore import QObject, QRect, Signal
from PySide6.QtGui import QPainter, QRegion

from planner_ui.lanes import Lane
from planner_ui.map.pictures import Picture, Renderer
from planner_ui.map.viewport import Viewport

_WIDEST_SURROUND_M = 400


class MapLayer(QObject):
    changed = Signal()
    failed = Signal(object)

    def __init__(self, parent: QObject, title: str, opacity: float = 1, *, is_visible: bool = True) -> None:
        super().__init__(parent)
        self.title, self.opacity, self.is_visible = title, opacity, is_visible
        self.view = Viewport()

    @property
    @abstractmethod
    def has_content(self) -> bool:
        """Whether there is anything to show."""

    @abstractmethod
    def paint(self, painter: QPainter, view: Viewport) -> None:
        """Draw what is at hand, without waiting."""

    @abstractmethod
    def refresh(self) -> None:
        """Fetch what `view` needs."""

    def look_at(self, view: Viewport) -> None:
        self.view = view
        if self.is_visible:
            self.refresh()

    def set_visible(self, is_visible: bool) -> None:
        self.is_visible = is_visible
        self.look_at(self.view)
        self.changed.emit()

    def set_opacity(self, opacity: float) -> None:
        self.opacity = opacity
        self.changed.emit()


class PictureLayer(MapLayer):
    """A sharp picture of the view, inside a coarse one of its surroundings for panning into."""

    def __init__(
        self, parent: QObject, title: str, opacity: float = 1, *, is_visible: bool = True, is_smooth: bool = False
    ) -> None:
        super().__init__(parent, title, opacity, is_visible=is_visible)
        self.subject: object = None
        """What the pictures on show were made from."""
        self._is_smooth = is_smooth
        self._source: tuple[Renderer, object] | None = None
        self._pictures: list[Picture] = []
        self._lane = Lane(self)

    @property
    def has_content(self) -> bool:
        return self._source is not None

    def show(self, render: Renderer | None, subject: object = None) -> None:
        self._source = None if render is None else (render, subject)
        if render is None or not self.is_visible:
            self._lane.cancel()
            self._take(None, [])
        self.look_at(self.view)

    def refresh(self) -> None:
        if self._source is None:
            return
        (render, subject), view = self._source, self.view

        def work(cancel: threading.Event) -> list[Picture | None]:
            detail = render(view.widened(1.15), cancel)
            has_surround = view.pixel_m < _WIDEST_SURROUND_M and not cancel.is_set()
            return [detail, render(view.widened(3, coarser=6), cancel) if has_surround else None]

        self._lane.submit(work, partial(self._take, subject), self._fail, keep_late=True)

    def _take(self, subject: object, pictures: list[Picture | None]) -> None:
        had_pictures = bool(self._pictures)
        self.subject, self._pictures = subject, [each for each in pictures if each and self._source]
        if had_pictures or pictures:
            self.changed.emit()

    def _fail(self, error: Exception) -> None:
        self.show(None)
        self.failed.emit(error)

    def paint(self, painter: QPainter, view: Viewport) -> None:
        bare = QRegion(QRect(0, 0, view.width, view.height))
        for picture in self._pictures:
            if picture.grid.crs == view.crs and not bare.isEmpty():
                rect = view.rect(picture.grid)
                is_shrunk = rect.width() * view.density < picture.image.width()
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, self._is_smooth or is_shrunk)
                painter.setClipRegion(bare)
                painter.drawImage(rect, picture.image)
                bare -= QRegion(rect.intersected(bare.boundingRect()).toRect())
        painter.setClipping(False)
