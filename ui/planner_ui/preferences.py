"""What the window remembers between runs, outside any project."""

import os
from pathlib import Path

import platformdirs
from PySide6.QtCore import QSettings

_RECENT_PROJECTS = 8


def state_folder() -> Path:
    return Path(os.environ.get("CELLEDGE_STATE_DIR") or platformdirs.user_data_dir("celledge", appauthor=False))


class Preferences(QSettings):
    def __init__(self) -> None:
        super().__init__(str(state_folder() / "window.ini"), QSettings.Format.IniFormat)

    def text(self, key: str, default: str = "") -> str:
        return str(self.value(key, default))

    def recent(self) -> list[Path]:
        return [Path(line) for line in self.text("recent").splitlines()]

    def remember(self, file: Path) -> None:
        files = [file, *(each for each in self.recent() if each != file)]
        self.setValue("recent", "\n".join(map(str, files[:_RECENT_PROJECTS])))
