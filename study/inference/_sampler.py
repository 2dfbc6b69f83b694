"""Data that are too sharp for draws from the prior: nautilus (Lange 2023) takes over."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.inference._prior import FamilyPrior

MOST_CALLS = 3_000_000
_LIVE, _BATCH, _STRIDE = 1000, 1000, 5000  # points; to a call; between two reports


class Points(NamedTuple):
    values: Array
    log_volume: Array  # the share of the prior that each stands for


def sample(
    prior: FamilyPrior,
    log_likelihood: Callable[[Array], Array],
    effective_samples: int,
    seed: int,
    report: Callable[[int, float], None],
) -> Points:
    """Return weighted points. `report` gets the calls so far and the effective sample size."""
    from nautilus import Sampler

    def inside_prior(unit: Array) -> Array:
        values, found = prior.transform(unit), np.full(len(unit), -np.inf)
        if (held := prior.holds(values)).any():
            found[held] = log_likelihood(values[held])
        return found

    # nautilus needs two dimensions, so a lone parameter gets one beside it that does nothing.
    free = int(prior.free.sum())
    sampler = Sampler(
        lambda unit: unit,
        lambda unit: inside_prior(unit[:, :free]),
        n_dim=max(free, 2),
        n_live=_LIVE,
        n_batch=_BATCH,
        n_networks=1,
        neural_network_kwargs={"hidden_layer_sizes": (64, 32), "max_iter": 200},
        vectorized=True,
        seed=seed,
    )
    done = False
    with warnings.catch_warnings(action="ignore"):  # of networks that stop at their 200 rounds
        while not done and sampler.n_like < MOST_CALLS:
            # The points that explored chose the shells, so they would bias the evidence.
            done = sampler.run(
                n_eff=1.02 * effective_samples,
                n_like_max=sampler.n_like + _STRIDE,
                discard_exploration=True,
            )
            report(sampler.n_like, sampler.n_eff if sampler.explored else 0)
        unit, log_weight, log_l = sampler.posterior()
    kept = np.isfinite(log_weight)
    log_volume = log_weight[kept] - log_l[kept] + sampler.log_z - np.log(prior.share())
    return Points(prior.transform(unit[kept, :free]), log_volume)
