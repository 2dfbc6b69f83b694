"""Grids from the arrays in NumPy's and HDF5 files, and from spreadsheets."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from study._errors import StudyError, ignoring
from study._types import Array
from study.eos.readers import _blocks, _layout, _text
from study.eos.readers._layout import Grid
from study.eos.readers._vocabulary import PRESSURE, label

Columns = dict[str, Array]  # by their headings


def from_arrays(
    arrays: dict[str, Array], remarks: dict[str, list[str]], most_columns: int
) -> list[Grid]:
    """Return the tables among arrays that are named by paths, like "SLy/pressure".

    An array with named fields or of two dimensions is a table. So are arrays of one dimension
    that have the same length and group. `remarks` are the attributes of each path.
    """
    tables: list[tuple[str, Columns]] = []
    by_length: dict[int, dict[str, Columns]] = defaultdict(lambda: defaultdict(dict))
    for path, stored in arrays.items():
        array = stored.squeeze()
        if array.dtype.names and array.ndim == 1:
            fields = {name: array[name] for name in array.dtype.names}
            tables.append((path, {k: v for k, v in fields.items() if _is_numeric(v, 1)}))
        elif _is_numeric(array, 2) and label(path.rpartition("/")[2]).roles != (PRESSURE,):
            columns = array.T if len(array) >= array.shape[1] else array
            tables.append(
                (path, dict(zip(_names(columns, remarks.get(path, [])), columns, strict=True)))
            )
        elif _is_numeric(array, 1):
            group, heading = _place(path, remarks.get(path, []))
            by_length[len(array)][group][heading] = array
    for groups in by_length.values():
        tables += _of_one_length(groups)
    tables = [(path, columns) for path, columns in tables if len(columns) > 1]
    if not tables:
        raise StudyError(
            "it holds no two columns of numbers that have one length. Save one table, with an "
            "array to each quantity. Pickled objects are never loaded."
        )
    narrow = [table for table in tables if len(table[1]) <= most_columns]
    _layout.check_width(len((narrow or tables)[0][1]), most_columns)
    return [_grid(path, columns, remarks) for path, columns in narrow]


def _is_numeric(array: Array, dimensions: int) -> bool:
    return array.dtype.kind in "fiu" and array.ndim == dimensions and max(array.shape) > 2


def _attribute(remarks: list[str], key: str) -> str:
    found = (re.fullmatch(rf"(?is)(?:{key}): (.*)", remark) for remark in remarks)
    return next((match[1] for match in found if match), "")


def _names(columns: Array, remarks: list[str]) -> list[str]:
    """Return the headings of an array of two dimensions, which attributes may list."""
    names = re.split(r"\s*[,;]\s*", _attribute(remarks, "col(?:umn)?s|(?:column_?)?names|labels"))
    if len(set(names)) != len(columns) or len(names) != len(columns):
        return [f"arr_{place}" for place in range(len(columns))]
    units = re.split(r"\s*[,;]\s*", _attribute(remarks, "units?"))
    if len(units) != len(names):
        return names
    return [f"{name} [{unit}]" for name, unit in zip(names, units, strict=True)]


def _place(path: str, remarks: list[str]) -> tuple[str, str]:
    """Return the group of a column, and its heading."""
    group, _, name = path.rpartition("/")
    if label(group.rpartition("/")[2]).roles and label(name).roles is None:  # as in pressure/SLy
        group, name = name, group.rpartition("/")[2]
    unit = _attribute(remarks, "units?")
    return group, f"{name} [{unit}]" if unit and not label(name).unit else name


def _of_one_length(groups: dict[str, Columns]) -> list[tuple[str, Columns]]:
    """Return the tables that groups of columns make: one together, unless they repeat a quantity.

    Otherwise each group is one, with any further columns of the groups above it.
    """
    names = [name for columns in groups.values() for name in columns]
    pressures = sum(
        any(label(name).roles == (PRESSURE,) for name in columns) for columns in groups.values()
    )
    if pressures == 1 and len(set(names)) == len(names):
        merged = {name: column for one in groups.values() for name, column in one.items()}
        return [(next(iter(groups)) if len(groups) == 1 else "", merged)]
    tables = []
    for group, columns in groups.items():
        whole = dict(columns)
        for parent in _parents(group):
            whole |= {k: v for k, v in groups.get(parent, {}).items() if k not in whole}
        tables.append((group, whole))
    return tables


def _parents(path: str) -> list[str]:
    """Return the groups above a path, from the nearest to the root, which is ""."""
    parts = path.split("/") if path else []
    return ["/".join(parts[:count]) for count in reversed(range(len(parts)))]


def _grid(path: str, columns: Columns, remarks: dict[str, list[str]]) -> Grid:
    _text.check_rows(len(next(iter(columns.values()))))
    values = np.column_stack(list(columns.values())).astype(float)
    values[np.isinf(values)] = np.nan
    above = [f"# {line}" for one in [*_parents(path)[::-1], path] for line in remarks.get(one, [])]
    heading = "\t".join(" ".join(name.split()) for name in columns)
    return Grid(values, np.arange(1, len(values) + 1), [*above, heading], "\t", [], path)


def from_numpy(files: dict[str, bytes], most_columns: int) -> list[Grid]:
    """Read .npy files. An array of text, such as `units`, counts as a comment."""
    arrays = {}
    for name, data in files.items():
        with suppress(Exception):  # pickled or damaged; too few columns are refused below
            arrays[name] = np.load(io.BytesIO(data), allow_pickle=False)
    remarks = [
        f"{name}: {', '.join(array.ravel())}"
        for name, array in arrays.items()
        if array.dtype.kind == "U" and array.size <= most_columns
    ]
    tables = {name: remarks for name, array in arrays.items() if array.ndim == 2}
    return from_arrays(arrays, tables | {"": remarks}, most_columns)


def _as_lines(rows: Iterable[tuple[Any, ...]]) -> list[str]:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(rows, 1):
        _text.check_rows(count)
        _text.check_size(text.tell(), "it unpacks to over")
        writer.writerow("" if cell is None else " ".join(str(cell).split()) for cell in row)
    return _text.lines(text.getvalue().encode())


def from_spreadsheet(data: bytes, most_columns: int) -> list[Grid]:
    """Read the sheets that hold a table. A formula counts as the value that was saved."""
    try:
        import openpyxl
    except ImportError:
        raise StudyError(
            "a spreadsheet needs openpyxl. Install this package with its extra `xlsx`, or save the "
            "table as CSV."
        ) from None
    sheets = {}
    try:
        with ignoring(UserWarning):  # of styles that openpyxl does not know
            for sheet in openpyxl.load_workbook(io.BytesIO(data), True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                sheets[sheet.title] = _as_lines(sheet.iter_rows(values_only=True))
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(f"the spreadsheet is damaged ({error}). Save it again.") from None
    if not sheets:
        raise StudyError("it has no sheet. Give a spreadsheet with a table.")
    return _blocks.of_parts(sheets, lambda title: _blocks.of_text(sheets[title], most_columns))
