"""The files of a store that has no results yet, as Zarr lays them out."""

from typing import Any

import numcodecs
import numpy as np
import zarr

from study.studies import _variables as _schema
from study.studies._plan import Plan
from study.studies._variables import Variable

CHECKSUMS = "checksums/crc32"  # in a group of its own, which xarray passes over
DIMENSIONS = "_ARRAY_DIMENSIONS"
_COMPRESSOR = numcodecs.Blosc("lz4", 1, numcodecs.Blosc.SHUFFLE)


def _add(group: Any, name: str, variable: Variable, shape: tuple[int, ...], chunk: int) -> Any:
    return group.create_array(
        name,
        shape=shape,
        chunks=(chunk, *shape[1:]),
        dtype=variable.dtype,
        # xarray would mask a fill value, and turn whole numbers into floats to do so.
        fill_value=np.nan if np.dtype(variable.dtype).kind == "f" else None,
        compressors=_COMPRESSOR,
        attributes=variable.attrs | {DIMENSIONS: variable.dims},
        config={"write_empty_chunks": True},
    )


def skeleton(plan: Plan, attrs: dict[str, Any]) -> dict[str, bytes]:
    """Return the metadata and the indexes, by the names of their files."""
    variables, indexes = _schema.stored(plan), _schema.indexes(plan)
    labels = [name for name in _schema.labels(plan) if name != "weight"]
    files: dict[str, Any] = {}
    group = zarr.create_group(files, zarr_format=2, attributes=attrs)
    for name, values in indexes.items():
        index = Variable((name,), values.dtype, _schema.INDEXES[name])
        _add(group, name, index, values.shape, min(len(values), 2**20))[:] = values
    for name, variable in variables.items():
        if name not in labels:
            variable = variable._replace(attrs=variable.attrs | {"coordinates": " ".join(labels)})
        shape = tuple(len(indexes[dim]) for dim in variable.dims)
        _add(group, name, variable, shape, plan.chunk_size)
    about = _schema.described("CRC-32 of each chunk of each of the variables")
    sums = Variable(("chunk", "variable"), "<u4", about)
    _add(group, CHECKSUMS, sums, (plan.chunks, len(variables)), 1)
    zarr.consolidate_metadata(files, zarr_format=2)
    return {name: data.to_bytes() for name, data in files.items()}
