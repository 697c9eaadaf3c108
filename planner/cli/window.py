"""Opening the window. It is found through an entry point, because `planner` never imports Qt."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from planner.errors import InputError


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return not os.environ.get("SSH_CONNECTION")
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def open_window(project: Annotated[Path | None, typer.Argument(help="A project file.")] = None) -> None:
    """Open the window. The word `open` may be left out."""
    from importlib.metadata import entry_points

    if project is not None:
        from planner.project.storage import load_project

        load_project(project)
    if not (has_display() or os.environ.get("QT_QPA_PLATFORM")):
        raise InputError("There is no display for the window. `celledge run PROJECT --out DIR` works without one.")
    try:
        run = next(iter(entry_points(group="celledge.window"))).load()
    except ImportError as error:
        raise InputError(
            f"Qt cannot start ({error}). `python3 packaging/start.py` names or installs what it lacks."
        ) from None
    raise typer.Exit(run(project))
