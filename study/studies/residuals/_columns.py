"""The errors in a Dataset as columns, in parts that Dask can reduce one by one."""

from collections.abc import Container, Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.delayed import Delayed

from study._errors import StudyError
from study._types import Array
from study.stars._observables import OBSERVABLES
from study.stars._status import FAILED, Status
from study.statistics._quantiles import named
from study.statistics._selection import Part
from study.studies.residuals import _rule

RESIDUALS = tuple(f"{name}_residual" for name in OBSERVABLES)
MISSED = "missed"  # the tally, by column, of the misses that the paper's quantile leaves out
Tallies = dict[str, xr.Variable]
_PART_VALUES = 2**22


class Columns(NamedTuple):
    """The lazy parts, and for each error an empty array of the shape that its columns fold into."""

    parts: list[Delayed]  # each a (Part, tallies)
    shapes: dict[str, xr.DataArray]
    dtype: np.dtype
    size: int

    def unfold(self, columns: Array, *more: str) -> dict[str, xr.DataArray]:
        """Return results by column as one array for each error."""
        ends = np.cumsum([like.size for like in self.shapes.values()])
        return {
            name: xr.DataArray(
                columns[end - like.size : end].reshape(like.shape + columns.shape[1:]),
                like.coords,
                (*like.dims, *more),
                attrs=like.attrs,
            )
            for (name, like), end in zip(self.shapes.items(), ends, strict=True)
        }


def _kept_rows(dims: dict[str, Any], blocks: dict[str, list[Array]]) -> dict[str, xr.Variable]:
    if "computed" in blocks and any((block == 0).any() for block in blocks["computed"]):
        raise StudyError("the store is unfinished. Run the same `eos-study run` command again.")
    # `where` leaves NaN for False, and may have given `kept` further dimensions.
    kept = [(block == 1).any(axis=tuple(range(1, block.ndim))) for block in blocks["kept"]]
    return {
        name: xr.Variable(
            dims[name], np.concatenate([b[k] for b, k in zip(parts, kept, strict=True)])
        )
        for name, parts in blocks.items()
    }


def _part(
    dims: dict[str, Any], dtype: np.dtype, blocks: dict[str, list[Array]]
) -> tuple[Part, Tallies]:
    """Return the kept rows' absolute errors, and sums of weights over the rows."""
    rows = _kept_rows(dims, blocks)
    kept = rows["kept"] == 1
    weight = np.fmax.reduce(rows["weight"].values, axis=tuple(range(1, rows["weight"].ndim)))
    weight = weight.astype(float)

    def weigh(chosen: xr.Variable) -> xr.Variable:
        return xr.Variable(chosen.dims[1:], np.tensordot(weight, chosen.values, 1))

    total = sum(np.nansum(block, axis=0) for block in blocks["weight"])
    tallies = {"total": xr.Variable(dims["weight"][1:], total), "kept": weigh(kept)}
    failed = xr.Variable("eos", np.zeros(len(weight), bool))
    if "parametrized_status" in rows:
        status = rows["parametrized_status"].fillna(0).astype(np.uint16)
        failed = ((status & FAILED) > 0) & kept
        acausal = ((status & int(Status.ACAUSAL)) > 0) & kept
        tallies |= {"failed": weigh(failed), "acausal": weigh(acausal)}

    by_error, missed = [], []
    for name, observable in _errors_in(rows).items():
        residual = rows[f"{observable}_residual"]
        # Λ stands for every observable at a mass: a star has all of them, or none.
        full = None if observable == "max_mass" else rows.get("tidal_deformability")
        full = xr.where(failed, 1.0, np.nan) if full is None else full
        found = _rule.error(name, residual.values, _like(full.astype(dtype), residual))
        if kept.ndim > 1:
            found[~_like(kept, residual)] = np.nan
        # The paper's quantile leaves a shortfall out. A failed fit stays in.
        short = np.isinf(found) & ~_like(failed, residual)
        found[short] = np.nan
        weighed = weigh(xr.Variable(residual.dims, short))
        if name == "radius":
            tallies["not_reached"] = weighed
        missed.append(weighed.values.ravel())
        by_error.append(found.reshape(len(weight), weighed.size).T)
    tallies[MISSED] = xr.Variable("column", np.concatenate(missed))
    whole = np.empty((sum(map(len, by_error)), len(weight)), dtype)
    return Part(np.concatenate(by_error, out=whole), weight), tallies


def _like(variable: xr.Variable, model: xr.Variable) -> Array:
    """Return a variable's values in another's shape, taking the most over what that lacks."""
    if extra := [dim for dim in variable.dims if dim not in model.dims]:
        variable = variable.reduce(np.fmax.reduce, extra)
    return variable.set_dims(model.sizes).values


def _errors_in(variables: Container[Hashable]) -> dict[str, str]:
    """Return the errors that can be had from some variables, each with its observable."""
    return {
        name: observable
        for name, observable in _rule.ERRORS.items()
        if f"{observable}_residual" in variables
        and (name != _rule.RELATIVE or observable in variables)
    }


def columns(ds: xr.Dataset) -> Columns:
    """Lay a study's Dataset out, or any selection of it that keeps `eos`, `kept` and `weight`."""
    names = [name for name in RESIDUALS if name in getattr(ds, "data_vars", ())]
    if names and "eos" in ds.coords and not ds["eos"].ndim:
        ds = ds.expand_dims("eos")
    if not (names and "eos" in ds.dims and {"kept", "weight"} <= set(ds.variables)):
        raise StudyError(
            "give a study's Dataset, with its dimension eos, kept, weight and a residual."
        )
    if not ds.sizes["eos"]:
        raise StudyError("this selection holds no EoS. Widen it.")
    wanted = [*names, "kept", "weight", "computed", "tidal_deformability", "parametrized_status"]
    arrays = {name: ds[name].variable.transpose("eos", ...) for name in wanted if name in ds}
    shapes = {}
    for name in names:
        dims = arrays[name].dims[1:]
        coords = {key: value for key, value in ds[name].coords.items() if "eos" not in value.dims}
        shapes[name] = xr.DataArray(
            np.empty(arrays[name].shape[1:]), coords, dims, attrs=ds[name].attrs
        )
    if "tidal_deformability" in arrays and "tidal_deformability_residual" in shapes:
        about = {"long_name": "tidal deformability, residual over full", "units": "1"}
        shapes[f"{_rule.RELATIVE}_residual"] = shapes["tidal_deformability_residual"].assign_attrs(
            about
        )
    width, dtype = (
        sum(like.size for like in shapes.values()),
        np.result_type(*(ds[n].dtype for n in names)),
    )

    step = max(_PART_VALUES // max(width, 1), 1)
    chunks = arrays[names[0]].chunksizes.get("eos", step)
    blocks = {}
    for name, variable in arrays.items():
        chunked = variable.chunk(dict.fromkeys(variable.dims, -1) | {"eos": chunks})
        # Unoptimized, so that variables keep sharing the tasks that solve for them.
        blocks[name] = chunked.data.to_delayed(optimize_graph=False).ravel()
    sizes = np.array(chunked.chunksizes["eos"])
    group = (sizes.cumsum() - sizes) // step
    layout = {name: variable.dims for name, variable in arrays.items()}
    parts = [
        named(_part, "collect-errors")(
            layout, dtype, {name: list(b[group == g]) for name, b in blocks.items()}
        )
        for g in np.unique(group)
    ]
    return Columns(parts, shapes, dtype, width * ds.sizes["eos"])
