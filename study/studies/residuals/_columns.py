"""The errors in a Dataset as columns, in parts that Dask can reduce one by one."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import xarray as xr
from dask.delayed import Delayed

from study._errors import StudyError
from study._types import Array
from study.stars._observables import OBSERVABLES
from study.statistics._quantiles import named
from study.studies.residuals import _rule
from study.studies.residuals._collecting import collect

RESIDUALS = tuple(f"{name}_residual" for name in OBSERVABLES)
# The variables whose dimensions each tally has.
_TALLIED = {
    "total": ["weight"],
    "kept": ["kept"],
    "failed": ["kept", "parametrized_status"],
    "acausal": ["kept", "parametrized_status"],
    "not_reached": ["radius_residual"],
}
_PART_VALUES = 2**22


class Columns(NamedTuple):
    """The lazy parts, and for each error an empty array of the shape that its columns fold into."""

    parts: list[Delayed]  # each a (Part, tallies)
    shapes: dict[str, xr.DataArray]
    dtype: np.dtype
    size: int
    sizes: dict[Hashable, int]  # of every dimension but eos, in the order of the parts' axes
    dims: dict[str, tuple[Hashable, ...]]  # by variable

    def tally(self, name: str, sums: Array) -> xr.Variable:
        """Return a sum of weights without the axes that it lacks."""
        dims = [dim for dim in self.sizes if any(dim in self.dims[one] for one in _TALLIED[name])]
        return xr.Variable(dims, sums.reshape([self.sizes[dim] for dim in dims]))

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
    arrays = {name: ds[name].variable for name in wanted if name in ds}
    sizes = {dim: n for one in arrays.values() for dim, n in one.sizes.items() if dim != "eos"}
    arrays = {
        name: one.transpose("eos", *sizes, missing_dims="ignore") for name, one in arrays.items()
    }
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
    lengths = np.array(chunked.chunksizes["eos"])
    group = (lengths.cumsum() - lengths) // step
    layout = {name: tuple(one.sizes.get(dim, 1) for dim in sizes) for name, one in arrays.items()}
    parts = [
        named(collect, "collect-errors")(
            layout, dtype, {name: list(b[group == g]) for name, b in blocks.items()}
        )
        for g in np.unique(group)
    ]
    every_dim = {name: one.dims for name, one in arrays.items()}
    return Columns(parts, shapes, dtype, width * ds.sizes["eos"], sizes, every_dim)
