"""An inference as plain functions, for a sampler of the user's own."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from study._errors import StudyError
from study._types import Array
from study.eos._eos import as_floats
from study.inference._prior import FamilyPrior
from study.settings import _loader
from study.studies.posterior import _plan
from study.studies.posterior._settings import PosteriorSettings


class Inference:
    """An inference's prior and likelihood as functions of batches, for a sampler of your own.

    Parameters
    ----------
    file, **settings
        As for `infer`. The prior is a family.

    Attributes
    ----------
    names : list of str
        What a sampler moves, in order: the parameters that are free. For the family `agnostic`
        they are its prior's uniform numbers, from which `parameters` gives the 35 steps.
    """

    def __init__(self, file: _loader.Source = None, **settings: Any) -> None:
        plan = _plan.make(_loader.load(PosteriorSettings, file, settings))
        if not isinstance(prior := plan.prior, FamilyPrior):
            raise StudyError("a population has no parameters to sample. Give a family.")
        self._prior, self._likelihood = prior, plan.likelihood
        self.names = [name for name, free in zip(prior.ranges, prior.free, strict=True) if free]

    def _rows(self, name: str, given: ArrayLike) -> Array:
        rows = np.atleast_2d(as_floats(name, given))
        if rows.shape[1:] != (len(self.names),):
            raise StudyError(f"{name} has the shape {rows.shape}. Give rows of {len(self.names)}.")
        return rows

    def _with_fixed(self, given: ArrayLike) -> Array:
        rows = self._rows("parameters", given)
        coordinates = np.tile(self._prior.low, (len(rows), 1))
        coordinates[:, self._prior.free] = rows
        return coordinates

    def prior_transform(self, unit: ArrayLike) -> Array:
        """Map points of the unit cube, (rows, names) or just one, to values of `names`."""
        values = self._prior.transform(self._rows("unit", unit))[:, self._prior.free]
        return values.reshape(np.shape(unit))

    def parameters(self, values: ArrayLike) -> Array:
        """Map values of `names` to all of the family's parameters, as `solve_many` takes them."""
        found = self._prior.parameters(self._with_fixed(values))
        return found if np.ndim(values) > 1 else found[0]

    def log_likelihood(self, parameters: ArrayLike) -> Any:
        """Return ln L of (rows, names), or of one row; −inf outside the prior."""
        coordinates = self._with_fixed(parameters)
        found, held = np.full(len(coordinates), -np.inf), self._prior.holds(coordinates)
        values = self._prior.parameters(coordinates[held])
        found[held] = self._likelihood.log_total(self._prior, values)[0] - self._log_share
        return found if np.ndim(parameters) > 1 else float(found[0])

    @cached_property
    def _log_share(self) -> float:
        """Makes up for the part of the cube outside the prior, so that evidences are `infer`'s."""
        values = self._prior.draws(0, 0, 2**14)[0]
        if self._likelihood.rules.causality == "reject":
            held = self._likelihood.log_total(self._prior, values)[1]
        else:
            held = self._prior.model.build(values).valid
        return float(np.log(self._prior.share() * max(held.mean(), 1 / len(held))))
