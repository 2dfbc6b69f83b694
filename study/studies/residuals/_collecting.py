"""From blocks of a study's rows to their absolute errors, on a worker.

This is NumPy alone: importing xarray would take a worker longer than the quantiles do. Every block
has the rows first and then one axis for each other dimension, of length 1 if it lacks that one.
"""

from collections.abc import Container, Hashable

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.stars._status import FAILED, Status
from study.statistics._selection import Part
from study.studies.residuals import _rule

MISSED = "missed"  # the tally, by column, of the misses that the paper's quantile leaves out


def _errors_in(variables: Container[Hashable]) -> dict[str, str]:
    """Return the errors that can be had from some variables, each with its observable."""
    return {
        name: observable
        for name, observable in _rule.ERRORS.items()
        if f"{observable}_residual" in variables
        and (name != _rule.RELATIVE or observable in variables)
    }


def _like(values: Array, model: Array) -> Array:
    """Return values in another array's shape, taking the most over the axes that it lacks."""
    extra = [axis for axis in range(1, model.ndim) if values.shape[axis] > model.shape[axis]]
    if extra:
        values = np.fmax.reduce(values, tuple(extra), keepdims=True)
    return np.broadcast_to(values, model.shape)


def collect(
    shapes: dict[str, tuple[int, ...]], dtype: np.dtype, blocks: dict[str, list[Array]]
) -> tuple[Part, dict[str, Array]]:
    """Return the kept rows' absolute errors, and sums of weights over the rows.

    `shapes` are those of one row of each variable, with the axes that it lacks.
    """
    if "computed" in blocks and any((block == 0).any() for block in blocks["computed"]):
        raise StudyError("the store is unfinished. Run the same `eos-study run` command again.")
    every = {
        name: np.concatenate(parts).reshape(sum(map(len, parts)), *shapes[name])
        for name, parts in blocks.items()
    }
    others = tuple(range(1, every["kept"].ndim))
    # `where` leaves NaN for False, and may have given `kept` further dimensions.
    chosen = (every["kept"] == 1).any(axis=others)
    rows = {name: values[chosen] for name, values in every.items()}
    kept, weight = rows["kept"] == 1, np.fmax.reduce(rows["weight"], others).astype(float)

    def weigh(marked: Array) -> Array:
        return np.tensordot(weight, marked, 1)

    tallies = {"total": np.nansum(every["weight"], axis=0), "kept": weigh(kept)}
    failed = np.zeros_like(kept)
    if "parametrized_status" in rows:
        status = np.nan_to_num(rows["parametrized_status"]).astype(np.uint16)
        failed = ((status & FAILED) > 0) & kept
        acausal = ((status & int(Status.ACAUSAL)) > 0) & kept
        tallies |= {"failed": weigh(failed), "acausal": weigh(acausal)}

    by_error, missed = [], []
    for name, observable in _errors_in(rows).items():
        residual = rows[f"{observable}_residual"]
        # Λ stands for every observable at a mass: a star has all of them, or none.
        full = None if observable == "max_mass" else rows.get("tidal_deformability")
        full = np.where(failed, 1.0, np.nan) if full is None else full
        found = _rule.error(name, residual, _like(full.astype(dtype), residual))
        if not kept.all():
            found[~_like(kept, residual)] = np.nan
        # The paper's quantile leaves a shortfall out. A failed fit stays in.
        short = np.isinf(found) & ~_like(failed, residual)
        found[short] = np.nan
        weighed = weigh(short)
        if name == "radius":
            tallies["not_reached"] = weighed
        missed.append(weighed.ravel())
        by_error.append(found.reshape(len(weight), weighed.size).T)
    tallies[MISSED] = np.concatenate(missed)
    whole = np.empty((sum(map(len, by_error)), len(weight)), dtype)
    return Part(np.concatenate(by_error, out=whole), weight), tallies
