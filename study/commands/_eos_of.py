"""From the rows of a Dataset back to their EoS."""

import json
import warnings

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError, StudyWarning
from study.eos._eos import Eos
from study.eos.populations import Population
from study.pipeline._dataset import study_of
from study.studies import _plan


def population_of(ds: xr.Dataset) -> Population:
    with warnings.catch_warnings(action="ignore", category=StudyWarning):  # given when it was run
        plan = _plan.make(study_of(ds))
    if plan.identity.get("files") != json.loads(ds.attrs["identity"]).get("files"):
        raise StudyError(
            "the study's tables have changed since it was run. Run it again, or restore them."
        )
    return plan.population


def eos_of(ds: xr.Dataset, number: int) -> Eos:
    """Return the full EoS of a row, by its value of the coordinate `eos`.

    A user's tables are read again, from the paths that the study was given.
    """
    population = population_of(ds)
    numbers = np.array([_checks.whole("number", np.asarray(number)[()], 0, population.total - 1)])
    name = population.labels(numbers).get("name", [f"{study_of(ds).population} {numbers[0]}"])[0]
    return Eos(str(name), next(population.batches(numbers))[1])
