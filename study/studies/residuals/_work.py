"""The work of a study of residuals: full stars, then parametrized stars, and their differences."""

import json

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._model import twins_of
from study.eos.families import Twins
from study.pipeline._work import Index, Step, Values, Variable, Work, described
from study.stars._observables import OBSERVABLES, Observables, observe
from study.stars._status import Status
from study.studies import _model, _population
from study.studies._variables import FULL, INDEXES, OBSERVED, dims_of, flags
from study.studies.residuals._plan import Chunk, Plan
from study.studies.residuals._settings import Study

# Seven digits of a residual are far more than the solver's tolerance gives it.
PARAMETRIZED = {
    f"{name}_residual": Variable(
        dims_of(name, "segments"),
        "<f4",
        described(f"{attrs['long_name']}, parametrized minus full", attrs["units"]),
    )
    for name, attrs in OBSERVED.items()
} | {
    "parametrized_status": Variable(
        ("eos", "segments"), "<u2", flags("status of the parametrized EoS's stars")
    )
}


def label(chunk: Chunk) -> Values:
    return _population.label(chunk.population, chunk.numbers)


def stars_of(batch: Batch, settings: Study, causality: bool = False) -> Observables:
    return observe(batch, settings.masses, settings.engine, settings.rtol, causality)


def solve_full(chunk: Chunk) -> Values:
    settings, numbers = chunk.settings, chunk.numbers
    full = Observables.blank(len(numbers), len(settings.masses), Status.NO_VALID_EOS)
    for rows, batch in chunk.population.batches(numbers):
        full.put(rows, stars_of(batch, settings))
    kept = (full.max_mass >= settings.least_max_mass) & chunk.population.admitted(numbers)
    return {name: getattr(full, name) for name in (*OBSERVABLES, "status")} | {"kept": kept}


def twin_stars(twins: Twins | None, size: int, settings: Study) -> Observables:
    """Return every row's parametrized stars: NaN and a status where there are none."""
    if twins is None:
        return Observables.blank(size, len(settings.masses), Status.DENSITIES_NOT_COVERED)
    result = Observables.blank(size, len(settings.masses), Status.NO_VALID_EOS)
    result.put(twins.valid, stars_of(twins.batch, settings, causality=True))
    return result


def parametrized(full: Batch, densities: Array, settings: Study) -> Observables:
    return twin_stars(twins_of(full, settings.chosen_family, densities), len(full), settings)


def solve_parametrized(chunk: Chunk, full: Values) -> Values:
    """Return the residuals, parametrized minus full, for every number of segments."""
    settings, kept = chunk.settings, np.flatnonzero(full["kept"])
    shape = (len(full["kept"]), len(settings.counts))
    values = {
        f"{name}_residual": np.full(shape + full[name].shape[1:], np.nan, np.float32)
        for name in OBSERVABLES
    }
    status = np.full(shape, Status.NOT_KEPT, np.uint16)
    for places, batch in chunk.population.batches(chunk.numbers[kept]):
        rows = kept[places]
        own = {name: full[name][rows] for name in OBSERVABLES}
        for column, count in enumerate(settings.counts):
            stars = parametrized(batch, _model.fiducial(settings, count), settings)
            status[rows, column] = stars.status
            for name in OBSERVABLES:
                values[f"{name}_residual"][rows, column] = getattr(stars, name) - own[name]
    return values | {"parametrized_status": status}


def work(plan: Plan) -> Work:
    settings, population = plan.settings, plan.population
    labels = _population.label_variables(population)
    indexes = {
        "eos": population.numbers(0, population.rows),
        "segments": np.array(settings.counts),
        "mass": np.array(settings.masses),
    }
    room = {"radius_residual": 200 * settings.rtol, "max_mass_residual": 40 * settings.rtol}
    return Work(
        title=settings.population,
        unit="EoS",
        format_version=1,
        identity=plan.identity,
        attrs={"study": json.dumps(settings.written()), "engine": settings.engine},
        indexes={name: Index(values, INDEXES[name]) for name, values in indexes.items()},
        chunk_size=plan.chunk_size,
        chunk=plan.chunk,
        steps=(
            Step("label-eos", label, labels),
            Step("solve-full-eos", solve_full, FULL),
            Step("solve-parametrized-eos", solve_parametrized, PARAMETRIZED, ("solve-full-eos",)),
        ),
        coordinates=tuple(name for name in labels if name != "weight"),
        recheck=_model.recheck(settings, room),
    )
