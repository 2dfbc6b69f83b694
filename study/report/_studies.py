"""The studies that the report rests on."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import xarray as xr

from study._types import Json
from study.eos import families
from study.pipeline._work import Work
from study.settings._loader import load
from study.studies import _kinds
from study.studies.injection._settings import InjectionSettings
from study.studies.residuals import _plan, _work
from study.studies.residuals._settings import Study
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
OF_THE_PAPER = (*SPACINGS, *_OTHERS)
# The populations on which families are compared, by the name of their stores.
ARENAS: dict[str, Json] = {
    "mocks": {"sample": 16384},
    "mocks-from-SLy": {"sample": 4096, "recipe": {"starting_eos": ["SLy"]}},
    "causal-mocks": {"sample": 4096, "recipe": {"causal": True}},
    "transitions": {"population": "transitions", "sample": 32768},
    "smooth": {"population": "smooth"},
    "agnostic": {"population": "agnostic", "sample": 2048},
    "proposed": {"population": "proposed"},
}
RANKED = [name for name in families.names() if name != "recommended"]  # that has its own table
_PARAMETERS, _PREVIEW_PARAMETERS = (*range(2, 13), 14, 16, 20), (3, 5, 8)
METAMODEL_ROWS = 2048  # its fit takes over ten times as long as most


class Prior(NamedTuple):
    title: str
    keys: Json


class Truths(NamedTuple):
    title: str
    keys: Json
    sample: int  # drawn, so that about 300 are kept


def _causal(start: str) -> Json:
    return {"recipe": {"causal": True, "starting_eos": [start]}}


CAMPAIGNS = {"default": "Today", "next-generation": "Next generation"}
DENSITIES = (1, 1.5, 2, 3, 4, 5, 6, 7, 8)  # in ρ_sat
PRIORS = {
    "polytrope": Prior("five polytropes", {"segments": 5}),
    "recommended": Prior("recommended", {"segments": 5}),
    "sound_speed": Prior("sound_speed", {"segments": 5}),
    "spectral": Prior("spectral", {"segments": 5}),
    "metamodel": Prior("metamodel", {"segments": 8}),
    "agnostic": Prior("agnostic", {"segments": 35}),
}
WIDE = "agnostic"
TRUTHS = {
    "SLy": Truths("mocks from SLy", _causal("SLy"), 520),
    "PS": Truths("mocks from PS", _causal("PS"), 320),
    "transitions": Truths(
        "mocks with a phase transition", {"population": "transitions", **_causal("SLy")}, 1760
    ),
    "smooth": Truths("smooth EoS", {"population": "smooth"}, 500),
}
# The error is split into parts for truths that stand on SLy, as these priors do, so that a wrong
# crust is not counted against a family. That takes three inferences, so there are fewer truths.
SPLIT_PRIORS = ("polytrope", "recommended", "sound_speed", "spectral")
SPLIT_TRUTHS, _SPLIT_FEWER = ("SLy", "transitions", "smooth"), 3
_DRAWS, _PREVIEW_DRAWS = 2**18, 2**14


def _residuals(preview: bool) -> dict[str, Study]:
    found = {name: load(Study, name, {}) for name in OF_THE_PAPER}
    for arena, settings in ARENAS.items():
        found[f"recommended-{arena}"] = load(Study, "recommended", settings)
        for family in map(families.get, RANKED):
            counts = {
                family.count_for(size)
                for size in (_PREVIEW_PARAMETERS if preview else _PARAMETERS)
                if size <= 12 or family.count_for(size) == size
            }
            found[f"family-{family.name}-{arena}"] = Study(
                family=family.name, segments=sorted(counts), **settings
            )
    return found


def _injections(sample: int | None) -> dict[str, InjectionSettings]:
    """Return the injection studies. Those of one prior follow each other, and so share it."""
    found = {}
    for prior, campaign, truths in product(PRIORS, CAMPAIGNS, TRUTHS):
        keys = PRIORS[prior].keys | TRUTHS[truths].keys | {"family": prior}
        keys |= {"pressures_at": DENSITIES, "draws": _PREVIEW_DRAWS if sample else _DRAWS}
        size = min(TRUTHS[truths].sample, sample // 4) if sample else TRUTHS[truths].sample
        kinds = {"coverage": {"sample": size, "coverage_only": True}}
        if prior in SPLIT_PRIORS and truths in SPLIT_TRUTHS:
            kinds["parts"] = {"sample": min(size, TRUTHS[truths].sample // _SPLIT_FEWER)}
        for kind, own in kinds.items():
            name = f"{kind}-{campaign}-{truths}-{prior}"
            found[name] = load(InjectionSettings, campaign, keys | own)
    return found


def works(sample: int | None) -> dict[str, Work]:
    """Return every study's work by the name of its store, with at most `sample` EoS."""
    found = {}
    for name, study in _residuals(preview=bool(sample)).items():
        plan = _plan.make(study)
        most = sample or plan.population.rows
        if study.family == "metamodel":
            most = min(most, METAMODEL_ROWS)
        if most < plan.population.rows:
            plan = _plan.make(replace(study, sample=most))
        found[name] = _work.work(plan)
    for name, settings in _injections(sample).items():
        found[name] = _kinds.named(settings.command).work(settings, None, None)
    return found


@dataclass
class Results:
    """The studies that are finished, by name."""

    stores: dict[str, xr.Dataset]
    summaries: dict[str, Any]
    sample: int | None

    @property
    def draws(self) -> int:
        return _PREVIEW_DRAWS if self.sample else _DRAWS

    def injected(self, kind: str, campaign: str, truths: str, prior: str) -> Json:
        """Return the summary of a study of "coverage" or "parts", with its one row merged in."""
        summary = self.summaries[f"{kind}-{campaign}-{truths}-{prior}"]
        (row,) = summary["segments"].values()
        return {**summary, **row}

    @cached_property
    def traces(self) -> list[Traces]:
        """Those of every kept mock."""
        return list(kept_traces(self.stores["mocks"]))

    def by_family(self, arena: str) -> dict[str, Any]:
        """Return each family's summary by its title, with the number of parameters for n."""
        found = {}
        for family in map(families.get, RANKED):
            summary = self.summaries[f"family-{family.name}-{arena}"].copy()
            rows = summary["segments"].items()
            summary["segments"] = {str(len(family.parameters(int(n)))): row for n, row in rows}
            found[family.title] = summary
        return found
