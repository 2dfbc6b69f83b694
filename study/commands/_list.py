"""What there is: the catalogue, presets and families."""

from typing import TypedDict

from study.eos import _catalogue, families
from study.eos._units import SATURATION
from study.eos.populations._proposed import left_out
from study.inference import samples
from study.settings._loader import presets


class Entry(TypedDict):
    authors: str
    top_density: float
    left_out: str


class Catalogue(TypedDict):
    eos: dict[str, Entry]
    studies: dict[str, str]
    families: dict[str, str]
    inferences: dict[str, str]
    campaigns: dict[str, str]
    observations: dict[str, str]


def _titles(kind: str) -> dict[str, str]:
    return {name: text.splitlines()[0].lstrip("# ") for name, text in presets(kind).items()}


def catalogue() -> Catalogue:
    """Return what `eos-study list --json` prints: all that can be asked for by name."""
    tables = map(_catalogue.table, _catalogue.names())
    return {
        "eos": {
            table.name: {
                "authors": _catalogue.authors(table.name),
                "top_density": table.top_density / SATURATION,
                "left_out": left_out(table),
            }
            for table in tables
        },
        "studies": _titles("run"),
        "families": {name: families.get(name).title for name in families.names()},
        "inferences": _titles("infer"),
        "campaigns": _titles("inject"),
        "observations": samples.credits(),
    }
