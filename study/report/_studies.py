"""The studies that the report rests on."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import xarray as xr

from study._types import Json
from study.eos import families
from study.settings._loader import load
from study.studies.injection import _summary
from study.studies.injection._settings import InjectionSettings
from study.studies.injection._summary import Injected
from study.studies.residuals._settings import Study
from study.studies.residuals._summary import Summary, summarise
from study.studies.residuals.figures._population import Traces, kept_traces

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
# The populations on which families are compared, by the name of their stores.
ARENAS: dict[str, Json] = {
    "mocks": {"sample": 16384},
    "mocks-from-SLy": {"sample": 4096, "recipe": {"starting_eos": ["SLy"]}},
    "causal-mocks": {"sample": 4096, "recipe": {"causal": True}},
    "transitions": {"population": "transitions", "sample": 32768},
    "smooth": {"population": "smooth"},
    "proposed": {"population": "proposed"},
}
_PARAMETERS = (*range(2, 13), 14, 16, 20)

# Injection studies. The truths are causal and stand on SLy, as the priors do, so that neither a
# wrong crust nor a truth outside the rules is counted against a family.
CAMPAIGNS = {"default": "today", "next-generation": "next generation"}
TRUTHS = {"mocks": 200, "transitions": 480, "smooth": 160}  # drawn, to keep 60 to 130 of each
MODELS = {
    "polytrope": "The paper's polytropes",
    "recommended": "Recommended",
    "spectral": "Spectral",
    "sound_speed": "Speed of sound",
}
_MODEL_COUNTS, _DRAWS = (3, 4, 6), 2**16


def studies() -> dict[str, Study]:
    """Return every study of residuals, by the name of its store."""
    found = {name: load(Study, name, {}) for name in (*SPACINGS, *_OTHERS)}
    for arena, settings in ARENAS.items():
        found[f"recommended-{arena}"] = load(Study, "recommended", settings)
        for family in map(families.get, families.names()):
            counts = {
                family.count_for(size)
                for size in _PARAMETERS
                if size <= 12 or family.count_for(size) == size
            }
            found[f"family-{family.name}-{arena}"] = Study(
                family=family.name, segments=sorted(counts), **settings
            )
    return found


def injections() -> dict[str, InjectionSettings]:
    """Return the table of every injection study, by the name of its store."""
    best, found = load(Study, "recommended", {}), {}
    for campaign, (population, sample), model in product(CAMPAIGNS, TRUTHS.items(), MODELS):
        own: Json = {"family": model, "segments": _MODEL_COUNTS}
        if model == "recommended":
            own = {"family": best.family, "densities": best.densities}
        own |= {"population": population, "sample": sample, "draws": _DRAWS}
        found[f"inject-{campaign}-{population}-{model}"] = load(InjectionSettings, campaign, own)
    return found


@dataclass
class Results:
    stores: dict[str, xr.Dataset]
    sample: int | None

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        stores = {name: ds for name, ds in self.stores.items() if "part" not in ds.dims}
        with ThreadPoolExecutor(4) as pool:  # a small store's reduction is mostly waiting
            return dict(zip(stores, pool.map(summarise, stores.values()), strict=True))

    @cached_property
    def injected(self) -> dict[str, dict[str, Injected]]:
        """Each model's summary by its title, under the campaign and the truths."""
        return {
            f"{population}, {when}": {
                title: _summary.summarise(self.stores[f"inject-{campaign}-{population}-{model}"])
                for model, title in MODELS.items()
            }
            for (campaign, when), population in product(CAMPAIGNS.items(), TRUTHS)
        }

    @cached_property
    def traces(self) -> list[Traces]:
        """Those of every kept mock."""
        return list(kept_traces(self.stores["mocks"]))

    def by_family(self, arena: str) -> dict[str, Summary]:
        """Return each family's summary by its title, with the number of parameters for n."""
        found = {}
        for family in map(families.get, families.names()):
            summary = self.summaries[f"family-{family.name}-{arena}"].copy()
            rows = summary["segments"].items()
            summary["segments"] = {str(len(family.parameters(int(n)))): row for n, row in rows}
            found[family.title] = summary
        return found
