"""Inferring the EoS from observations."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from study._errors import StudyError, StudyWarning
from study._progress import bar, say
from study._types import Address, Array
from study.eos._eos import as_floats
from study.inference import _sampler, _weights
from study.inference._likelihood import Likelihood
from study.inference._prior import FamilyPrior, PopulationPrior
from study.pipeline import _run
from study.pipeline._dataset import opened
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import Session, session
from study.pipeline.store._location import Location
from study.pipeline.store._store import Store
from study.statistics._posterior import FEWEST, unexplained, weights_of
from study.studies import _inference, _posterior
from study.studies._inference import FileLike, Problem
from study.studies._posterior import CHUNK

_FIRST_DRAWS = 8 * CHUNK
_MOST_DRAWS = {"auto": 2**21, "prior": 2**23}  # past the first, the sampler is faster
_HOPELESS = 12.0  # standard deviations by which all of the first draws miss an observation
_PIECE = 250  # of the sampler's points to a task, whatever the number of workers


def infer(
    file: FileLike = None,
    out: Address = "posterior.zarr",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
    overwrite: bool = False,
    storage_options: dict[str, Any] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Infer the EoS into a Zarr store of weighted draws, and return it opened.

    It draws from the prior until the effective sample size is reached, or else goes on with a
    sampler. `summary` gives the intervals and the evidence.

    Parameters
    ----------
    file : str, path or mapping, optional
        A preset's name, a TOML file, or its table. By default the built-in observations.
    out, workers, scheduler, kubernetes, overwrite, storage_options
        As for `run`.
    **settings
        Keys of the file, in place of its own.

    Raises
    ------
    StudyError
        Also if no EoS of the prior can explain the data.
    """
    problem, location = _inference.load(file, **settings), Location(out, storage_options)
    store = _run.check(_posterior.work(problem, 1), location, overwrite)
    with session(Where(workers, scheduler, kubernetes)) as cluster:
        ds = _solve(cluster, problem, location, None if overwrite else store, overwrite)
        if fault := unexplained(ds):
            raise StudyError(fault)
        if (found := _effective(ds)) < (
            problem.effective_samples if _is_drawn(problem) else FEWEST
        ):
            text = f"the posterior rests on only {found:,.0f} effective samples."
            warnings.warn(text, StudyWarning, stacklevel=2)
        return ds


def _is_drawn(problem: Problem) -> bool:
    return isinstance(problem.likelihood.prior, FamilyPrior)


def _effective(ds: xr.Dataset) -> float:
    return _weights.effective_size(weights_of(ds))


def _solve(
    cluster: Session, problem: Problem, location: Location, store: Store | None, overwrite: bool
) -> xr.Dataset:
    prior, target = problem.likelihood.prior, problem.effective_samples
    if isinstance(prior, PopulationPrior):
        _run.execute(cluster, _posterior.work(problem, prior.population.rows), location, overwrite)
        return opened(location)

    if store and store.attrs["route"] == "sampler":
        try:
            if _effective(opened(location).compute()) >= target:  # which reads and checks all
                return opened(location)
        except StudyError:
            say(f"{location} is unfinished or damaged, so the sampler starts again.")
        return _sample(cluster, problem, prior, location)

    rows, growing = store.rows if store else _FIRST_DRAWS, False
    while True:
        _run.execute(cluster, _posterior.work(problem, rows), location, overwrite, growing)
        ds, overwrite, growing = opened(location), False, True
        effective = _effective(ds)
        if effective >= target and problem.method != "sampler":
            return ds
        if effective < FEWEST and (fault := unexplained(ds, _HOPELESS, together=False)):
            raise StudyError(fault)
        needed = 1.04 * rows * target / max(effective, 1e-3)
        if problem.method == "sampler" or (
            problem.method == "auto" and needed > _MOST_DRAWS["auto"]
        ):
            return _sample(cluster, problem, prior, location)
        if rows >= _MOST_DRAWS["prior"]:
            return ds
        rows = CHUNK * int(np.ceil(min(needed, _MOST_DRAWS["prior"]) / CHUNK))


def _sample(
    cluster: Session, problem: Problem, prior: FamilyPrior, location: Location
) -> xr.Dataset:
    """Run the sampler here, and its likelihoods on the cluster."""
    client = cluster.client
    shared = client.submit(_posterior.itself, problem.likelihood, pure=False)

    def log_likelihood(values: Array) -> Array:
        pieces = [values[start : start + _PIECE] for start in range(0, len(values), _PIECE)]
        tasks = [client.submit(Likelihood.log_total, shared, one, pure=False) for one in pieces]
        return np.concatenate(client.gather(tasks))

    say("Going on with the sampler nautilus.")
    with bar("sampler", problem.effective_samples, "effective samples") as progress:

        def report(calls: int, effective: float) -> None:
            progress.set_postfix_str(f"{calls:,} calls", refresh=False)
            progress.update(min(int(effective), progress.total) - progress.n)

        points = _sampler.sample(prior, log_likelihood, progress.total, problem.seed, report)
    _run.execute(cluster, _posterior.work(problem, 0, points), location, overwrite=True)
    return opened(location)


class Inference:
    """An inference's prior and likelihood as functions of batches, for a sampler of your own.

    Parameters
    ----------
    file, **settings
        As for `infer`. The prior is a family.

    Attributes
    ----------
    names : list of str
        The parameters that are free, in order.
    """

    def __init__(self, file: FileLike = None, **settings: Any) -> None:
        self._likelihood = _inference.load(file, **settings).likelihood
        if not isinstance(prior := self._likelihood.prior, FamilyPrior):
            raise StudyError("a population has no parameters to sample. Give a family.")
        self._prior = prior
        self.names = [name for name, free in zip(prior.names, prior.free, strict=True) if free]

    def _rows(self, name: str, given: ArrayLike) -> Array:
        rows = np.atleast_2d(as_floats(name, given))
        if rows.shape[1:] != (len(self.names),):
            raise StudyError(f"{name} has the shape {rows.shape}. Give rows of {len(self.names)}.")
        return rows

    def prior_transform(self, unit: ArrayLike) -> Array:
        """Map points of the unit cube, (rows, parameters) or just one, to parameters."""
        values = self._prior.transform(self._rows("unit", unit))[:, self._prior.free]
        return values.reshape(np.shape(unit))

    def log_likelihood(self, parameters: ArrayLike) -> Any:
        """Return ln L of (rows, parameters), or of one row; −inf outside the prior."""
        rows = self._rows("parameters", parameters)
        values, found = np.tile(self._prior.low, (len(rows), 1)), np.full(len(rows), -np.inf)
        values[:, self._prior.free] = rows
        held = self._prior.holds(values)
        found[held] = self._likelihood.log_total(values[held]) - self._log_share
        return found if np.ndim(parameters) > 1 else float(found[0])

    @cached_property
    def _log_share(self) -> float:
        """Makes up for the part of the cube outside the prior, so that evidences are `infer`'s."""
        return float(np.log(self._prior.share()))
