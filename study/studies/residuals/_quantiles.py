"""Quantiles and distributions of a study's errors, as Dask reductions."""

import dask
import numpy as np
import xarray as xr

from study import _checks
from study.pipeline._work import described
from study.statistics import _selection
from study.statistics._quantiles import exact, histogram
from study.statistics._selection import Window
from study.studies.residuals import _columns
from study.studies.residuals._collecting import MISSED

_MOST_HELD = 2**24  # errors that are kept in memory between passes, rather than read again
_TALLIES = {
    "total": "weight of all EoS",
    "kept": "weight of the kept EoS",
    "failed": "weight of kept EoS whose fit or solve failed",
    "acausal": "weight of kept EoS whose parametrization is acausal inside its heaviest star",
    "not_reached": "weight of kept EoS that reach the mass while their parametrization does not",
}


def quantiles(ds: xr.Dataset, quantile: float = 0.95) -> xr.Dataset:
    """Return a quantile of each absolute residual, over the kept EoS.

    It is exact: that of ``numpy.quantile(..., method="inverted_cdf", weights=...)``, whatever the
    chunks, in bounded memory. A mass that either EoS does not reach is left out. A failed fit
    counts as an infinite error. The variables that end in `_with_misses`, by which goals are
    judged, also count it as one if only the parametrized EoS falls short of the mass.

    Parameters
    ----------
    ds : xarray.Dataset
        A study, or a selection of it. A large one is read more than once, so run it into a
        store first.
    quantile : float

    Returns
    -------
    xarray.Dataset
        The residuals' quantiles under their own names, that of ΔΛ/Λ, and sums of weights:
        `total`, `kept`, `not_reached`, `failed` and `acausal`.
    """
    quantile = _checks.number("quantile", quantile, 0, 1)
    errors = _columns.columns(ds)
    parts = list(dask.persist(*errors.parts)) if errors.size <= _MOST_HELD else errors.parts
    window = Window.whole(sum(like.size for like in errors.shapes.values()), errors.dtype)
    counts, tallies = histogram(parts, window)
    # A column with misses is asked a second time, with their weight above all of its numbers.
    missed, columns = tallies.pop(MISSED), len(counts)
    again = np.flatnonzero(missed)
    window = Window.of(np.append(window.column, again), errors.dtype)
    above = np.append(np.zeros(columns), missed[again])
    rows_per_weight = min(1, ds.sizes["eos"] / max(tallies["total"].max(), 1))
    picked = exact(parts, window, counts[window.column], above, quantile, rows_per_weight)
    with_misses = picked[:columns].copy()
    with_misses[again] = picked[columns:]
    result = xr.Dataset(errors.unfold(picked[:columns]))
    for name, values in errors.unfold(with_misses).items():
        result[f"{name}_with_misses"] = values
    for name, weight in tallies.items():
        result[name] = errors.tally(name, weight)
        result[name].attrs = described(_TALLIES[name])
    return result.assign_attrs(quantile=quantile)


def distribution(ds: xr.Dataset) -> xr.Dataset:
    """Return the share of kept EoS below each of a ladder of errors, 16 to an octave.

    A miss is below none.
    """
    errors = _columns.columns(ds.assign({n: ds[n].astype(np.float32) for n in _columns.RESIDUALS}))
    window = Window.whole(sum(like.size for like in errors.shapes.values()), errors.dtype)
    counts, tallies = histogram(errors.parts, window)
    running = counts.cumsum(axis=1)
    total = running[:, -1:] + tallies[MISSED][:, None]
    with np.errstate(invalid="ignore"):
        edges, shares = _selection.upper_edges(), running / total
        shown = (edges > 1e-8) & (edges < 1e4)
    return xr.Dataset(
        errors.unfold(shares[:, shown], "error"), {"error": edges[shown].astype(float)}
    )
