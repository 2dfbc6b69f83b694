"""Samples in HDF5 and JSON: PESummary, GWTC-1, bilby, PyCBC, LALInference, ArviZ and pandas."""

import gzip
import io
import json
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.readers import _choice, _layout
from study.inference.samples._flat import MOST_COLUMNS, Columns, known
from study.inference.samples._names import is_of_sampler, may_be_weights, role

_MOST_BYTES = 2**29  # of JSON, of what a file unpacks to, and of one set of samples in HDF5
_DEEPEST, _MOST_NODES = 8, 50_000
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    zipfile.BadZipFile,
    ArithmeticError,
    AttributeError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)
_HDF5 = b"\x89HDF"
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*((\[\s*)?\{\s*"|\[\s*\[\s*[-\d])')


class _Found(NamedTuple):
    """A set of samples that has not been read yet."""

    headings: list[str]
    shape: tuple[int, ...]  # (rows, columns)
    load: Callable[[], Any]


def from_nested(path: Path, table: str | None) -> Columns | None:
    """Read an HDF5 or JSON file, gzipped or not, or an .npz file with weights of their own.

    Return None if it is something else.
    """
    if not path.is_file():
        return None  # a pipe can be read only once
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
    try:
        if arrays := _weighted_npz(path):
            return _chosen(arrays, table)
        with gzip.open(path) if zipped else path.open("rb") as opened:
            start = opened.read(4096)
            is_hdf5 = start.startswith(_HDF5)
            if not (is_hdf5 or _JSON.match(start)):
                return None
            # HDF5 is read in place, since a release holds far more than the samples wanted.
            data = b"" if is_hdf5 and not zipped else start + opened.read(_MOST_BYTES)
        _check_size(len(data))
        if not is_hdf5:
            return _chosen(json.loads(data), table)
        import h5py

        with h5py.File(io.BytesIO(data) if zipped else path, "r") as file:
            return _chosen(file, table)
    except StudyError:
        raise
    except _DAMAGE as error:
        raise StudyError(
            f"it is damaged, or of a layout that is not known ({str(error)[:120]}). Copy it again, "
            "or save the samples as CSV."
        ) from None


def _weighted_npz(path: Path) -> dict[str, Array] | None:
    """Return the arrays of an .npz file that has a whole table, and weights beside it."""
    if not zipfile.is_zipfile(path):
        return None
    # Any fault is left for the reader of plain tables to explain.
    with suppress(*_DAMAGE), np.load(path, allow_pickle=False) as file:
        if any(map(may_be_weights, file)):
            _check_size(sum(member.file_size for member in file.zip.infolist()))
            arrays = dict(file)
            return arrays if any(map(_is_table, arrays.values())) else None
    return None


def _is_table(array: Any) -> bool:
    return isinstance(array, np.ndarray) and bool(array.dtype.names or array.squeeze().ndim == 2)


def _check_size(size: int) -> None:
    if size > _MOST_BYTES:
        raise StudyError(
            f"it holds over {_MOST_BYTES >> 20} MiB, the limit. Thin the samples out: some tens of "
            "thousands are plenty."
        )


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _unwrapped(node: Any) -> Any:
    """Return the numbers that bilby keeps under "content", or pandas under the rows' numbers."""
    if not isinstance(node, dict):
        return node
    if len(node) > 2 and all(key.isdecimal() and not isinstance(node[key], dict) for key in node):
        return list(node.values())
    return node.get("content", node)


def _children(node: Any) -> dict[str, Any]:
    """Return what a group holds, but for anything that lies in another file."""
    if isinstance(node, dict):
        return {name: _unwrapped(child) for name, child in node.items()}
    import h5py

    inside = {n: node[n] for n in node if isinstance(node.get(n, getlink=True), h5py.HardLink)}
    return {
        name: child
        for name, child in inside.items()
        if not (isinstance(child, h5py.Dataset) and (child.external or child.is_virtual))
    }


def _shape(node: Any) -> tuple[int, ...]:
    """Return the shape of an array of numbers; () for anything else."""
    if isinstance(node, list):
        if node and isinstance(node[0], list):
            return (len(node), len(node[0])) if _shape(node[0]) else ()
        return (len(node),) if node and isinstance(node[0], int | float | None) else ()
    return (node.shape or ()) if hasattr(node, "dtype") and node.dtype.kind in "fiu" else ()


def _number(value: Any) -> float:
    return value if isinstance(value, int | float) else np.nan  # such as a complex SNR


def _matrix(names: Any, node: Any) -> _Found:
    """Return the samples in an array of rows."""
    headings, shape = [_text(name) for name in names], _shape(node)
    if isinstance(node, list):
        return _Found(headings, shape, lambda: [list(map(_number, row)) for row in node])
    if shape[1] > shape[0] and len(headings) != shape[1]:
        return _Found(headings, shape[::-1], lambda: node[()].T)
    return _Found(headings, shape, lambda: node[()])


def _in_array(node: Any) -> _Found | None:
    if isinstance(node, list) and node and isinstance(node[0], dict):  # a record to each sample
        names = list(node[0])
        return _Found(
            names,
            (len(node), len(names)),
            lambda: [[_number(row.get(name)) for name in names] for row in node],
        )
    if fields := getattr(getattr(node, "dtype", None), "names", None):
        names = [name for name in fields if node.dtype[name].kind in "fiu"]

        def load() -> Array:
            _check_size(node.nbytes)
            records = node[()].ravel()
            return np.column_stack([records[name] for name in names])

        return _Found(names, (node.size, len(names)), load)
    if len(_shape(node)) != 2:
        return None
    attributes = getattr(node, "attrs", {})
    names = next((attributes[key] for key in ("columns", "names") if key in attributes), [])
    return _matrix(re.findall(r"[^,\s]+", names) if isinstance(names, str) else names, node)


def _in_group(children: dict[str, Any]) -> _Found | None:
    # PESummary's JSON and its first HDF5, and the JSON that pandas calls "split".
    for names, rows in product(("parameter_names", "columns", "names"), ("samples", "data")):
        if names in children and len(_shape(children.get(rows))) == 2:
            return _matrix(children[names], children[rows])
    # pandas' HDF5 has a block for each type of number.
    if blocks := [
        _matrix(children[key.replace("values", "items")], child)
        for key, child in children.items()
        if re.fullmatch(r"block\d+_values", key) and len(_shape(child)) == 2
    ]:
        headings = [heading for block in blocks for heading in block.headings]
        size = (blocks[0].shape[0], len(headings))
        return _Found(headings, size, lambda: np.hstack([block.load() for block in blocks]))
    shapes = {name: shape for name, child in children.items() if (shape := _shape(child))}
    ours = Counter(shape for name, shape in shapes.items() if known([name]))
    if not (counts := (ours or Counter(shapes.values())).most_common(1)):
        return None
    headings = [name for name, shape in shapes.items() if shape == counts[0][0]]
    if sum(not is_of_sampler(name) for name in headings) < 2 or (counts[0][0][1:] and not ours):
        return None
    return _Found(
        headings,
        (int(np.prod(counts[0][0], dtype=float)), len(headings)),
        lambda: np.column_stack([np.asarray(children[name], float).ravel() for name in headings]),
    )


def _walk(root: Any) -> Iterator[tuple[str, _Found]]:
    """Yield every set of samples, with its path."""
    waiting: list[tuple[tuple[str, ...], Any]] = [((), root)]
    for path, node in waiting:  # which grows on the way
        if len(waiting) > _MOST_NODES:
            raise StudyError(f"it has over {_MOST_NODES:,} parts. Save the samples on their own.")
        if isinstance(node, Mapping):
            children = _children(node)
            found = _in_group(children)
            # The columns of a set, and the rows under a list of names, are no further sets.
            used = {*found.headings, "samples", "data"} if found else set()
            waiting += [
                ((*path, name), child)
                for name, child in children.items()
                if len(path) < _DEEPEST and (name not in used or isinstance(child, Mapping))
            ]
        else:
            found = _in_array(node)
        if found and found.shape[0] > 2 and found.shape[1] > 1:
            yield "/".join(path), found


def _kind(path: str) -> str:
    """Return "posterior", "prior" or "", by the last part of a path that says either."""
    if "posterior_samples" in path.split("/"):
        return "posterior"  # whatever PESummary's run is called
    for part in reversed(path.lower().split("/")):
        for word in ("posterior", "prior"):
            if word in part:
                return word
    return ""


def _choose(sets: dict[str, _Found], table: str | None) -> str:
    """Choose the only posterior, or the set that `table` means."""
    # Beside the samples lie spectra, sky maps and the like, whose columns we do not know.
    names = [name for name, found in sets.items() if known(found.headings) > 1] or list(sets)
    if not names:
        raise StudyError(
            "it holds no samples: no two columns of numbers that have one length. Save the "
            "posterior samples, with a name for each column. Pickled objects are never loaded."
        )
    posteriors = [name for name in names if _kind(name) == "posterior"]
    offered = posteriors or [name for name in names if _kind(name) != "prior"]
    if table is None and not offered:
        raise StudyError(
            f"it holds only samples of a prior: {_choice.listed(names)}. Give the posterior's."
        )
    if table is not None:
        if table.strip("/") in sets:
            return table.strip("/")
        with suppress(StudyError):
            return _choice.choose(offered, table)
        if len(alike := [name for name in offered if table.lower() in name.lower()]) == 1:
            return alike[0]
    return _choice.choose(offered or names, table)


def _convention(root: Any, name: str) -> str:
    if "filetype" in getattr(root, "attrs", {}):
        return "PyCBC"
    if name.startswith("lalinference"):
        return "LALInference"
    if "posterior_samples" in name:
        return "PESummary"
    is_bilby = name == "posterior" and "label" in root
    return "bilby" if is_bilby else ""


def _chosen(root: Any, table: str | None) -> Columns:
    sets = dict(_walk(root))
    name = _choose(sets, table)
    headings, shape, load = sets[name]
    _layout.check_width(shape[1], MOST_COLUMNS)
    _check_size(8 * shape[0] * shape[1])
    values, convention = np.array(load(), float), _convention(root, name)
    if headings and len(headings) != values.shape[1]:
        raise StudyError(f"it has {len(headings)} names for {values.shape[1]} columns. Mend it.")
    comments = ["samples of the prior"] if _kind(name) == "prior" else []
    values[np.isinf(values)] = np.nan
    columns = Columns(headings, values, None, comments, name, convention)
    if not convention and isinstance(root, Mapping):  # these programs' samples are complete
        columns = _with_weights_beside(columns, root)
    if isinstance(root, dict | list):
        return columns
    node = root[name or "/"]
    if convention == "PyCBC" and any(len(_shape(one)) > 1 for one in _children(node).values()):
        raise StudyError(
            "it holds a sampler's raw chains, with their burn-in. Give the output of "
            "pycbc_inference_extract_samples."
        )
    return _with_attributes(columns, {**root.attrs, **node.attrs})


def _with_weights_beside(columns: Columns, root: Any) -> Columns:
    """Add what may be the samples' weights, from the groups that hold them and from jester's."""
    groups = [_children(root)]
    for part in columns.table.split("/")[:-1]:
        groups.append(_children(groups[-1].get(part, {})))
    holders = (group.get("sampler_specific") for group in groups)
    groups += [_children(holder) for holder in holders if isinstance(holder, Mapping)]
    rows = len(columns.values)
    found = {
        name: np.asarray(child, float).ravel()
        for group in groups  # so that the nearest one counts
        for name, child in group.items()
        if may_be_weights(name)
        and name not in columns.headings
        and _shape(child) in ((rows,), (rows, 1))
    }
    values = np.column_stack([columns.values, *found.values()])
    values[np.isinf(values)] = np.nan
    return columns._replace(values=values, beside=list(found))


def _with_attributes(columns: Columns, attributes: dict[str, Any]) -> Columns:
    """Add HDF5's attributes: text as comments, and a fixed redshift or distance as a column."""
    headings, values, comments = columns.headings, columns.values, list(columns.comments)
    missing = {"redshift", "distance"} - set(map(role, headings))
    for key, value in attributes.items():
        if isinstance(value, str | bytes) and not columns.convention:
            comments.append(f"{key}: {_text(value)[:2000]}")
        elif isinstance(value, int | float | np.number) and headings and role(key) in missing:
            values = np.insert(values, len(headings), value, axis=1)
            headings = [*headings, key]
    return columns._replace(headings=headings, values=values, comments=comments)
