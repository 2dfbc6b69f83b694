"""Quantiles and distributions of a study's errors, as Dask reductions."""

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from study import _checks
from study._types import Array
from study.pipeline._work import described
from study.statistics import _error_table, _selection
from study.statistics._error_table import MISSED, Tallies, named
from study.statistics._selection import Part, Window

_MOST_HELD = 2**24  # errors that are kept in memory between passes, rather than read again
_MOST_CANDIDATES = 2**22  # by weight, which is at least their number
_FAN_IN = 4
_TALLIES = {
    "total": "weight of all EoS",
    "kept": "weight of the kept EoS",
    "failed": "weight of kept EoS whose fit or solve failed",
    "acausal": "weight of kept EoS whose parametrization is acausal inside its heaviest star",
    "not_reached": "weight of kept EoS that reach the mass while their parametrization does not",
}
Counted = tuple[Array, Tallies]


def _count(collected: tuple[Part, Tallies], window: Window) -> Counted:
    return _selection.histogram(collected[0], window), collected[1]


def _add(*counted: Counted) -> Counted:
    tallies = {name: sum(part[1][name] for part in counted) for name in counted[0][1]}
    return sum(part[0] for part in counted), tallies  # type: ignore[return-value]


def _candidates(collected: tuple[Part, Tallies], window: Window) -> list[Part]:
    return _selection.candidates(collected[0], window)


def _histogram(parts: list[Delayed], window: Window) -> Counted:
    whole = dask.delayed(window, traverse=False)
    level = [named(_count, "histogram-errors")(part, whole) for part in parts]
    while len(level) > 1:
        level = [
            named(_add, "add-histograms")(*level[i : i + _FAN_IN])
            for i in range(0, len(level), _FAN_IN)
        ]
    return level[0].compute()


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
    table = _error_table.table(ds)
    parts = list(dask.persist(*table.parts)) if table.size <= _MOST_HELD else table.parts
    window = Window.whole(sum(like.size for like in table.shapes.values()), table.dtype)
    counts, tallies = _histogram(parts, window)
    # A column with misses is asked a second time, with their weight above all of its numbers.
    missed, columns = tallies.pop(MISSED).values, len(counts)
    again = np.flatnonzero(missed)
    window = Window.of(np.append(window.column, again), table.dtype)
    counts = counts[window.column]
    present = counts.sum(axis=1)
    total = present + np.append(np.zeros(columns), missed[again])
    unbounded = present < quantile * total
    total[unbounded | (present == 0)] = 0
    while True:
        window, left = _selection.narrow(window, counts, total, quantile)
        if (
            not window.shift
            or left * min(1, ds.sizes["eos"] / max(tallies["total"].values.max(), 1))
            <= _MOST_CANDIDATES
        ):
            break
        counts, _ = _histogram(parts, window)
    whole = dask.delayed(window, traverse=False)
    found = dask.compute(*(named(_candidates, "pick-quantiles")(part, whole) for part in parts))
    picked = np.where(unbounded, np.inf, _selection.pick(list(found), window, total, quantile))
    with_misses = picked[:columns].copy()
    with_misses[again] = picked[columns:]
    result = xr.Dataset(table.unfold(picked[:columns]))
    for name, values in table.unfold(with_misses).items():
        result[f"{name}_with_misses"] = values
    for name, weight in tallies.items():
        result[name] = weight
        result[name].attrs = described(_TALLIES[name])
    return result.assign_attrs(quantile=quantile)


def distribution(ds: xr.Dataset) -> xr.Dataset:
    """Return the share of kept EoS below each of a ladder of errors, 16 to an octave.

    A miss is below none.
    """
    table = _error_table.table(
        ds.assign({n: ds[n].astype(np.float32) for n in _error_table.RESIDUALS})
    )
    window = Window.whole(sum(like.size for like in table.shapes.values()), table.dtype)
    counts, tallies = _histogram(table.parts, window)
    running = counts.cumsum(axis=1)
    total = running[:, -1:] + tallies[MISSED].values[:, None]
    with np.errstate(invalid="ignore"):
        edges, shares = _selection.upper_edges(), running / total
        shown = (edges > 1e-8) & (edges < 1e4)
    return xr.Dataset(
        table.unfold(shares[:, shown], "error"), {"error": edges[shown].astype(float)}
    )
