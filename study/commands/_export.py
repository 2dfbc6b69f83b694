"""A posterior for other tools."""

import json

import xarray as xr

from study._output import PathLike
from study._types import Address
from study.commands._open import as_dataset
from study.eos._own_family import FamilyLike
from study.studies.posterior import _export
from study.studies.posterior._stored import Posterior

check_export = _export.check


def draws(store: xr.Dataset | Address, size: int | None = None, seed: int = 0) -> xr.Dataset:
    """Return draws of equal weight from a posterior, along `chain` and `draw` as ArviZ takes them.

    Parameters
    ----------
    store : str, path or xarray.Dataset
    size : int, optional
        By default the effective sample size.
    seed : int
    """
    return _export.draws(Posterior(as_dataset(store)), size, seed)


def export(
    store: xr.Dataset | Address,
    path: PathLike,
    size: int | None = None,
    *,
    family: FamilyLike | None = None,
) -> None:
    """Write a posterior for another program.

    Parameters
    ----------
    store : str, path or xarray.Dataset
    path : str or path
        A `.csv` file gets the weighted draws, and a `.nc` file draws of equal weight, for ArviZ.
        An `.h5` file gets EoS of equal weight with their stars, as lwp and RIFT read them. A new
        folder gets the stars alone, as nmma and PyCBC read them.
    size : int, optional
        So many draws of equal weight. By default the effective sample size, and at most 10,000 EoS.
    family : Family, optional
        A family of your own must be given again, for `.h5` and for a folder.
    """
    posterior = Posterior(as_dataset(store))
    inputs = json.loads(posterior.ds.attrs.get("inputs", "[]")) + posterior.settings.inputs()
    _export.check(path, size, inputs if isinstance(store, xr.Dataset) else [store, *inputs])
    _export.write(posterior, path, size, family)
