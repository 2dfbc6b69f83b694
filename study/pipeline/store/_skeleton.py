"""The files of a store that has no results yet, as Zarr lays them out."""

from typing import Any

import numpy as np
import zarr

from study._types import Json
from study.pipeline._work import Variable, Work, described
from study.pipeline.store._chunks import CHECKSUMS, COMPRESSOR, DIMENSIONS


def _add(group: Any, name: str, variable: Variable, shape: tuple[int, ...], chunk: int) -> Any:
    return group.create_array(
        name,
        shape=shape,
        chunks=(chunk, *shape[1:]),
        dtype=variable.dtype,
        # xarray would mask a fill value, and turn whole numbers into floats to do so.
        fill_value=np.nan if np.dtype(variable.dtype).kind == "f" else None,
        compressors=COMPRESSOR,
        attributes=variable.attrs | {DIMENSIONS: variable.dims},
        config={"write_empty_chunks": True},
    )


def skeleton(work: Work, attrs: Json) -> dict[str, bytes]:
    """Return the metadata and the indexes, by the names of their files."""
    variables, labels = work.stored, work.coordinates
    files: dict[str, Any] = {}
    group = zarr.create_group(files, zarr_format=2, attributes=attrs)
    for name, (values, about) in work.indexes.items():
        index = Variable((name,), values.dtype, about)
        _add(group, name, index, values.shape, min(len(values), 2**20))[:] = values
    for name, variable in variables.items():
        if labels and name not in labels:
            variable = variable._replace(attrs=variable.attrs | {"coordinates": " ".join(labels)})
        shape = tuple(len(work.indexes[dim].values) for dim in variable.dims)
        _add(group, name, variable, shape, work.chunk_size)
    about = described("CRC-32 of each chunk of each of the variables")
    sums = Variable(("chunk", "variable"), "<u4", about)
    _add(group, CHECKSUMS, sums, (work.chunks, len(variables)), 1)
    zarr.consolidate_metadata(files, zarr_format=2)
    return {name: data.to_bytes() for name, data in files.items()}
