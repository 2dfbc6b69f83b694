"""From the keys of a population to its EoS, and to what a store knows them by."""

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from study._errors import StudyError, quietly
from study._progress import printable, say
from study._types import Array, Json
from study.eos import _catalogue, ensembles
from study.eos._model import low_part
from study.eos._segments import Segments
from study.eos._units import SATURATION
from study.eos.populations import Population
from study.eos.populations._files import Files
from study.pipeline._work import MARK, Values, Variable, described
from study.settings._blocks import PopulationKeys
from study.settings._settings import Settings
from study.studies import _kinds
from study.studies._variables import LABELS

MOST_ROWS = 2**25
_MOST_RECIPE_SEGMENTS = 40  # a mock's number has 64 bits


def build(
    settings: Settings, spread: ensembles.Spread | None = None, parametrized: bool = True
) -> Population:
    """Return the population. If it is to be `parametrized`, mocks must span the densities."""
    kind, recipe, (start, end) = settings.population_class, settings.mock_recipe, span(settings)
    shared: Json = {"seed": settings.seed, "sample": settings.sample, "start": start, "end": end}
    if any(map(_is_store, settings.files)):
        population = _of_store(settings)
    elif settings.files:
        reading = ensembles.Reading(*(getattr(settings, key) for key in ensembles.Reading._fields))
        ensemble = ensembles.read([os.fspath(path) for path in settings.files], reading, spread)
        population = Files(recipe, **shared, ensemble=ensemble)
    elif kind.uses_starting_eos:
        population = kind(recipe, **shared, starts=_starts(settings, parametrized))
    else:
        population = kind(recipe, **shared)
    if settings.sample and settings.sample > population.total:
        raise StudyError(
            f"the sample of {settings.sample:,} is larger than the population of "
            f"{population.total:,}. Ask for fewer, or for no sample."
        )
    if population.rows > MOST_ROWS:
        raise StudyError(
            f"the study has {population.rows:,} EoS, and the limit is {MOST_ROWS:,}. Use --sample."
        )
    return population


def announce(population: Population) -> None:
    if population.description:
        say(f"Read {printable(population.description)}")


def span(settings: Settings) -> tuple[float, float]:
    """Return the densities, in ρ_sat, that an EoS must span to have a twin."""
    family = settings.chosen_family
    if not family.own_densities:
        return settings.start, settings.end
    low, high = family.needs(np.array(family.own_densities) * SATURATION)
    return low / SATURATION, high / SATURATION


def _is_store(path: str | os.PathLike[str]) -> bool:
    try:
        with open(os.path.join(os.path.expanduser(path), ".zattrs"), "rb") as stream:
            return MARK.encode() in stream.read(2**20)
    except OSError:
        return "://" in os.fspath(path)


def _of_store(settings: Settings) -> Population:
    from study.pipeline._dataset import opened
    from study.pipeline.store._location import Location

    if len(settings.files) > 1 or settings.weights is not None:
        raise StudyError(
            "a posterior has weights of its own. Give it alone, and leave weights out."
        )
    ds = opened(Location(settings.files[0], None))
    return _kinds.of(ds).as_population(ds, settings)


def _starts(settings: Settings, parametrized: bool) -> tuple[Segments, ...]:
    recipe, (start, end) = settings.mock_recipe, span(settings)
    if recipe.segments > _MOST_RECIPE_SEGMENTS:
        raise StudyError(
            f"a recipe of {recipe.segments} segments makes over 2^{recipe.segments} mocks, and the "
            f"limit is {MOST_ROWS:,} EoS. Use fewer segments: up to {_MOST_RECIPE_SEGMENTS} with "
            "--sample."
        )
    if parametrized and end > recipe.end:
        raise StudyError(
            f"the last fiducial density, {end:g} ρ_sat, is above the mocks' top of "
            f"{recipe.end:g}. Lower end, or raise recipe.end."
        )
    starts = tuple(low_part(name, recipe.start * SATURATION) for name in recipe.starting_eos)
    for name, segments in zip(recipe.starting_eos, starts, strict=True):
        if parametrized and segments.rest_mass_density[0, 0] > start * SATURATION:
            raise StudyError(
                f"{name} does not cover the mocks' start. Choose another recipe.starting_eos."
            )
    return starts


def checksum(segments: Segments) -> str:
    return hashlib.sha256(np.array(segments.edges, "<f4").tobytes()).hexdigest()[:12]


def identity(settings: Settings, population: Population) -> Json:
    """Return the settings' identity, with what the files hold in place of their paths."""
    table = settings.identity()
    table |= {f"recipe.{key}": value for key, value in table.pop("recipe", {}).items()}
    if population.starts:
        starts = zip(population.recipe.starting_eos, population.starts, strict=True)
        table["recipe.starting_eos"] = [
            name if _catalogue.has(name) else f"a table with checksum {checksum(start)}"
            for name, start in starts
        ]
    if settings.files:
        table["files"] = population.identity
    return table


def stored(settings: Settings, attrs: Mapping[Any, Any], parametrized: bool = True) -> Population:
    """Return the population that a Dataset was made from. A user's tables are read again."""
    with quietly():  # the warnings were given when it was run
        population = build(settings, parametrized=parametrized)
    now, then = identity(settings, population), json.loads(attrs["identity"])
    if any(now.get(key) != then.get(key) for key in ("files", "recipe.starting_eos")):
        raise StudyError(
            "the study's tables have changed since it was run. Run it again, or restore them."
        )
    return population


def in_words(settings: PopulationKeys) -> str:
    if settings.files:
        more = f" and {len(settings.files) - 1:,} more" if len(settings.files) > 1 else ""
        return f"the EoS of {settings.files[0]}{more}"
    recipe, words = settings.mock_recipe, f"the population {settings.population}"
    if settings.population_class.uses_starting_eos:
        words += f" from {' and '.join(recipe.starting_eos)}"
    if settings.population in ("mocks", "transitions"):
        words += ", causal" if recipe.causal else ", not held to causality"
    return words


def label(population: Population, numbers: Array) -> Values:
    """Return what each EoS is, and its weight."""
    return population.labels(numbers) | {"weight": population.weights(numbers)}


def label_variables(population: Population) -> dict[str, Variable]:
    """Return the variables that `label` fills. All but `weight` are coordinates."""
    return {
        name: Variable(("eos",), values.dtype, described(LABELS.get(name, name)))
        for name, values in label(population, population.numbers(0, 1)).items()
    }
