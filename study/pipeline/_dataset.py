"""Lazy xarray Datasets: of work still to be done, and of a store."""

import warnings
from collections.abc import Collection
from operator import getitem
from typing import TYPE_CHECKING, Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.local import get_sync
from dask.task_spec import Task, TaskRef

from study._errors import StudyError, StudyWarning
from study._types import Json
from study.pipeline import _graph
from study.pipeline._work import Index, Variable, Work

if TYPE_CHECKING:
    from study.pipeline.store._location import Location

# Up to here, the coordinates on the rows are held in memory, which `groupby` and `where` need.
_MOST_EAGER_ROWS = 2**17


def _array(
    name: str, graph: Any, variable: Variable, indexes: dict[str, Index], chunk_size: int
) -> xr.Variable:
    shape = tuple(len(indexes[dim].values) for dim in variable.dims)
    chunks = da.core.normalize_chunks((chunk_size, *shape[1:]), shape)
    data = da.Array(graph, name, chunks, meta=np.empty((0,) * len(shape), variable.dtype))
    return xr.Variable(variable.dims, data, variable.attrs)


def _key(name: str, index: int, variable: Variable) -> tuple[Any, ...]:
    return (name, index, *(0 for _ in variable.dims[1:]))


def _assemble(
    arrays: dict[str, xr.Variable], indexes: dict[str, Index], labels: Collection[str], attrs: Json
) -> xr.Dataset:
    coords = {name: (name, *index) for name, index in indexes.items()}
    if len(next(iter(indexes.values())).values) <= _MOST_EAGER_ROWS:
        # A scheduler given by name would import distributed, which takes longer than all the rest.
        held = xr.Dataset({name: arrays[name] for name in labels}).compute(scheduler=get_sync)
        arrays |= {name: held[name].variable for name in labels}
    return xr.Dataset(arrays, coords, attrs).set_coords(list(labels))


def lazy(work: Work) -> xr.Dataset:
    """Return work as a Dataset. Nothing is done until a part of it is computed."""
    token = tokenize(work.identity, work.chunk_size, work.attrs)
    layers = _graph.layers(work, range(work.chunks), token)
    graph: dict[str, Any] = {f"{name}-{token}": tasks for name, tasks in layers.items()}
    needs: dict[str, Any] = {name: set() for name in graph}
    arrays = {}
    for step in work.steps:
        source = f"{step.name}-{token}"
        needs[source] = {f"{name}-{token}" for name in step.needs}
        for name, variable in step.variables.items():
            own = f"{name}-{token}"
            tasks = _graph.layer(
                Task(_key(own, i, variable), getitem, TaskRef((source, i)), name)
                for i in range(work.chunks)
            )
            whole = HighLevelGraph(graph | {own: tasks}, needs | {own: {source}})
            arrays[name] = _array(
                own, whole.cull_layers([own]), variable, work.indexes, work.chunk_size
            )
    return _assemble(arrays, work.indexes, work.coordinates, work.attributes())


def opened(location: "Location", partial: bool = False) -> xr.Dataset:
    from study.pipeline.store._store import Store  # here, so that `lazy` need not wait for fsspec

    store = Store.existing(location)
    checksums = store.checksums()
    if len(checksums) < store.chunks:
        state = f"{location} is unfinished: {store.progress(checksums)}."
        if not (partial and checksums):
            raise StudyError(f"{state} {store.again} to finish it.")
        warnings.warn(f"{state} Only those are returned.", StudyWarning, stacklevel=3)
    indexes = store.indexes()
    done = np.isin(np.arange(store.chunks), list(checksums))
    dimension, (numbers, about) = next(iter(indexes.items()))
    indexes[dimension] = Index(numbers[np.repeat(done, store.chunk_size)[: store.rows]], about)
    token = tokenize(str(location), str(checksums))
    arrays = {}
    labels: list[str] = []
    for name, variable in store.variables().items():
        labels = variable.attrs.pop("coordinates", "").split() or labels
        own = f"read-{name}-{token}"
        tasks = _graph.layer(
            Task(_key(own, place, variable), Store.read, store, name, index, sums[name])
            for place, (index, sums) in enumerate(checksums.items())
        )
        arrays[name] = _array(own, tasks, variable, indexes, store.chunk_size)
    return _assemble(arrays, indexes, labels, dict(store.attrs))
