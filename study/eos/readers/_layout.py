"""From lines to a grid of numbers and the text above it."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.readers._text import number

MOST_COLUMNS = 64
_BLOCK = 512  # lines that NumPy is asked to read at once
_COMMENT = re.compile(r"[#%!]|//|<-")
_FAILED_CELL = re.compile(r"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)")  # which is no comment
# A line that is no row: empty, a comment, a count of rows, or words with no decimal number.
_ABOVE = re.compile(r"\s*(?:$|[#%!]|\d+\s*(?:<-.*)?$|[A-Za-z](?!.*\d[.,eE][-+]?\d))")
_END_MARKER = re.compile(r"-1(\.0*)?|0(\.0*)?|-?9{2,}(\.[09]*)?")
_DELIMITERS = (";", "\t", "|", ",", None)  # None is white space
# 1,234,567.8, and its twin with the marks exchanged.
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}']\d{{3}})+(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


class BadLineError(StudyError):
    """There is a table, but one of its lines is damaged."""


class Grid(NamedTuple):
    values: Array  # (rows, columns); NaN where a field is not a number
    line: Array  # each row's, from 1
    preamble: list[str]
    delimiter: str | None
    text: list[str]  # all lines, for messages; none if the file was not text
    name: str = ""  # of the sheet, group or block, if the file has such parts
    notes: tuple[str, ...] = ()  # what was mended or passed over
    fault: StudyError | None = None  # why it has no rows, if it is one damaged part of a file

    def take(self, rows: Array | slice) -> "Grid":
        return self._replace(values=self.values[rows], line=self.line[rows])


def split(line: str, delimiter: str | None) -> list[str]:
    """Return a line's fields, without quotes and with no empty ones at its end."""
    if '"' in line:
        try:
            fields = next(
                csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True)
            )
        except csv.Error:
            fields = [line]
    elif delimiter is None:
        return line.split()
    else:
        fields = line.split(delimiter)
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _reader(mark: str) -> Callable[[str], float]:
    """Return the parser of fields for a decimal mark."""
    other = "," if mark == "." else "."

    def parse(field: str) -> float:
        if other in field or "'" in field[1:]:
            if not _GROUPED[mark].fullmatch(field):
                return np.nan
            field = field.replace(other, "").replace("'", "")
        return number(field.replace(",", "."))

    return parse


def _dialect(content: list[str]) -> tuple[str | None, str]:
    """Return the delimiter and the decimal mark under which the most text reads as numbers."""
    sample = content[:: len(content) // 60 + 1]
    scores = {}
    for delimiter in _DELIMITERS:
        rows = [split(line, delimiter) for line in sample]
        for mark in ".,":
            parse = _reader(mark)
            read = [[f for f in row if not np.isnan(parse(f))] for row in rows]
            good = [
                (len(row), numbers)
                for row, numbers in zip(rows, read, strict=True)
                if len(numbers) > 1
            ]
            width = Counter(size for size, _ in good).most_common(1)
            scores[delimiter, mark] = sum(
                sum(map(str.isdigit, "".join(numbers)))
                for size, numbers in good
                if size == width[0][0]
            )
    # On a tie, white space wins over tabs, of which people type as many as look right.
    delimiter, mark = max(scores, key=lambda key: (scores[key], key[0] is None))
    if mark == "." and scores[delimiter, ","] == scores[delimiter, "."] > 0:
        fields = (field for line in sample for field in split(line, delimiter))
        if doubt := next(
            (f for f in fields if any(g.fullmatch(f) for g in _GROUPED.values()) and "," in f), None
        ):
            raise StudyError(
                f"{doubt!r} may have a decimal comma or a thousands separator. "
                "Save the numbers without separators."
            )
    return delimiter, mark


def _take_plain_rows(
    content: dict[int, str], delimiter: str | None, mark: str
) -> list[tuple[Array, Array]]:
    """Remove the blocks of lines that hold only numbers, and return them as (lines, values).

    This is only for speed. A block's first and last lines stay, to mark where the table is.
    """
    numbers, found = list(content), []
    for start in range(_BLOCK, len(numbers) - _BLOCK, _BLOCK):
        block = numbers[start : start + _BLOCK]
        text = "\n".join(content[at] for at in block)
        if mark == "," and "." in text:
            continue
        try:
            plain = (text.replace(",", ".") if mark == "," else text).split("\n")
            values = np.loadtxt(plain, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
        except ValueError:
            continue
        if np.isfinite(values).all() and len(values) == len(block):
            found.append((np.array(block[1:-1]), values[1:-1]))
            for at in block[1:-1]:
                del content[at]
    return found


def check_width(width: int, most: int) -> None:
    if width > most:
        raise StudyError(
            f"it has {width} columns, and the limit is {most}. Give one table, with each quantity "
            "in a column."
        )


def worded(lines: list[str]) -> list[str]:
    """Return the lines that are neither empty nor rules."""
    return [line for line in lines if line.strip(' \t,;|"#%!-=*/')]


def without_comments(lines: list[str]) -> dict[int, str]:
    """Return what stands before any comment, by line number, for the lines that have something."""
    content = {}
    for at, line in enumerate(lines, 1):
        text = _COMMENT.split(_FAILED_CELL.sub("nan", line) if "#" in line else line, 1)[0]
        if text.strip(' \t,;|"'):
            content[at] = text
    return content


def _parse_plain(lines: list[str]) -> Grid | None:
    """Read a table as programs write it: comments or a header, then only rows of plain numbers.

    This is only for speed.
    """
    start = next((at for at, line in enumerate(lines[:100]) if not _ABOVE.match(line)), 0)
    body = lines[start : len(lines) - (not lines[-1].strip())]
    if len(body) < 3 or "." not in body[0]:
        return None
    delimiter = "," if "," in body[0] else None
    if delimiter and any("." not in field for field in body[len(body) // 2].split(",")):
        return None  # its commas may be inside numbers
    try:
        values = np.loadtxt(body, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    if len(values) < len(body) or values.shape[1] < 2 or not np.isfinite(values).all():
        return None
    return Grid(values, start + 1 + np.arange(len(body)), worded(lines[:start]), delimiter, lines)


def parse(lines: list[str], most_columns: int = MOST_COLUMNS) -> Grid:
    """Find the table: the rows of numbers, between any title and any closing remarks."""
    if plain := _parse_plain(lines):
        check_width(plain.values.shape[1], most_columns)
        return plain
    content, notes = without_comments(lines), []
    last = max(content, default=0)
    if last and _END_MARKER.fullmatch(content[last].strip(' \t,;|"')):
        notes.append(f"line {last} is taken as an end marker, and left out.")
        del content[last]
    delimiter, mark = _dialect(list(content.values()))
    blocks, read = _take_plain_rows(content, delimiter, mark), _reader(mark)
    rows = {at: [read(field) for field in split(text, delimiter)] for at, text in content.items()}
    for row in rows.values():  # a remark after the numbers is no column
        while row and row[-1] != row[-1]:
            row.pop()
    # NaN is the one number that differs from itself.
    numeric = {at: sum(value == value for value in row) for at, row in rows.items()}
    widths = Counter(len(rows[at]) for at, count in numeric.items() if count > 1)
    if not widths or widths.most_common(1)[0][1] < 3:
        raise StudyError(
            "it holds no table of at least two columns and three rows: is a column missing or "
            "empty? Give each quantity a column, and each row a line."
        )
    width = widths.most_common(1)[0][0]
    check_width(width, most_columns)

    def is_row(at: int) -> bool:
        """Tell rows, even damaged ones, from counts, titles and remarks."""
        if len(rows[at]) == width and numeric[at] > max(1, width // 2):
            return True
        fields = [field for field in split(content[at], delimiter) if field]
        measured = [
            bool(re.fullmatch(r"[-+]?\d*[.,]?\d+[eEdD][-+\d].*|[-+]?\d*[.,]\d\S*", f))
            for f in fields
        ]
        return any(measured) and (measured[0] or numeric[at] > len(fields) / 2)

    found = [at for at in rows if is_row(at)]
    heading = {content[at].strip() for at in content if at < found[0]}
    for at in rows.keys() - set(found):
        if (
            found[0] < at < found[-1]
            and re.match(r"\W*\d", content[at])
            and content[at].strip() not in heading
        ):
            found.append(at)
    found.sort()

    values = np.full((len(found), width), np.nan)
    for index, at in enumerate(found):
        row = rows[at]
        if delimiter is None and len(row) != width and len(split(content[at], None)) != width:
            raise bad_line(at, lines, f"does not hold {width} numbers, as the other rows do")
        if len(row) > width and widths[len(row)] < 3:
            raise bad_line(at, lines, f"holds more than the {width} numbers of the other rows")
        values[index, : len(row)] = row[:width]
    preamble = worded(lines[: found[0] - 1])
    for numbers, block in blocks:
        if block.shape[1] != width:
            raise bad_line(numbers[0], lines, f"does not hold {width} numbers, as other rows do")
    places, values = map(np.concatenate, zip((np.array(found), values), *blocks, strict=True))
    order = np.argsort(places)
    return Grid(values[order], places[order], preamble, delimiter, lines, notes=tuple(notes))


def bad_line(at: int, lines: list[str], fault: str) -> StudyError:
    where = f"line {at} {fault}: {lines[at - 1].strip()[:70]!r}" if lines else f"row {at} {fault}"
    return BadLineError(f"{where}. Mend or remove it.")
