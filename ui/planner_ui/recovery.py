"""Unsaved edits kept on disk as they are made, and found again after a crash."""

import contextlib
import json
import uuid
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject

from planner.errors import InputError
from planner.files import replacing, writing
from planner.project.schema import Project
from planner.project.storage import as_table
from planner_ui.document import Document
from planner_ui.lanes import Lane
from planner_ui.preferences import state_folder


def _lock(journal: Path) -> QLockFile | None:
    """The lock that shows a journal's window to be alive, or None if another holds it."""
    lock = QLockFile(str(journal.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # only the death of its process frees a lock, never its age
    return lock if lock.tryLock(0) else None


@dataclass(frozen=True)
class Orphan:
    """The unsaved plan of a window that is gone."""

    project: Project
    written: datetime
    journal: Path
    lock: QLockFile

    def discard(self) -> None:
        self.journal.unlink(missing_ok=True)
        self.lock.unlock()


class Recovery(QObject):
    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._folder = state_folder() / "recovery"
        self._journal = self._folder / f"{uuid.uuid4().hex}.json"
        with contextlib.suppress(OSError):  # the first write will report it
            self._folder.mkdir(parents=True, exist_ok=True)
        self._lock = _lock(self._journal)  # now, because it waits for the disk without letting other threads run
        self.lane = Lane(self)
        document.history.indexChanged.connect(self._keep)
        document.history.cleanChanged.connect(self._keep)
        document.opened.connect(self._keep)

    def _keep(self) -> None:
        project = self._document.project if self._document.is_modified else None
        self.lane.submit(lambda _: self._write(project))

    def _write(self, project: Project | None) -> None:
        with writing(self._folder):
            if project is None:
                self._journal.unlink(missing_ok=True)
                return
            self._folder.mkdir(parents=True, exist_ok=True)
        with replacing(self._journal) as scratch:
            scratch.write_text(json.dumps({"file": project.file and str(project.file), **as_table(project)}))

    def orphans(self) -> list[Orphan]:
        """Newest first. A journal that cannot be read is left where it is."""
        found = []
        for journal in {path.with_suffix(".json") for path in self._folder.glob("[!.]*")}:
            if journal != self._journal and (lock := _lock(journal)):
                try:
                    written = datetime.fromtimestamp(journal.stat().st_mtime)
                    found.append(Orphan(Project.parse(json.loads(journal.read_text())), written, journal, lock))
                except (OSError, ValueError, InputError):
                    lock.unlock()
        return sorted(found, key=lambda orphan: orphan.written, reverse=True)

    def adopt(self, orphan: Orphan) -> None:
        """Open it as unsaved work. Its journal goes only once ours is written."""
        self._document.open(orphan.project, is_saved=False)

        def take_over(_: object) -> None:
            self._write(orphan.project)
            orphan.discard()

        self.lane.submit(take_over)

    def close(self) -> None:
        """The user has saved the edits, or chosen to lose them."""
        self.lane.close()
        with contextlib.suppress(OSError):
            self._journal.unlink()
        if self._lock:
            self._lock.unlock()
