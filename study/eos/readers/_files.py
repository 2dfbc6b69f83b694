"""A file of any kind → its grids of numbers. The contents decide the kind, never the name."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from study._errors import StudyError
from study.eos.readers import _arrays, _blocks, _hdf5, _text
from study.eos.readers._layout import MOST_COLUMNS, Grid

Members = dict[str, Callable[[], bytes]]
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\0": lzma}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def _unpacking(read: Callable[[], Any]) -> Any:
    try:
        return read()
    except _DAMAGE as error:
        raise StudyError(
            f"it cannot be unpacked ({error}). Copy it again, or give it unpacked."
        ) from None


def content(path: Path) -> bytes:
    """Return a file's bytes, decompressed if need be."""
    data = _text.read_bytes(path)
    for magic, module in _COMPRESSED.items():
        if data.startswith(magic):
            stream = module.open(io.BytesIO(data))
            data = _unpacking(lambda stream=stream: stream.read(_text.MOST_BYTES + 1))  # type: ignore[misc]
            _text.check_size(len(data), "it unpacks to over")
            break
    return data


def members(data: bytes) -> Members:
    """Return the files of a zip archive; none if it is something else."""
    if not data.startswith(b"PK\x03\x04"):
        return {}
    archive = _unpacking(lambda: zipfile.ZipFile(io.BytesIO(data)))
    files = [
        info
        for info in archive.infolist()
        if not (info.is_dir() or PurePosixPath(info.filename).name.startswith("."))
    ]
    # Of a CompOSE archive two files are read. `zipfile` reads no more than a stated size.
    wanted = [info for info in files if info.filename.endswith((".thermo", ".nb"))] or files
    _text.check_size(sum(info.file_size for info in wanted), "it unpacks to")

    def reader(info: zipfile.ZipInfo) -> Callable[[], bytes]:
        return lambda: _unpacking(lambda: archive.read(info))

    return {info.filename: reader(info) for info in files}


def grids(data: bytes, most_columns: int = MOST_COLUMNS) -> list[Grid]:
    """Return every sheet, group, array, member or block of text that holds columns of numbers."""
    inside = members(data)
    if "xl/workbook.xml" in inside:
        return _arrays.from_spreadsheet(data, most_columns)
    if inside and all(name.endswith(".npy") for name in inside):
        named = {name.removesuffix(".npy"): read() for name, read in inside.items()}
        return _arrays.from_numpy(named, most_columns)
    if {"[Content_Types].xml", "mimetype"} & inside.keys() or data.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError("it is a document, or an old spreadsheet. Save it as CSV or .xlsx.")
    if not inside:
        return _unpacked_grids(data, most_columns)
    return _blocks.of_parts(inside, lambda name: _unpacked_grids(inside[name](), most_columns))


def _unpacked_grids(data: bytes, most_columns: int) -> list[Grid]:
    if data.startswith(b"\x93NUMPY"):
        return _arrays.from_numpy({"": data}, most_columns)
    if data.startswith(b"\x89HDF"):
        return _arrays.from_arrays(*_hdf5.arrays(data), most_columns)
    return _blocks.of_text(_text.lines(data), most_columns)


def grid_of(data: bytes, most_columns: int = MOST_COLUMNS, table: str | None = None) -> Grid:
    """Return the only grid in a file, or the one that `table` names or numbers."""
    found = [block for one in grids(data, most_columns) for block in _blocks.by_title(one)]
    return _blocks.chosen(found, table)


def grid(path: Path, most_columns: int, table: str | None = None) -> Grid:
    return grid_of(content(path), most_columns, table)
