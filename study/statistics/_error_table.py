"""The errors in a Dataset as columns of a table, in parts that Dask can reduce one by one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from study._errors import StudyError
from study._types import Array
from study.stars._observables import OBSERVABLES
from study.stars._status import FAILED, Status
from study.statistics._selection import Part

RELATIVE_TIDAL = "tidal_deformability_relative_residual"
RESIDUALS = tuple(f"{name}_residual" for name in OBSERVABLES)
_PART_VALUES = 2**22


class Table(NamedTuple):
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


def _part(
    dims: dict[str, Any], dtype: np.dtype, blocks: dict[str, list[Array]]
) -> tuple[Part, dict[str, Any]]:
    """Return the kept rows' absolute errors, and sums of weights over the rows."""
    if "computed" in blocks and any((block == 0).any() for block in blocks["computed"]):
        raise StudyError("the store is unfinished. Run the same `eos-study run` command again.")
    kept = [block == 1 for block in blocks["kept"]]  # `where` leaves NaN for False
    rows = {
        name: xr.Variable(
            dims[name], np.concatenate([b[k] for b, k in zip(parts, kept, strict=True)])
        )
        for name, parts in blocks.items()
    }
    weight = rows["weight"].values.astype(float)
    errors = {name: abs(rows[name]) for name in RESIDUALS if name in rows}
    full = rows.get("tidal_deformability")
    if full is not None and "tidal_deformability_residual" in errors:
        errors[RELATIVE_TIDAL] = errors["tidal_deformability_residual"] / full.astype(dtype)

    def weigh(chosen: xr.Variable) -> xr.Variable:
        return xr.Variable(chosen.dims[1:], np.tensordot(weight, chosen.values, 1))

    tallies = {"total": sum(np.nansum(block) for block in blocks["weight"]), "kept": weight.sum()}
    if "parametrized_status" in rows:
        status = rows["parametrized_status"].astype(np.uint16)
        failed = (status & FAILED) > 0
        tallies |= {"failed": weigh(failed), "acausal": weigh((status & int(Status.ACAUSAL)) > 0)}
        if full is not None and "radius_residual" in errors:
            tallies["not_reached"] = weigh(
                errors["radius_residual"].isnull() & full.notnull() & ~failed
            )
        # A fit that failed is counted as an error without bound, wherever the full EoS has a star.
        for name, error in errors.items() if failed.any() else ():
            counted = (
                failed if name == "max_mass_residual" or full is None else failed & full.notnull()
            )
            errors[name] = error.where(~counted, np.inf).transpose(*error.dims)
    columns = [
        error.values.reshape(len(weight), int(np.prod(error.shape[1:]))).T
        for error in errors.values()
    ]
    table = np.empty((sum(map(len, columns)), len(weight)), dtype)
    return Part(np.concatenate(columns, out=table), weight), tallies


def table(ds: xr.Dataset) -> Table:
    """Lay a study's Dataset out, or any selection of it that keeps `eos`, `kept` and `weight`."""
    names = [name for name in RESIDUALS if name in getattr(ds, "data_vars", ())]
    if not (names and "eos" in ds.dims and {"kept", "weight"} <= set(ds.variables)):
        raise StudyError(
            "give a study's Dataset, with its dimension eos, kept, weight and a residual."
        )
    wanted = [*names, "kept", "weight", "computed", "tidal_deformability", "parametrized_status"]
    arrays = {name: ds[name].variable.transpose("eos", ...) for name in wanted if name in ds}
    for name in {"kept", "weight", "computed"} & arrays.keys():  # `where` may have added dimensions
        if arrays[name].ndim > 1:
            arrays[name] = arrays[name].max(arrays[name].dims[1:])
    shapes = {}
    for name in names:
        dims = arrays[name].dims[1:]
        coords = {key: value for key, value in ds[name].coords.items() if "eos" not in value.dims}
        shapes[name] = xr.DataArray(
            np.empty(arrays[name].shape[1:]), coords, dims, attrs=ds[name].attrs
        )
    if "tidal_deformability" in arrays and "tidal_deformability_residual" in shapes:
        about = {"long_name": "tidal deformability, residual over full", "units": "1"}
        shapes[RELATIVE_TIDAL] = shapes["tidal_deformability_residual"].assign_attrs(about)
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
    return Table(parts, shapes, dtype, width * ds.sizes["eos"])


def named(function: Callable[..., Any], name: str) -> Callable[..., Delayed]:
    """Return a delayed function whose tasks the dashboard shows under a name."""
    return dask.delayed(function, name=name)
