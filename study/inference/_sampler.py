"""How a posterior is sampled: by draws from the prior, thinned if need be, or else by nautilus."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.inference._likelihood import Likelihood
from study.inference._prior import THINNING_STREAM, FamilyPrior
from study.statistics import _weighted

CHUNK = 4096  # rows
FIRST_CHUNKS = 8
# From each of these chunks on, a chunk keeps one in so many draws. That bounds the store.
_THINNING = {0: 1, 48: 8, 72: 64}
MOST_CHUNKS = 196  # about 2²⁵ draws
_FASTER_SAMPLER = 2**21  # draws, past which nautilus is faster, in a few dimensions
_FEW_DIMENSIONS = 24
MOST_CALLS = 3_000_000
_LIVE, _BATCH, _STRIDE = 1000, 1000, 5000  # points; to a call; between two reports


def draws_in(chunks: int) -> int:
    """Return how many draws from the prior the first so many chunks rest on."""
    starts = [min(first, chunks) for first in (*_THINNING, chunks)]
    return CHUNK * int(np.diff(starts) @ list(_THINNING.values()))


def chunks_for(draws: float) -> int:
    return next((n for n in range(MOST_CHUNKS) if draws_in(n) >= draws), MOST_CHUNKS)


def prefers_sampler(prior: FamilyPrior, draws: float) -> bool:
    return draws > _FASTER_SAMPLER and prior.free.sum() <= _FEW_DIMENSIONS


class Points(NamedTuple):
    """Rows of parameters, and for how many draws from the prior each stands."""

    values: Array
    log_count: Array


def thinned_draws(
    likelihood: Likelihood, prior: FamilyPrior, seed: int, chunk: int
) -> tuple[Points, int]:
    """Return the rows that a chunk keeps, and how many of its draws belong to the prior."""
    starts = range(draws_in(chunk), draws_in(chunk + 1), 8 * CHUNK)
    generator = np.random.default_rng([seed, THINNING_STREAM, chunk])
    kept, logs, held = Points(np.empty((0, len(prior.names))), np.empty(0)), np.empty(0), 0
    for start in starts:  # a part at a time, so that memory stays small
        values = prior.draws(seed, start, start + starts.step)[0]
        own, in_prior = likelihood.log_total(prior, values, prune=True)
        held += in_prior.sum()
        values, logs = np.vstack([kept.values, values]), np.append(logs, own)
        log_count = np.append(kept.log_count, np.zeros(len(own)))
        rows, counts = _weighted.thinned(_weighted.from_logs(logs + log_count), CHUNK, generator)
        kept, logs = Points(values[rows], log_count[rows] + np.log(counts)), logs[rows]
    return kept, held


class Checkpoint(NamedTuple):
    last: bytes | None
    save: Callable[[bytes], None]


def sample(
    prior: FamilyPrior,
    log_likelihood: Callable[[Array], Array],
    effective_samples: int,
    seed: int,
    report: Callable[[int, float], None],
    checkpoint: Checkpoint,
) -> Points:
    """Return the points of nautilus (Lange 2023), with counts that add up to one draw.

    `report` gets the calls so far and the effective sample size.
    """
    from nautilus import Sampler

    free = int(prior.free.sum())

    def inside_prior(unit: Array) -> Array:
        coordinates, found = prior.transform(unit[:, :free]), np.full(len(unit), -np.inf)
        if (held := prior.holds(coordinates)).any():
            found[held] = log_likelihood(prior.parameters(coordinates[held]))
        return found

    def start(path: Path) -> Sampler:
        return Sampler(
            lambda unit: unit,
            inside_prior,
            n_dim=max(free, 2),  # it needs two, so a lone parameter gets one that does nothing
            n_live=_LIVE,
            n_batch=_BATCH,
            n_networks=1,
            neural_network_kwargs={"hidden_layer_sizes": (64, 32), "tol": 1e-4},
            vectorized=True,
            seed=seed,
            filepath=path,
        )

    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        path = Path(folder, "sampler.hdf5")  # nautilus writes in place, so a copy is what is kept
        if checkpoint.last:
            path.write_bytes(checkpoint.last)
        try:
            sampler = start(path)
        except (OSError, KeyError, ValueError):  # the checkpoint is damaged
            path.unlink(missing_ok=True)
            sampler = start(path)
        done = False
        while not done and sampler.n_like < MOST_CALLS:
            # The points that explored chose the shells, so they would bias the evidence.
            done = sampler.run(
                n_eff=1.02 * effective_samples,
                n_like_max=sampler.n_like + _STRIDE,
                discard_exploration=True,
            )
            if path.exists():
                checkpoint.save(path.read_bytes())
            effective = sampler.n_eff if sampler.explored else 0
            report(sampler.n_like, float(np.nan_to_num(effective or 0)))
            if sampler.n_like >= 40 * _STRIDE and not np.isfinite(sampler.shell_log_l).any():
                break
        unit, log_weight, log_l = sampler.posterior()
    if not (kept := np.isfinite(log_weight)).any():
        raise StudyError(
            "the sampler finds no EoS of the prior that explains all the data. Check those and "
            "min_mass, or widen the prior."
        )
    log_volume = log_weight[kept] - log_l[kept] + sampler.log_z - np.log(prior.share())
    return Points(prior.from_unit(unit[kept, :free]), log_volume)
