"""The exceptions that callers are meant to catch."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Something the user can mend. The message names the file, the place, the cause and the remedy."""


class MissingFile(InputError):
    """A file that the project names is not there."""

    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: file not found. Check the name; in a project, paths are relative to its file.")
        self.path = path


class Cancelled(Exception):
    """The caller stopped a computation."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the nearest right one, or lists them."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    folded = word.strip().casefold()
    # A name without its unit ("height" for "height_m") is the commonest slip.
    nearest = [name for name in by_folded if name.startswith(folded + "_")]
    nearest = nearest or difflib.get_close_matches(folded, by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from: {listing(names, most=20)}." if names else "None is defined."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short when there are many."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
