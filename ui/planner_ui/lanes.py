"""Background work in which only the latest request matters."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from planner.errors import Cancelled

Result = TypeVar("Result")


class Lane(QObject):
    """One thread. A new job cancels the one before, whose result is then never delivered."""

    failed = Signal(object)
    _posted = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(1, "lane")
        self._cancel = threading.Event()
        self._jobs = self._cancellations = 0
        self._is_closed = False
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def is_busy(self) -> bool:
        return self._jobs > 0

    def submit(
        self,
        work: Callable[[threading.Event], Result],
        done: Callable[[Result], object] | None = None,
        failed: Callable[[Exception], object] | None = None,
        *,
        keep_late: bool = False,
    ) -> None:
        """`work` gets its cancel event; the other two run on the window's thread.

        With `keep_late`, a result that was overtaken is delivered all the same: better than none during a drag.
        """
        self._cancel.set()
        if self._is_closed:
            return
        cancellations = self._cancellations
        cancel = self._cancel = threading.Event()
        self._jobs += 1

        def finish(callback: Callable[[Any], object] | None, value: object, is_wanted_late: bool) -> None:
            self._jobs -= 1
            if callback and (not cancel.is_set() or (is_wanted_late and cancellations == self._cancellations)):
                callback(value)

        def run() -> None:
            try:
                if cancel.is_set():
                    raise Cancelled
                self.post(partial(finish, done, work(cancel), keep_late))
            except Cancelled:
                self.post(partial(finish, None, None, False))
            except Exception as error:
                self.post(partial(finish, failed or self.failed.emit, error, False))

        # Started once the window has painted the edit behind it: the two would only slow each other down.
        QTimer.singleShot(1, self, lambda: None if self._is_closed else self._pool.submit(run))

    def post(self, callback: Callable[[], object]) -> None:
        """From the job: run something on the window's thread."""
        self._posted.emit(callback)

    def _deliver(self, callback: Callable[[], object]) -> None:
        if not self._is_closed:
            callback()

    def cancel(self) -> None:
        """Nothing that was submitted so far will be delivered, late or not."""
        self._cancellations += 1
        self._cancel.set()

    def close(self) -> None:
        self._is_closed = True
        self.cancel()
        self._pool.shutdown(cancel_futures=True)
        self._jobs = 0
