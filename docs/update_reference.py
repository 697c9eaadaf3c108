"""Rewrite the manual's generated tables from the parameter declarations.

    python docs/update_reference.py

A table sits between `<!-- reference: NAME -->` and `<!-- end -->`. A test fails when one is out of date.
"""

import re
from pathlib import Path

from planner.geo.legend import ClutterClass
from planner.models import reference
from planner.models.registry import MODELS
from planner.project import schema
from planner.radio.antennas import ANTENNAS

BLOCK = re.compile(r"(<!-- reference: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
PAGES = sorted(Path(__file__).parent.glob("*.md"))


def table(headings, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *rows))


def parameter_table(declared, skipped=()):
    rows = [[f"`{name}`", *rest] for name, *rest in reference.parameter_rows(declared) if [name, *rest] not in skipped]
    return table(reference.PARAMETER_HEADINGS, rows) if rows else ""


def model_sections():
    shared = reference.parameter_rows(MODELS["hata"])
    text = ""
    for model in MODELS.values():
        own = parameter_table(model, () if model.kind == "hata" else shared)
        repeated = [f"`{row[0]}`" for row in reference.parameter_rows(model) if row in shared and model.kind != "hata"]
        paragraphs = [
            f"### `{model.kind}`: {model.title}",
            *reference.description(model),
            f"Source: {model.source}." + (f" Valid for {reference.valid_ranges(model)}." if model.valid_ranges else ""),
            own.strip(),
            f"As for `hata`: {', '.join(repeated)}." if repeated else "",
        ]
        text += "".join(f"{paragraph}\n\n" for paragraph in paragraphs if paragraph)
    return text


def generated(name):
    if name == "models":
        return model_sections()
    return parameter_table({**vars(schema), **ANTENNAS, "ClutterClass": ClutterClass}[name])


def updated(text):
    return BLOCK.sub(lambda block: block[1] + generated(block[2]) + block[3], text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(updated(page.read_text(encoding="utf-8")), encoding="utf-8")
