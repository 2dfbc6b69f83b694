"""The command's entry: its exit status, and how errors, warnings and interrupts reach the user."""

import codecs
import logging
import os
import signal
import sys
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from study import StudyError, StudyWarning
from study._garbage import spare_collections
from study._head_start import head_start
from study._progress import printable, say
from study.cli._parser import parser

_RESUMABLE = ("run", "reproduce", "infer", "inject")
_SOLVER = "study.stars._compiled"
# What a local cluster imports once for all its workers, and for which commands.
_PRELOADED = {
    "study.studies.residuals._work": ("run", "reproduce", "optimize"),
    "study.studies.posterior._work": ("infer", "reproduce"),
    "study.studies.injection._work": ("inject", "reproduce"),
    "study.studies.residuals._collecting": ("run", "reproduce"),
    "study.statistics._quantiles": ("run", "reproduce"),
    _SOLVER: ("run", "reproduce", "optimize", "infer", "inject"),
}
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


def _take_process(given: dict[str, Any]) -> AbstractContextManager[None]:
    """Set up a process that is the command's own. Return the head start of its local cluster."""
    spare_collections()
    os.environ["PYTHONSAFEPATH"] = "1"  # for any Python that a library starts
    verbose = bool(given.get("verbose"))
    if not verbose:  # what matters reaches the user as an error of our own
        logging.disable()
    if "workers" not in given or given["scheduler"] is not None or given["kubernetes"] is not None:
        return nullcontext()
    modules = [name for name, commands in _PRELOADED.items() if given["command"] in commands]
    if given.get("engine") == "scipy":
        modules = [name for name in modules if name != _SOLVER]
    return head_start(verbose, modules)


def _interrupted(command: str | None, words: Sequence[str]) -> str:
    if command not in _RESUMABLE:
        return "Interrupted."
    without = ", without --overwrite," if "--overwrite" in words else ""
    return f"Interrupted. What is finished is kept: run the same command{without} to resume."


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 2 for bad input, or 130 if interrupted."""
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # not every console has ☉
            stream.reconfigure(errors="spell-out")
    # A hang-up or a kill closes what was started, as Ctrl-C does; but `nohup` keeps its say.
    heeded = [number for number in _ENDING if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, signal.default_int_handler) for number in heeded}
    command = None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StudyWarning)
            warnings.showwarning = _show_warning
            arguments = parser().parse_args(argv)
            command = arguments.command
            with _take_process(vars(arguments)) if argv is None else nullcontext():
                from study.cli import _commands

                getattr(_commands, f"{command}_command")(arguments)
            sys.stdout.flush()
    except StudyError as error:
        _line("error", error)
        return 2
    except KeyboardInterrupt:
        say(_interrupted(command, argv or sys.argv))
        return 130
    except BrokenPipeError:  # such as `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return 0
