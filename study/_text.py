"""Numbers and tables as text."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from study._progress import printable

Result = Mapping[str, Any]  # any of the commands' typed dictionaries


def tabulated(rows: Iterable[Sequence[Any]], headers: Sequence[str], align: str = "right") -> str:
    from tabulate import tabulate

    return tabulate(list(rows), headers, disable_numparse=True, stralign=align)


def number(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), 100, break_on_hyphens=False, break_long_words=False)


def warning_lines(result: Result) -> list[str]:
    return [f"Warning: {printable(note)}" for note in result.get("warnings", ())]
