"""Grids from NumPy's files and from spreadsheets."""

import csv
import io
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.readers import _layout, _text
from study.eos.readers._layout import Grid


def from_columns(arrays: dict[str, Array], most_columns: int) -> Grid:
    """Return the arrays that have the commonest length, under their names."""
    columns = {
        name: array.ravel()
        for name, array in arrays.items()
        if array.dtype.kind in "fiu" and array.squeeze().ndim == 1 and array.size > 2
    }
    rows, count = (Counter(map(len, columns.values())).most_common(1) or [(0, 0)])[0]
    if count < 2:
        raise StudyError(
            "it holds no two columns of numbers that have one length. Save one table, with an "
            "array to each quantity. Pickled objects are never loaded."
        )
    _layout.check_width(count, most_columns)
    _text.check_rows(rows)
    chosen = {name: column for name, column in columns.items() if len(column) == rows}
    values = np.column_stack(list(chosen.values())).astype(float)
    values[np.isinf(values)] = np.nan
    heading = "\t".join(" ".join(name.split()) for name in chosen)
    return Grid(values, np.arange(1, rows + 1), [heading], "\t", [])


def from_numpy(files: dict[str, bytes], most_columns: int) -> Grid:
    """Read .npy files: one of two dimensions or with named fields, or one to each column."""
    arrays = {}
    for name, data in files.items():
        with suppress(Exception):  # pickled or damaged; too few columns are refused below
            arrays[name] = np.load(io.BytesIO(data), allow_pickle=False)
    tables = [one for one in arrays.values() if one.dtype.names or one.squeeze().ndim == 2]
    if (
        len(tables) == 1
        and sum(one.size > 2 and one.dtype.kind == "f" for one in arrays.values()) < 3
    ):
        table = tables[0].squeeze()
        if table.dtype.names:
            arrays = {name: table[name] for name in table.dtype.names}
        else:
            columns = table.T if len(table) >= table.shape[1] else table
            arrays = {f"arr_{place}": column for place, column in enumerate(columns)}
    return from_columns(arrays, most_columns)


def _as_lines(rows: Iterable[tuple[Any, ...]]) -> list[str]:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(rows, 1):
        _text.check_rows(count)
        _text.check_size(text.tell(), "it unpacks to over")
        writer.writerow("" if cell is None else " ".join(str(cell).split()) for cell in row)
    return _text.lines(text.getvalue().encode())


def from_spreadsheet(data: bytes, most_columns: int) -> dict[str, Grid]:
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
        with warnings.catch_warnings(action="ignore"):  # of styles that openpyxl does not know
            for sheet in openpyxl.load_workbook(io.BytesIO(data), True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                sheets[sheet.title] = _as_lines(sheet.iter_rows(values_only=True))
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(f"the spreadsheet is damaged ({error}). Save it again.") from None
    grids, faults = {}, [StudyError("it has no sheet. Give a spreadsheet with a table.")]
    for title, lines in sheets.items():
        try:
            grids[title] = _layout.parse(lines, most_columns)
        except StudyError as error:
            faults.append(error)
    if not grids:
        raise faults[-1]
    return grids
