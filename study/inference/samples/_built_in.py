"""The observations that ship with the package. See `data/README.md` for their source."""

import json
from functools import cache
from importlib.resources import files

from study._types import Json

# The masses from radio timing that these sources' NICER posteriors already hold.
RADIO_MASSES = {"J0740": (2.08, 0.07), "J0437": (1.418, 0.044), "J0614": (1.44, 0.07)}


@cache
def mixtures() -> dict[str, Json]:
    return json.loads((files("study.inference") / "data" / "mixtures.json").read_text("utf-8"))


def credits() -> dict[str, str]:
    return {name: mixture["credit"] for name, mixture in mixtures().items()}
