"""Studies as lazy xarray Datasets: one still to be solved, and one read from its store."""

import json
import warnings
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
from study._types import Array
from study.pipeline import _graph
from study.studies import _plan, _study_file
from study.studies import _variables as _schema
from study.studies._study import Study
from study.studies._study_file import StudyLike
from study.studies._variables import Variable

if TYPE_CHECKING:
    from study.pipeline.store._location import Address, Location

# Up to here, the coordinates on `eos` are held in memory, which `groupby` and `where` need.
_MOST_EAGER_ROWS = 2**17


def _array(
    name: str, graph: Any, variable: Variable, indexes: dict[str, Array], chunk_size: int
) -> xr.Variable:
    shape = tuple(len(indexes[dim]) for dim in variable.dims)
    chunks = da.core.normalize_chunks((chunk_size, *shape[1:]), shape)
    data = da.Array(graph, name, chunks, meta=np.empty((0,) * len(shape), variable.dtype))
    return xr.Variable(variable.dims, data, variable.attrs)


def _key(name: str, index: int, variable: Variable) -> tuple[Any, ...]:
    return (name, index, *(0 for _ in variable.dims[1:]))


def _assemble(
    arrays: dict[str, xr.Variable], indexes: dict[str, Array], attrs: dict[str, Any]
) -> xr.Dataset:
    coords = {name: (name, values, _schema.INDEXES[name]) for name, values in indexes.items()}
    data = _schema.FULL.keys() | _schema.PARAMETRIZED.keys() | {"weight", "computed"}
    labels = [name for name in arrays if name not in data]
    if len(indexes["eos"]) <= _MOST_EAGER_ROWS:
        # A scheduler given by name would import distributed, which takes longer than all the rest.
        held = xr.Dataset({name: arrays[name] for name in labels}).compute(scheduler=get_sync)
        arrays |= {name: held[name].variable for name in labels}
    return xr.Dataset(arrays, coords, attrs).set_coords(labels)


def dataset(
    study: StudyLike = "mocks", *, chunk_size: int | None = None, **settings: Any
) -> xr.Dataset:
    """Return a study as a lazy Dataset. Nothing is solved until a part of it is computed.

    Parameters
    ----------
    study : str, path, list of paths or Study
        A preset's name, a TOML file, or tables and folders of them.
    chunk_size : int, optional
        EoS to a task.
    **settings
        Arguments of `Study`, in place of the study's own.
    """
    plan = _plan.make(_study_file.load(study, **settings), chunk_size)
    token = tokenize(plan.identity, plan.chunk_size, plan.study.files)
    layers, indexes = _graph.layers(plan, range(plan.chunks), token), _schema.indexes(plan)
    steps = {
        _graph.LABEL: _schema.labels(plan),
        _graph.FULL: _schema.FULL,
        _graph.PARAMETRIZED: _schema.PARAMETRIZED,
    }
    arrays = {}
    for step, variables in steps.items():
        source = f"{step}-{token}"
        graph: dict[str, Any] = {source: layers[step]}
        needs: dict[str, Any] = {source: set()}
        if step == _graph.PARAMETRIZED:
            full = f"{_graph.FULL}-{token}"
            graph[full], needs = layers[_graph.FULL], {source: {full}, full: set()}
        for name, variable in variables.items():
            own = f"{name}-{token}"
            tasks = _graph.layer(
                Task(_key(own, i, variable), getitem, TaskRef((source, i)), name)
                for i in range(plan.chunks)
            )
            whole = HighLevelGraph(graph | {own: tasks}, needs | {own: {source}})
            arrays[name] = _array(own, whole, variable, indexes, plan.chunk_size)
    return _assemble(arrays, indexes, _schema.attributes(plan))


def open(
    store: "Address", *, partial: bool = False, storage_options: dict[str, Any] | None = None
) -> xr.Dataset:
    """Open a study's store as a lazy Dataset. Each chunk is checked against its checksum when read.

    Parameters
    ----------
    store : str or path
        A local path or an fsspec URL.
    partial : bool
        Open an unfinished store with a warning, and with only the rows that it has.
    storage_options : dict, optional
        Passed to fsspec.

    Raises
    ------
    StudyError
        If the store is unfinished, damaged, or of a newer format.
    """
    from study.pipeline.store._location import Location

    return opened(Location(store, storage_options), partial)


def opened(location: "Location", partial: bool = False) -> xr.Dataset:
    from study.pipeline.store._store import Store  # here, so that `dataset` need not wait for Zarr

    store = Store.existing(location)
    checksums = store.checksums()
    if len(checksums) < store.chunks:
        state = f"{location} is unfinished: {store.progress(checksums)}."
        if not (partial and checksums):
            raise StudyError(f"{state} Run the same `eos-study run` command again to finish it.")
        warnings.warn(f"{state} Only those are returned.", StudyWarning, stacklevel=3)
    indexes = store.indexes()
    done = np.isin(np.arange(store.chunks), list(checksums))
    indexes["eos"] = indexes["eos"][np.repeat(done, store.chunk_size)[: store.rows]]
    token = tokenize(str(location), str(checksums))
    arrays = {}
    for name, variable in store.variables().items():
        own = f"read-{name}-{token}"
        tasks = _graph.layer(
            Task(_key(own, place, variable), Store.read, store, name, index, sums[name])
            for place, (index, sums) in enumerate(checksums.items())
        )
        arrays[name] = _array(own, tasks, variable, indexes, store.chunk_size)
    return _assemble(arrays, indexes, dict(store.attrs))


def as_dataset(source: "xr.Dataset | Address") -> xr.Dataset:
    return source if isinstance(source, xr.Dataset) else open(source)


def study_of(ds: xr.Dataset) -> Study:
    """Return the study that a Dataset holds."""
    if "study" not in ds.attrs:
        raise StudyError(
            "this Dataset has lost its attributes. Use one from study.open or study.dataset."
        )
    return _study_file.from_table(json.loads(ds.attrs["study"]))
