"""HDF5 and .npz files of many EoS: with an item to each EoS, or with arrays of (EoS, point)."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from study._errors import StudyError
from study._types import Array
from study.eos.ensembles import _npz, _stars, _weights
from study.eos.ensembles._source import (
    Columns,
    Fetch,
    Listing,
    Source,
    check_count,
    numerical,
    without_numbers,
)
from study.eos.readers import _text, _vocabulary
from study.eos.readers._layout import MOST_COLUMNS

_DEEPEST = 4  # levels of groups that are searched
_CHUNK_CACHE = 2**26  # bytes, so that a compressed array is not unpacked again for each row
_HOT = {"t", "temp", "temperature", "ye", "yq", "eos_thermal", "eos_barotropic", "q1"}
_WEIGHTS = re.compile(r"(?i)((log|ln)_?)?((posterior|importance|sample)_?)?(weights?|wts?|w)")
# The units that these layouts define, and do not write down.
_GROUPS = {
    "pressurec2": "pressure [g/cm3]",
    "energy_densityc2": "energy_density [g/cm3]",
    "baryon_density": "rho_b [g/cm3]",
}
_JESTER = {"p": "pressure [m-2]", "e": "energy_density [m-2]", "n": "n [m-3]"}


@dataclass(frozen=True)
class _Container(Source):
    kind: str
    inside: tuple[str, ...]  # the groups that lead to the members

    def _named(self, last: str) -> str:
        return "/".join((self.path, *self.inside)) + last

    @contextmanager
    def _group(self) -> Iterator[Any]:
        with _root(self.location, self.kind) as group:
            for name in self.inside:
                group = _child(group, name)
            yield group


@dataclass(frozen=True)
class Items(_Container):
    """Each member is a group of columns, or one array. Its key is its name."""

    def name(self, key: str) -> str:
        return self._named(f"/{key}")

    @contextmanager
    def opened(self) -> Iterator[Fetch]:
        with self._group() as group:
            yield lambda key: _item(_child(group, key))


@dataclass(frozen=True)
class Arrays(_Container):
    """Each member is a row of several arrays, or a plane of one. Its key is its index."""

    arrays: tuple[str, ...]

    def name(self, key: int) -> str:
        return self._named(f"[{key}]")

    @contextmanager
    def opened(self) -> Iterator[Fetch]:
        units = _JESTER if "derived_eos" in self.inside else {}
        names = tuple(units.get(name, name) for name in self.arrays)
        with self._group() as group:
            arrays = [_child(group, name) for name in self.arrays]
            shared = [None if len(array.shape) > 1 else _whole(array) for array in arrays]
            _text.check_size(8 * sum(math.prod(array.shape[1:]) for array in arrays), "one EoS is")

            def fetch(key: int) -> Columns:
                if len(arrays) == 1:
                    return _of_array(arrays[0][key])
                pairs = zip(arrays, shared, strict=True)
                columns = [array[key] if same is None else same for array, same in pairs]
                return _trimmed(names, np.column_stack(columns))

            yield fetch


@contextmanager
def _root(path: str, kind: str) -> Iterator[Any]:
    if kind == ".npz":
        yield _npz.root(path)
        return
    import h5py

    with h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE) as file:
        yield file


def _child(group: Any, name: str) -> Any:
    if isinstance(group, _npz.Group):
        return group[name]
    if not hasattr(group.get(name, getlink=True), "filename"):
        item = group[name]
        if isinstance(item, Mapping) or not (item.external or item.is_virtual):
            return item
    raise StudyError(f"{name} is a link to another file, which is not followed. Give that file.")


def _whole(array: Any) -> Array:
    _text.check_size(math.prod(array.shape) * array.dtype.itemsize)
    return array[()]


def _is_numeric(item: Any, dimensions: int) -> bool:
    if isinstance(item, Mapping):
        return False
    return item.dtype.kind in "fiu" and len(item.shape or ()) == dimensions


def _trimmed(names: tuple[str, ...], values: Array) -> Columns:
    """Drop the padding: NaN or zeros at either end, and copies of the last row."""
    values = np.asarray(values, float)
    real = np.flatnonzero((np.isfinite(values) & (values != 0)).sum(axis=1) > 1)
    values = values[real[0] : real[-1] + 1] if real.size else values[:0]
    changes = np.flatnonzero((values[1:] != values[:-1]).any(axis=1))
    if not changes.size:
        raise StudyError("it holds no numbers, or only one row. Mend or remove it.")
    return Columns(names, values[: changes[-1] + 2])


def _of_array(array: Array) -> Columns:
    if array.dtype.names:
        names = [name for name in array.dtype.names if array.dtype[name].kind in "fiu"]
        return _of_columns(names, structured_to_unstructured(array[names].ravel(), float))
    if array.ndim != 2:
        raise StudyError("it is not a table of rows and columns. Mend or remove it.")
    return _trimmed((), array if len(array) >= array.shape[1] else array.T)


def _of_columns(names: list[str], values: Array) -> Columns:
    if "pressurec2" in names:
        names = [_GROUPS.get(name, name) for name in names]
    return _trimmed(tuple(names), values)


def _item(item: Any) -> Columns:
    if not isinstance(item, Mapping):
        return _of_array(_whole(item))
    arrays = {name: _child(item, name) for name in item}
    arrays = {name: array for name, array in arrays.items() if _is_numeric(array, 1)}
    names = _columns_among({name: array.shape[0] for name, array in arrays.items()})
    if not names:
        raise StudyError("it holds neither P and ε, nor M and R, of one length. Mend or remove it.")
    return _of_columns(names, np.column_stack([_whole(arrays[name]) for name in names]))


@lru_cache(maxsize=1024)
def _role(name: str) -> str:
    """Return "M", "R", "Lambda" or "k2", or else a role among the columns of matter, or ""."""
    if star := _stars.role(name):
        return star
    roles = _vocabulary.label(name).roles
    return roles[0] if roles else ""


def _columns_among(lengths: dict[str, int]) -> list[str]:
    """Return the columns of a table, by their names and lengths; or else those of a sequence."""
    roles = {name: _role(name) for name in lengths if lengths[name] > 2}
    for first, others in ((_vocabulary.PRESSURE, _vocabulary.SYMBOLS), ("M", _stars.ROLES)):
        for name in (name for name in roles if roles[name] == first):
            alike = [one for one in roles if roles[one] in others and lengths[one] == lengths[name]]
            if len({roles[one] for one in alike}) > 1:
                return alike
    return []


def _is_member(item: Any) -> bool:
    """Tell, without reading it, whether an item looks like one EoS."""
    if isinstance(item, Mapping):
        if len(item) > MOST_COLUMNS:
            return False
        names = [name for name in item if _is_numeric(_child(item, name), 1)]
    elif item.dtype.names:
        names = item.dtype.names
    else:
        return _is_numeric(item, 2) and 1 < min(item.shape) <= MOST_COLUMNS and max(item.shape) > 2
    roles = set(map(_role, names))
    return bool(roles & {_vocabulary.PRESSURE, _vocabulary.ENERGY}) or {"M", "R"} <= roles


def _members(group: Any, names: list[str]) -> list[str]:
    """Return the items that are EoS. Those that differ only in a number are judged together."""
    alike = defaultdict(list)
    for name in names:
        alike[without_numbers(name)].append(name)
    members = []
    for several in alike.values():
        if any(_is_member(_child(group, name)) for name in several[:: len(several) // 5 + 1]):
            members += several
    return sorted(members, key=numerical)


def _arrays(group: Any, names: list[str], least: int) -> tuple[list[str], int]:
    """Return the arrays of (EoS, point) that make up the members, and how many these are."""
    items = {name: _child(group, name) for name in names}
    shapes = {
        name: item.shape
        for name, item in items.items()
        if _is_numeric(item, 2) and item.shape[0] >= least and _role(name)
    }
    if shapes:
        count = Counter(shape[0] for shape in shapes.values()).most_common(1)[0][0]
        lengths = {name: shape[1] for name, shape in shapes.items() if shape[0] == count}
        # One grid of densities or masses may serve all EoS.
        taken = set(map(_role, lengths))
        for name, item in items.items():
            if _is_numeric(item, 1) and _role(name) not in taken and item.shape[0] != count:
                lengths[name] = item.shape[0]
        columns = _columns_among(lengths)
        if shapes.keys() & set(columns):
            return columns, count
    cubes = [name for name, item in items.items() if _is_numeric(item, 3)]
    if len(cubes) == 1 and 1 < min(items[cubes[0]].shape[1:]) <= MOST_COLUMNS:
        return cubes, items[cubes[0]].shape[0]
    return [], 0


def _search(group: Any, path: str, kind: str, inside: tuple[str, ...]) -> Iterator[Listing]:
    """Yield every set of members in a group and in the groups under it."""
    check_count(len(group))
    names = list(group)
    few = len(names) <= MOST_COLUMNS
    if few and _HOT.intersection(name.lower() for name in names):
        return
    arrays, count = _arrays(group, names, 1 if "derived_eos" in inside else 2) if few else ([], 0)
    if arrays:
        check_count(count)
        source = Arrays(path, kind, inside, tuple(arrays))
        yield Listing(source, range(count), f"an {kind} file of arrays")
        return
    members = _members(group, names)
    if len(members) > 1 or (members and inside[-1:] in (("eos",), ("ns",))):
        yield Listing(Items(path, kind, inside), members, f"an {kind} file with an item to each")
    elif few and len(inside) < _DEEPEST:
        for name in names:
            if isinstance(item := _child(group, name), Mapping):
                yield from _search(item, path, kind, (*inside, name))


def _with_weights(found: Listing, root: Any, inside: tuple[str, ...]) -> Listing:
    """Add the weights that lie on the members, beside or above them, or where jester puts them."""
    groups, count = [root], len(found.keys)
    for name in inside:
        groups.append(_child(groups[-1], name))
    if isinstance(found.source, Items) and not isinstance(root, _npz.Group):
        for name in filter(_WEIGHTS.fullmatch, _child(groups[-1], found.keys[0]).attrs):
            own = [_child(groups[-1], key).attrs.get(name, np.nan) for key in found.keys]
            return found._replace(weights=_weights.checked(own, name, bool(_weights.base_of(name))))
    groups += [_child(one, "sampler_specific") for one in groups if "sampler_specific" in one]
    unused = []
    for group in reversed(groups):
        for name in (n for n in group if _WEIGHTS.fullmatch(n) or "weight" in n.lower()):
            array = _child(group, name)
            if not (_is_numeric(array, 1) or (_is_numeric(array, 2) and 1 in array.shape)):
                continue
            fits = math.prod(array.shape) == count
            if _WEIGHTS.fullmatch(name) and (fits or "weight" in name.lower()):
                logarithms = bool(_weights.base_of(name))
                weights = _weights.checked(_whole(array).ravel(), name, logarithms)
                return found._replace(weights=weights)
            if fits:
                unused.append(
                    f"{found.source.path} holds {name}, which is not used. If it is the EoS's "
                    "weight, save it as a file and give that as --weights."
                )
    return found._replace(notes=tuple(unused))


def listing(path: str, kind: str) -> Listing | None:
    """List the EoS in a file, or return None if it is not a file of many."""
    with _root(path, kind) as root:
        # With both matter and stars, the matter is read, and its stars are solved here.
        for first in ("eos", "ns"):
            group = _child(root, first) if first in root else None
            if isinstance(group, Mapping) and (found := list(_search(group, path, kind, (first,)))):
                break
        else:
            found = list(_search(root, path, kind, ()))
        if not found:
            return None
        places: list[Any] = [one.source for one in found]
        if len(found) > 1:
            shown = " and ".join("/".join(place.inside) for place in places[:4])
            raise StudyError(f"it holds several sets of EoS: {shown}. Save one on its own.")
        return _with_weights(found[0], root, places[0].inside)
