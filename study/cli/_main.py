"""The command's entry: its exit status, and how errors, warnings and interrupts reach the user."""

import codecs
import os
import signal
import sys
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

from study import StudyError, StudyWarning, _head_start
from study._garbage import spare_collections
from study._progress import printable, say
from study.cli._parser import parser

_IN_ASCII = {
    "Δ": "d",
    "☉": "sun",
    "Λ": "Lambda",
    "Γ": "Gamma",
    "ρ": "rho",
    "ε": "eps",
    "μ": "mu",
    "σ": "sigma",
    "β": "beta",
    "≪": "<<",
    "−": "-",
    "–": "-",
    "±": "+/-",
}
_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Write in ASCII what a console's code page lacks."""
    assert isinstance(error, UnicodeEncodeError)
    plain = unicodedata.normalize("NFKC", error.object[error.start : error.end])
    spelled = plain.translate(str.maketrans(_IN_ASCII))
    return spelled.encode("ascii", "backslashreplace").decode(), error.end


def _line(kind: str, message: object) -> None:
    say(f"{kind}: {printable(message)}")


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _line("warning", message)


def _give_head_start(given: dict[str, Any]) -> None:
    if "workers" in given and given["scheduler"] is None and given["kubernetes"] is None:
        solver = "_scipy" if given.get("engine") == "scipy" else "_compiled"
        kind = {"infer": "_posterior", "inject": "_injection"}.get(given["command"], "_residuals")
        ours = ["pipeline.store._tasks", f"studies.{kind}", f"stars.{solver}"]
        if given["command"] in ("run", "reproduce"):
            ours.append("statistics._quantiles")
        _head_start.begin(["distributed", *(f"study.{name}" for name in ours)])


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 2 for bad input, or 130 if interrupted."""
    if argv is None:  # the process is ours
        spare_collections()
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # not every console has ☉
            stream.reconfigure(errors="spell-out")
    # A hang-up or a kill closes what was started, as Ctrl-C does; but `nohup` keeps its say.
    heeded = [number for number in _ENDING if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, signal.default_int_handler) for number in heeded}
    resumable = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StudyWarning)
            warnings.showwarning = _show_warning
            arguments = parser().parse_args(argv)
            resumable = arguments.command in ("run", "reproduce", "infer", "inject")
            if argv is None:
                _give_head_start(vars(arguments))
            from study.cli import _commands

            getattr(_commands, f"{arguments.command}_command")(arguments)
            sys.stdout.flush()
    except StudyError as error:
        _line("error", error)
        return 2
    except KeyboardInterrupt:
        without = ", without --overwrite," if "--overwrite" in (argv or sys.argv) else ""
        say(
            "Interrupted."
            + f" What is finished is kept: run the same command{without} to resume." * resumable
        )
        return 130
    except BrokenPipeError:  # such as `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return 0
