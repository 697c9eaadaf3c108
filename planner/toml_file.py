"""Reading settings from TOML, with errors that name the line."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.files import read_text
from planner.settings import Place, SettingError

_HEADER = re.compile(r"\s*(\[\[?)([^\[\]]+)\]\]?\s*(#.*)?$")
_KEY = re.compile(r"""\s*((?:[\w.-]|"[^"]*"|'[^']*')+)\s*=""")
_KEY_PART = re.compile(r""""([^"]*)"|'([^']*)'|([\w-]+)""")
_SYNTAX_HINTS = (
    (re.compile("\u00a0"), "It holds a no-break space: type a plain one."),
    (re.compile(r'"[^"]*\\'), "Write paths with forward slashes."),
    (re.compile(r"=\s*-?\d+,\d"), "Write decimals with a point."),
    (re.compile("[\u201c\u201d\u2018\u2019]"), "Use straight quotes."),
    (re.compile(r"=\s*(True|False|TRUE|FALSE)\b"), "Write true and false in lower case."),
    (re.compile(r"=\s*-?[\d.]+\s*[A-Za-z%°]"), "Write the number alone: the key names its unit."),
    (re.compile(r"=\s*[A-Za-z]"), "Put text in quotes."),
)


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    values: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "TomlFile":
        text = read_text(path)
        try:
            return cls(path, text, tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(_syntax_message(path, text, str(error))) from None

    def check_format(self, newest: int) -> None:
        """Refuse a file from a later version before any of its keys is misjudged."""
        found = self.values.get("format", newest)
        if type(found) is int and found > newest:
            raise InputError(
                f"{self.path}: format {found} comes from a newer CellEdge; this one reads up to "
                f"format {newest}. Upgrade CellEdge."
            )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Add this file's name and line to a `SettingError`."""
        try:
            yield
        except SettingError as error:
            line = self._line_of(error.place)
            parts = [str(self.path), f"line {line}" if line else "", self._name_of(error.place)]
            raise InputError(f"{', '.join(filter(None, parts))}: {error.cause}") from None

    def _name_of(self, place: Place) -> str:
        """The place as people know it: list entries go by their name, or count from 1."""
        name = ""
        value: Any = self.values
        for step in place:
            try:
                value = value[step]
            except (LookupError, TypeError):
                value = None
            if isinstance(step, int):
                label = value.get("name") if isinstance(value, dict) else None
                name += f"[{label or step + 1}]"
            else:
                name += f".{step}"
        return name.lstrip(".")

    def _line_of(self, place: Place) -> int | None:
        """The line of the value, or of the nearest table that holds it. tomllib keeps no positions."""
        lines: dict[Place, int] = {}
        counts: dict[Place, int] = {}
        table: Place = ()
        for number, line in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.match(line):
                *parents, last = _key_parts(header[2]) or [""]
                table = ()
                for part in parents:
                    table += (part,)
                    if table in counts:
                        table += (counts[table] - 1,)
                table += (last,)
                lines.setdefault(table, number)
                if header[1] == "[[":
                    counts[table] = counts.get(table, 0) + 1
                    table += (counts[table] - 1,)
                    lines[table] = number
            elif key := _KEY.match(line):
                lines.setdefault((*table, *_key_parts(key[1])), number)
        return next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)


def _key_parts(dotted: str) -> list[str]:
    return ["".join(groups) for groups in _KEY_PART.findall(dotted)]


def _syntax_message(path: Path, text: str, complaint: str) -> str:
    cause, _, where = complaint.partition(" (at ")
    lines = text.rstrip("\n").split("\n")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    if "overwrite" in cause or "twice" in cause:
        hint = "It is given twice: remove one."
    else:
        hint = next((hint for pattern, hint in _SYNTAX_HINTS if pattern.search(line)), "")
    return f"{path}, line {number}: not valid TOML ({cause}) in {line[:80]!r}. {hint}".rstrip()
