"""The studies that the report rests on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from study.eos import _plugins, families
from study.statistics._summary import summary
from study.studies import _study_file
from study.studies._study import Study

SPACINGS = {
    "mocks": "ρ_sat, logarithmic (the paper's choice)",
    "spacing-linear": "ρ_sat, linear",
    "start-half-log": "0.5 ρ_sat, logarithmic",
    "start-half-linear": "0.5 ρ_sat, linear",
    "start-1e14-log": "10¹⁴ g/cm³, logarithmic",
    "start-1e14-linear": "10¹⁴ g/cm³, linear",
    "spacing-printed": "the printed densities",
    "optimized": "our optimised densities",
}
_OTHERS = ("transitions", "transitions-sample", "proposed", "mocks-linear", "proposed-linear")
# The populations on which families are compared, and how many EoS are drawn from each.
ARENAS = {"mocks": 16384, "transitions": 32768, "smooth": None, "proposed": None}
_PARAMETERS = "2-12,14,16,20"


def family_names() -> list[str]:
    """Return every family, the paper's first."""
    return sorted(_plugins.names(families.__name__), key=lambda name: name != "polytrope")


def studies() -> dict[str, Study]:
    """Return every study, by the name of its store."""
    found = {name: _study_file.load(name) for name in (*SPACINGS, *_OTHERS)}
    for population, sample in ARENAS.items():
        for family in family_names():
            counts = families.get(family).fixed_count or _PARAMETERS
            found[f"family-{family}-{population}"] = Study(
                population=population, family=family, segments=counts, sample=sample
            )
    return found


@dataclass
class Results:
    stores: dict[str, xr.Dataset]
    sample: int | None

    @cached_property
    def summaries(self) -> dict[str, dict[str, Any]]:
        return {name: summary(ds) for name, ds in self.stores.items()}

    def by_family(self, population: str) -> dict[str, dict[str, Any]]:
        """Return each family's summary on a population, by the family's title."""
        return {
            families.get(f).title: self.summaries[f"family-{f}-{population}"]
            for f in family_names()
        }
