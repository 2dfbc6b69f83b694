"""Filling a posterior's store until it has enough effective samples."""

from functools import partial

import numpy as np
import xarray as xr

from study._errors import StudyError
from study._progress import bar, printable, say
from study._types import Array
from study.eos._own_family import OwnFamily
from study.inference import _sampler
from study.inference._likelihood import Likelihood
from study.inference._prior import FamilyPrior, PopulationPrior
from study.inference._sampler import FIRST_CHUNKS, MOST_CHUNKS
from study.pipeline._dataset import opened
from study.pipeline.store._store import REPLACE, Store
from study.statistics._weighted import effective_size
from study.studies import _model, _population
from study.studies._kind import Target
from study.studies.posterior import _work
from study.studies.posterior._misfit import unexplained
from study.studies.posterior._plan import Plan
from study.studies.posterior._stored import FEWEST, weights_of

_HOPELESS = 12.0  # standard deviations by which all of the first draws miss an observation
_RELIABLE = 400  # effective samples from which the draws that are still needed can be told
_PIECE = 250  # of the sampler's points to a task, whatever the number of workers
_CHECKPOINT = "sampler.hdf5"


def fill(plan: Plan, target: Target) -> xr.Dataset:
    """Return the finished store. Data that no EoS of the prior explains are refused."""
    store = target.check(_work.from_prior(plan))
    for one in plan.likelihood.observations:
        if one.reading:
            say(f"Read {printable(one.reading.rstrip('.'))}.")
    if isinstance(plan.prior, PopulationPrior):
        _population.announce(plan.prior.population)
        ds = target.fill(_work.from_prior(plan))
    else:
        assert isinstance(plan.prior, FamilyPrior)
        ds = _fill_from_family(plan, plan.prior, target, store)
    if fault := unexplained(ds):
        raise StudyError(fault)
    return ds


def _fill_from_family(
    plan: Plan, prior: FamilyPrior, target: Target, store: Store | None
) -> xr.Dataset:
    wanted, method = plan.settings.effective_samples, plan.settings.method
    if store and isinstance(prior.model.family, OwnFamily):
        _require_same_function(plan, store)
    if store and store.attrs["route"] == "sampler":
        try:
            ds = opened(target.location)
            if effective_size(weights_of(ds.compute())) >= wanted:  # which reads and checks all
                return ds
        except StudyError:
            say(f"{target.location} is unfinished or damaged, so the sampler goes on.")
        return _sample(plan, prior, target)

    chunks, growing = store.chunks if store else FIRST_CHUNKS, False
    while True:
        ds, growing = target.fill(_work.from_prior(plan, chunks), growing), True
        effective, draws = effective_size(weights_of(ds)), _sampler.draws_in(chunks)
        if effective >= wanted and method != "sampler":
            return ds
        if effective < FEWEST and (fault := unexplained(ds, _HOPELESS, together=False)):
            raise StudyError(fault)
        per_sample = 1.04 * draws / max(effective, 1e-3)
        if method == "sampler" or (
            method == "auto" and _sampler.prefers_sampler(prior, per_sample * wanted)
        ):
            return _sample(plan, prior, target)
        if chunks >= MOST_CHUNKS:
            return ds
        needed = per_sample * wanted
        if effective < _RELIABLE / 2:
            needed = min(needed, per_sample * _RELIABLE, 32 * draws)
        if needed > 20 * _sampler.draws_in(FIRST_CHUNKS):
            say(
                f"{effective:,.0f} effective samples so far. {wanted:,} will take about "
                f"{per_sample * wanted:.1e} draws; effective_samples asks for fewer."
            )
        chunks = max(_sampler.chunks_for(needed), chunks + 1)


def _require_same_function(plan: Plan, store: Store) -> None:
    """Refuse a store whose rows a user's function no longer gives."""
    recorded = store.recorded()
    for index in {*recorded[:1], *recorded[-1:]}:
        if store.is_whole(index):
            stored = store.chunk(index)
            found = plan.likelihood.evaluate(plan.prior, stored["parameters"])
            room = 20 * plan.settings.rtol
            if not _model.agree(stored, found, {"radius": 5 * room, "max_mass": room}):
                raise StudyError(
                    f"{store.location} holds a different study: {_model.CHANGED}. {REPLACE}"
                )


def _log_total(likelihood: Likelihood, prior: FamilyPrior, values: Array) -> Array:
    return likelihood.log_total(prior, values)[0]


def _sample(plan: Plan, prior: FamilyPrior, target: Target) -> xr.Dataset:
    """Run the sampler here, and its likelihoods on the cluster."""
    client, store = target.cluster().client, Store.existing(target.location)
    shared = [client.submit(_work.itself, one, pure=False) for one in (plan.likelihood, prior)]

    def log_likelihood(values: Array) -> Array:
        pieces = [values[start : start + _PIECE] for start in range(0, len(values), _PIECE)]
        tasks = [client.submit(_log_total, *shared, one, pure=False) for one in pieces]
        return np.concatenate(client.gather(tasks))

    checkpoint = _sampler.Checkpoint(store.kept(_CHECKPOINT), partial(store.keep, _CHECKPOINT))
    say(f"Going on with the sampler nautilus{', from its checkpoint' if checkpoint.last else ''}.")
    with bar("sampler", plan.settings.effective_samples, "effective samples") as progress:

        def report(calls: int, effective: float) -> None:
            progress.set_postfix_str(f"{calls:,} calls", refresh=False)
            progress.update(min(int(effective), progress.total) - progress.n)

        seed = plan.settings.seed
        points = _sampler.sample(prior, log_likelihood, progress.total, seed, report, checkpoint)

    # The store is laid out anew, and holds the checkpoint until its last row is written.
    work, last = _work.from_sampler(plan, points), store.kept(_CHECKPOINT)
    store.clear()
    store = Store.claim(target.location, work, replace=True)
    if last:
        store.keep(_CHECKPOINT, last)
    ds = target.fill(work, growing=True)
    store.discard(_CHECKPOINT)
    return ds
