"""One chunk's work, in plain NumPy: full stars, then parametrized stars and residuals."""

from dataclasses import dataclass

import numpy as np

from study._types import Array
from study.eos import families
from study.eos._batch import Batch
from study.eos.populations import Population
from study.stars._observables import OBSERVABLES, Observables, observe
from study.stars._status import Status
from study.studies._study import Study

Values = dict[str, Array]  # by the name of the stored variable


@dataclass(frozen=True)
class Chunk:
    """A range of a study's rows. It holds numbers to build EoS from, not the EoS."""

    study: Study
    population: Population
    start: int
    stop: int

    def __repr__(self) -> str:
        return f"<{self.study.population} {self.start}:{self.stop}>"

    @property
    def numbers(self) -> Array:
        return self.population.numbers(self.start, self.stop)


def label(chunk: Chunk) -> Values:
    """Return what each EoS is, and its weight."""
    return chunk.population.labels(chunk.numbers) | {
        "weight": chunk.population.weights(chunk.numbers)
    }


def solve_full(chunk: Chunk) -> Values:
    study, numbers = chunk.study, chunk.numbers
    full = Observables.blank(len(numbers), len(study.masses))
    for rows, batch in chunk.population.batches(numbers):
        full.put(rows, observe(batch, study.masses, study.engine, study.rtol))
    kept = (full.max_mass >= study._cut) & chunk.population.admitted(numbers)
    return {name: getattr(full, name) for name in (*OBSERVABLES, "status")} | {"kept": kept}


def parametrized(full: Batch, densities: Array, study: Study) -> tuple[Batch, Observables]:
    """Return the parametrized EoS that exist, and every row's stars: NaN and a status if none."""
    result = Observables.blank(len(full), len(study.masses), Status.DENSITIES_NOT_COVERED)
    if not full.covers(densities[0], densities[-1]).all():  # a batch has one range of density
        return full.take(slice(0)), result
    batch, found = families.get(study.family).parametrize(full, densities)
    result.status[:] = Status.NO_VALID_EOS
    result.put(found, observe(batch, study.masses, study.engine, study.rtol, causality=True))
    return batch, result


def solve_parametrized(chunk: Chunk, full: Values) -> Values:
    """Return the residuals, parametrized minus full, for every number of segments."""
    study, kept = chunk.study, np.flatnonzero(full["kept"])
    shape = (len(full["kept"]), len(study._counts))
    values = {
        f"{name}_residual": np.full(shape + full[name].shape[1:], np.nan, np.float32)
        for name in OBSERVABLES
    }
    status = np.full(shape, Status.NOT_KEPT, np.uint16)
    for places, batch in chunk.population.batches(chunk.numbers[kept]):
        rows = kept[places]
        own = {name: full[name][rows] for name in OBSERVABLES}
        for column, count in enumerate(study._counts):
            _, stars = parametrized(batch, study._fiducial(count), study)
            status[rows, column] = stars.status
            for name in OBSERVABLES:
                values[f"{name}_residual"][rows, column] = getattr(stars, name) - own[name]
    return values | {"parametrized_status": status}
