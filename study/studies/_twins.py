"""One EoS of a population, and its twin."""

from dataclasses import replace

import numpy as np

from study._errors import StudyError
from study.eos._eos import Eos, batch_of
from study.eos._model import twins_of
from study.eos._own_family import FamilyLike
from study.eos._units import SATURATION
from study.eos.families import Twins
from study.eos.populations import Population
from study.settings._blocks import ModelKeys
from study.settings._settings import Settings
from study.studies import _model, _population


def uncovered(eos: Eos, settings: Settings) -> str:
    """Return why an EoS cannot be parametrized over a study's densities, or ""."""
    batch, (start, end) = batch_of(eos), _population.span(settings)
    low, high = (state.rest_mass_density[0] / SATURATION for state in (batch.surface, batch.top))
    if batch.covers(start * SATURATION, end * SATURATION)[0]:
        return ""
    if low > start:
        return f"it starts at {low:.2f} ρ_sat, above the first density. Give a --start above that."
    return (
        f"it ends at {high:.2f} ρ_sat, before {end:g} ρ_sat, and is not extrapolated. "
        "Give an --end below that."
    )


def named_parameters(twins: Twins | None, settings: ModelKeys, count: int) -> dict[str, float]:
    names = [parameter.name for parameter in settings.chosen_family.parameters(count)]
    values = twins.values[0].tolist() if twins else [np.nan] * len(names)
    return dict(zip(names, values, strict=True))


def twin(eos: Eos, settings: Settings) -> Eos:
    if why := uncovered(eos, settings):
        raise StudyError(f"{eos.name}: {why}")
    family, count = settings.chosen_family, settings.usual_count
    densities = _model.fiducial(settings, count)
    twins = twins_of(batch_of(eos), family, densities)
    if twins is None or not twins.valid[0]:
        raise StudyError(
            f"{eos.name}: the fit with {count} parameters failed. Try another number or family."
        )
    name, parameters = (
        f"{eos.name}, {family.name}, n = {count}",
        named_parameters(twins, settings, count),
    )
    return Eos(name, twins.batch, parameters=parameters, fiducial=densities)


def member(
    population: Population,
    number: int,
    settings: Settings,
    segments: int | None,
    family: FamilyLike | None,
) -> Eos:
    """Return one EoS; or its twin, if `segments` or `family` is given."""
    numbers = np.array([number])
    name = str(population.labels(numbers).get("name", [f"{settings.population} {number}"])[0])
    _, batch = next(population.batches(numbers), (None, None))
    if batch is None:
        raise StudyError(f"{name} could not be read, and was skipped. Choose another row.")
    if segments is None and family is None:
        return Eos(name, batch)
    return twin(
        Eos(name, batch), replace(settings, segments=segments, family=family or settings.family)
    )
