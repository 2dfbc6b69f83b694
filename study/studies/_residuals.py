"""The study of residuals: full stars, then parametrized stars, and their differences."""

import json

import numpy as np

from study._types import Array
from study.eos import families
from study.eos._batch import Batch
from study.eos.families import Twins
from study.pipeline._work import Index, Step, Values, Variable, Work, described
from study.stars._observables import OBSERVABLES, Observables, observe
from study.stars._status import Status
from study.studies._plan import Chunk, Plan
from study.studies._settings import Settings
from study.studies._variables import FULL, INDEXES, LABELS, PARAMETRIZED


def label(chunk: Chunk) -> Values:
    """Return what each EoS is, and its weight."""
    numbers = chunk.numbers
    return chunk.population.labels(numbers) | {"weight": chunk.population.weights(numbers)}


def stars_of(batch: Batch, settings: Settings, causality: bool = False) -> Observables:
    return observe(batch, settings.masses, settings.study.engine, settings.study.rtol, causality)


def solve_full(chunk: Chunk) -> Values:
    settings, numbers = chunk.settings, chunk.numbers
    full = Observables.blank(len(numbers), len(settings.masses))
    for rows, batch in chunk.population.batches(numbers):
        full.put(rows, stars_of(batch, settings))
    kept = (full.max_mass >= settings.mass_cut) & chunk.population.admitted(numbers)
    return {name: getattr(full, name) for name in (*OBSERVABLES, "status")} | {"kept": kept}


def twins_of(full: Batch, densities: Array, family: families.BaseFamily) -> Twins | None:
    """Return a batch's parametrizations, or None if it does not span the densities."""
    if not full.covers(densities[0], densities[-1]).all():  # a batch has one range of density
        return None
    return family.parametrize(full, families.frame_of(full, densities))


def twin_stars(twins: Twins | None, size: int, settings: Settings) -> Observables:
    """Return every row's parametrized stars: NaN and a status where there are none."""
    if twins is None:
        return Observables.blank(size, len(settings.masses), Status.DENSITIES_NOT_COVERED)
    result = Observables.blank(size, len(settings.masses), Status.NO_VALID_EOS)
    result.put(twins.valid, stars_of(twins.batch, settings, causality=True))
    return result


def parametrized(full: Batch, densities: Array, settings: Settings) -> Observables:
    return twin_stars(twins_of(full, densities, settings.family), len(full), settings)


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
            stars = parametrized(batch, settings.fiducial(count), settings)
            status[rows, column] = stars.status
            for name in OBSERVABLES:
                values[f"{name}_residual"][rows, column] = getattr(stars, name) - own[name]
    return values | {"parametrized_status": status}


def labels(plan: Plan) -> dict[str, Variable]:
    """Return the variables that `label` fills. All but `weight` are coordinates."""
    return {
        name: Variable(("eos",), values.dtype, described(LABELS.get(name, name)))
        for name, values in label(plan.chunk(0, 1)).items()
    }


def work(plan: Plan) -> Work:
    settings, labelled = plan.settings, labels(plan)
    indexes = {
        "eos": plan.population.numbers(0, plan.rows),
        "segments": np.array(settings.counts),
        "mass": np.array(settings.masses),
    }
    return Work(
        title=settings.study.population,
        unit="EoS",
        format_version=1,
        identity=plan.identity,
        attrs={"study": json.dumps(settings.described()), "engine": settings.study.engine},
        indexes={name: Index(values, INDEXES[name]) for name, values in indexes.items()},
        chunk_size=plan.chunk_size,
        chunk=plan.chunk,
        steps=(
            Step("label-eos", label, labelled),
            Step("solve-full-eos", solve_full, FULL),
            Step("solve-parametrized-eos", solve_parametrized, PARAMETRIZED, ("solve-full-eos",)),
        ),
        coordinates=tuple(name for name in labelled if name != "weight"),
    )
