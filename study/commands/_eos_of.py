"""From the rows of a Dataset back to their EoS."""

from typing import Any

import xarray as xr

from study import _checks
from study._types import Address
from study.commands._open import as_dataset
from study.eos._eos import Eos
from study.eos._own_family import FamilyLike
from study.studies import _kinds


def eos_of(
    ds: xr.Dataset | Address,
    number: Any,
    segments: int | None = None,
    *,
    family: FamilyLike | None = None,
) -> Eos:
    """Return the EoS of a row. A user's tables are read again, from where the study had them.

    A posterior's draw is returned as it was weighed, so it stops at its causal end.

    Parameters
    ----------
    ds : xarray.Dataset, or a store
    number : int
        The row's value of the coordinate `eos`; in a posterior, of `draw`.
    segments : int, optional
        Return the row's parametrized twin with so many segments, in place of the full EoS.
    family : str or Family, optional
        In place of the study's. A family of your own must be given again.
    """
    if segments is not None:
        segments = _checks.whole("segments", segments, 1, _checks.MOST_SEGMENTS)
    ds = as_dataset(ds)
    return _kinds.of(ds).eos_of(ds, number, segments, family)
