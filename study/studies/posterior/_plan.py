"""An inference made ready to run: its data read, and its prior built."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from study._errors import StudyError, quietly
from study._types import Json
from study.eos._own_family import FamilyLike
from study.eos.ensembles import Spread
from study.inference import _entries
from study.inference._likelihood import Likelihood
from study.inference._observations import AtMass, Merger, Observation
from study.inference._prior import FamilyPrior, PopulationPrior, Prior
from study.inference._stars import Rules
from study.settings._settings import as_json
from study.studies import _model, _population
from study.studies.posterior._settings import PosteriorSettings


@dataclass(frozen=True)
class Plan:
    settings: PosteriorSettings
    prior: Prior
    likelihood: Likelihood

    @property
    def identity(self) -> Json:
        table = self.settings.identity()
        if isinstance(self.prior, PopulationPrior):
            table = _population.identity(self.settings, self.prior.population)
        elif isinstance(self.prior, FamilyPrior):
            resolved = ("prior", "start", "end", "spacing")
            table = {name: value for name, value in table.items() if name not in resolved}
            table |= _model.prior_identity(self.prior)
        data = [[one.name, one.identity] for one in self.likelihood.observations]
        return as_json(table | {"observations": data})


def rules_of(settings: PosteriorSettings) -> Rules:
    return Rules(*(getattr(settings, name) for name in Rules._fields))


def make(settings: PosteriorSettings, spread: Spread | None = None) -> Plan:
    table = None if settings.files else settings.table
    observations = _entries.observations(settings.observations, table)
    prior: Prior
    if settings.population:
        prior = PopulationPrior(_population.build(settings, spread, parametrized=False))
        if not prior.has_matter:
            _refuse_what_stars_lack(settings, observations, prior)
    else:
        prior = _model.family_prior(settings, settings.usual_count)
    reported = tuple(settings.masses), tuple(settings.pressures_at)
    return Plan(settings, prior, Likelihood(rules_of(settings), observations, *reported))


def _refuse_what_stars_lack(
    settings: PosteriorSettings, observations: tuple[Observation, ...], prior: PopulationPrior
) -> None:
    first = prior.population.stars(prior.population.numbers(0, 8))
    has_tides = any(np.isfinite(rows[:, 2]).any() for rows in first)
    needs = {
        "mass_prior = 'central_density' needs their matter": settings.mass_prior
        == "central_density",
        "a rule on causality needs their matter": settings.causality == "reject"
        or settings.max_sound_speed != PosteriorSettings.max_sound_speed,
    }
    for name, _, measurement, *_ in observations:
        measured = measurement.values if isinstance(measurement, AtMass) else {}
        tidal = isinstance(measurement, Merger) or "tidal_deformability" in measured
        needs[f"{name} needs their matter"] = measurement.needs_matter
        needs[f"{name} needs their moments of inertia"] = "moment_of_inertia" in measured
        needs[f"{name} needs their Λ"] = tidal and not has_tides
    for what, lacking in needs.items():
        if lacking:
            raise StudyError(
                f"these EoS have only stars, and {what}. Leave that out, or give tables of matter."
            )


def stored_prior(attrs: Mapping[Any, Any], family: FamilyLike | None = None) -> Prior:
    """Return the prior that a posterior was made from. A user's tables are read again."""
    settings = PosteriorSettings.stored(attrs, family=family)
    if settings.population:
        return PopulationPrior(_population.stored(settings, attrs, parametrized=False))
    with quietly():  # the warnings were given when it was run
        prior = _model.family_prior(settings, settings.usual_count)
    then = json.loads(attrs["identity"])
    for name, value in as_json(_model.prior_identity(prior)).items():
        if then.get(name) != value:
            raise StudyError(f"{name} has changed since the inference was run. Restore it.")
    return prior
