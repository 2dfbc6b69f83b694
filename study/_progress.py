"""Progress and remarks, on standard error."""

import re
import sys
from contextlib import suppress
from typing import Any


def printable(value: object) -> str:
    """Return a user's text with nothing in it that adds lines or steers the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))


def without_credentials(text: str) -> str:
    """Remove the user, the password and the query from every URL in a text."""
    return re.sub(r"(://\S*?)\?[^\s\"']*", r"\1", re.sub(r"://[^\s\"']*@", "://", text))


def say(text: str) -> None:
    if sys.stderr is None:  # `print` would write to standard output instead
        return
    with suppress(OSError):  # after a hang-up there is no terminal, and work must still be closed
        print(f"{text}\n", end="", file=sys.stderr, flush=True)  # one write, whatever the threads


class _Lines:
    """Gives a log or a notebook each state of a bar as a line, with no carriage returns."""

    def __init__(self) -> None:
        self._last = ""

    def write(self, text: str) -> None:
        if (line := text.strip()) and line != self._last:
            self._last = line
            say(line)

    def flush(self) -> None:
        pass


def bar(title: str, total: int, unit: str, initial: int = 0) -> Any:
    """Return a tqdm bar that shows the time left."""
    from tqdm import tqdm

    quiet: Any = {"file": _Lines(), "mininterval": 10, "ascii": True, "ncols": 90}
    return tqdm(
        desc=title,
        total=total,
        initial=initial,
        unit=unit,
        smoothing=0.05,
        bar_format="{l_bar}{bar}| {n:,}/{total:,} {unit}, {elapsed}, {remaining} left{postfix}",
        **({} if sys.stderr and sys.stderr.isatty() else quiet),
    )
