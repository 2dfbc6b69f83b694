"""An injection study made ready to run: its truths, and a prior to each number of segments."""

from dataclasses import dataclass

from study._errors import StudyError
from study._types import Json
from study.eos.ensembles import Spread
from study.eos.populations import Population
from study.inference._inversion import Inversion
from study.inference._prior import PriorDraws
from study.inference._stars import Rules
from study.studies import _model, _population
from study.studies.injection._settings import FROM_PRIOR, InjectionSettings

_MOST_TRUTHS, _USUAL_FROM_PRIOR = 2**20, 1000


@dataclass(frozen=True)
class Plan:
    settings: InjectionSettings
    population: Population
    inversions: tuple[Inversion, ...]  # one to each number of segments

    @property
    def has_parts(self) -> bool:
        """Whether each truth's error is split into parts, which takes its twin."""
        return self.population.has_matter and not self.settings.coverage_only

    @property
    def identity(self) -> Json:
        low_density = _model.prior_identity(self.inversions[0].prior)["low_density"]
        if band := self.inversions[0].prior.model.band:
            low_density = band.title
        table = _population.identity(self.settings, self.population)
        return table | {"low_density": low_density} | _model.fit_identity(self.settings)


def prior_draws(settings: InjectionSettings) -> PriorDraws:
    prior = _model.family_prior(settings, settings.usual_count)
    size = settings.sample or _USUAL_FROM_PRIOR
    return PriorDraws(settings.mock_recipe, settings.seed, prior=prior, size=size)


def make(settings: InjectionSettings, spread: Spread | None = None) -> Plan:
    campaign = settings.chosen_campaign
    rules = Rules(
        settings.causality,
        settings.max_sound_speed,
        settings.least_max_mass,
        settings.rtol,
        mass_prior="uniform",  # over the campaign's masses, of which the inference knows
        min_mass=campaign.masses[0],
    )
    reported = tuple(settings.masses), tuple(settings.pressures_at)
    inversions = tuple(
        Inversion(_model.family_prior(settings, count), rules, campaign, *reported)
        for count in settings.counts
    )
    population: Population
    if settings.population == FROM_PRIOR:
        population = prior_draws(settings)
    else:
        population = _population.build(settings, spread)
    if population.rows > _MOST_TRUTHS:
        raise StudyError(
            f"there are {population.rows:,} truths, and the limit is {_MOST_TRUTHS:,}. "
            "Use --sample."
        )
    if campaign.inertia_error and not population.has_matter:
        raise StudyError(
            "these EoS have only stars, and the campaign needs their moments of inertia. Leave "
            "that measurement out, or give tables of matter."
        )
    return Plan(settings, population, inversions)
