"""How well the EoS of a prior, or of a posterior, fit each observation."""

import numpy as np
import xarray as xr

from study._types import Array
from study.statistics import _weighted
from study.studies.posterior._stored import Posterior, observations_of

UNEXPLAINED = 5.0  # standard deviations


def _sigmas(ds: xr.Dataset) -> Array:
    """Return (draws, observations): the miss at which a Gaussian would have that likelihood.

    It is measured from a perfect fit, and leaves out what the mass prior is divided by.
    """
    known = observations_of(ds)
    kept = [known[name] for name in ds["observation"].values.tolist()]
    logs = ds["log_likelihood"].values - np.array([one["log_ceiling"] for one in kept])
    if "mass_range" in ds:
        stars = [one["stars"] for one in kept]
        logs += np.outer(np.log(np.nan_to_num(ds["mass_range"].values, nan=1)), stars)
    return np.sqrt(2 * np.maximum(-logs, 0))


def typical(posterior: Posterior) -> dict[str, float]:
    """Return each observation's misfit: the median over the posterior."""
    if "observation" not in posterior.ds.coords:
        return {}
    columns = zip(posterior["observation"].tolist(), _sigmas(posterior.ds).T, strict=True)
    return {name: float(_weighted.quantiles(one, posterior.weights, 0.5)) for name, one in columns}


def unexplained(ds: xr.Dataset, beyond: float = UNEXPLAINED, together: bool = True) -> str:
    """Name the data that no draw comes near, alone or else `together` with the rest; or ""."""
    ds = ds[[name for name in ("log_likelihood", "allowed", "mass_range") if name in ds]].compute()
    if not (allowed := ds["allowed"].values == 1).any():
        return (
            "no EoS of the prior passes mass_cut and the rule on causality. Lower the cut, or "
            "widen the prior."
        )
    if "observation" not in ds.coords:
        return ""
    sigmas = _sigmas(ds)[allowed]
    best, how = sigmas.min(axis=0), ""
    if together and best.max() <= beyond:
        # Capped, so that if every draw misses some datum wholly, the one that misses least shows.
        best = sigmas[(np.minimum(sigmas, 45) ** 2).sum(axis=1).argmin()]
        how = " together with the other data"
    missed = [
        f"{name} ({f'missed by {miss:.0f} σ' if np.isfinite(miss) else 'out of reach'})"
        for name, miss in zip(ds["observation"].values.tolist(), best, strict=True)
        if miss > beyond
    ]
    if not missed:
        return ""
    return (
        f"no EoS of the prior explains {'; '.join(missed[:5])}{how}. Check those data and "
        "min_mass, or widen the prior."
    )
