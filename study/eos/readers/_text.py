"""From bytes to lines and numbers, however they were saved or typed."""

import codecs
import re
from pathlib import Path

import numpy as np

from study._errors import StudyError

MOST_BYTES = 64 * 2**20  # of a file, and of what an archive unpacks to
MOST_LINES = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Typographic minus signs, and the spaces and marks that nobody sees.
_PLAIN = str.maketrans(
    dict.fromkeys("−–", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u3000\f\v", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
# Fortran writes D for E, and leaves the letter out before three digits. People write ×10^.
_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))"
    r"(?:(?:[eEdDqQ]|\*\^|[x×*]10\^?|(?=[-+]\d{3}$))\{?([-+]?\d+)\}?)?",
    re.ASCII,
)


def check_size(size: int, how: str = "it holds") -> None:
    if size > MOST_BYTES:
        raise StudyError(
            f"{how} {size / 2**20:.0f} MiB, and the limit is {MOST_BYTES >> 20} MiB. "
            "Thin it out: a few thousand rows are plenty."
        )


def check_rows(count: int) -> None:
    if count > MOST_LINES:
        raise StudyError(f"it has over {MOST_LINES:,} lines, the limit. Thin the table out.")


def read_bytes(path: Path) -> bytes:
    check_size(path.stat().st_size)
    with path.open("rb") as stream:
        data = stream.read(MOST_BYTES + 1)  # a pipe has no size to check beforehand
    check_size(len(data))
    return data


def decode(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows does.

    The numbers are the same in every code page, so a wrong guess can only garble a header.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:4096].count(0) > len(data[:4096]) // 4:
        encoding = "utf-16-le" if data[1:4096:2].count(0) > data[:4096:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode(encoding or "cp1252", errors="replace")


def lines(data: bytes) -> list[str]:
    text = decode(data).rstrip("\0")
    if "\0" in text:
        raise StudyError("it is neither text nor a format that is known. Save it as text or CSV.")
    if not text.isascii() or "\x1a" in text or "\f" in text:
        text = text.translate(_PLAIN)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_rows(text.count("\n"))
    return text.split("\n")


def plain(text: str) -> str:
    """Write superscripts on the line."""
    return text.translate(_SUPERSCRIPTS)


def number(text: str) -> float:
    """Return the finite number that a field holds, with a point for decimals, or NaN."""
    try:
        value = np.nan if "_" in text else float(text)
    except ValueError:
        match = _NUMBER.fullmatch(plain(text.lstrip("'").replace(" ", "")))
        spaced_digits = re.search(r"\d \d(?!\d\d(?!\d))", text)
        value = float(f"{match[1]}e{match[2] or 0}") if match and not spaced_digits else np.nan
    return value if -np.inf < value < np.inf else np.nan
