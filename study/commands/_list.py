"""What there is: the catalogue, presets and families."""

from typing import Any

from study.eos import _catalogue, _plugins, families
from study.eos._units import SATURATION
from study.eos.populations import Recipe
from study.eos.populations._proposed import Proposed
from study.studies._study_file import presets


def catalogue() -> dict[str, Any]:
    """Return what `eos-study list --json` prints: the `eos`, `studies` and `families` by name."""
    proposed, tables = Proposed(Recipe()), map(_catalogue.table, _catalogue.names())
    return {
        "eos": {
            table.name: {
                "authors": _catalogue.authors(table.name),
                "top_density": table.top_density / SATURATION,
                "left_out": proposed.left_out(table),
            }
            for table in tables
        },
        "studies": {name: text.splitlines()[0].lstrip("# ") for name, text in presets().items()},
        "families": {name: families.get(name).title for name in _plugins.names(families.__name__)},
    }
