"""The weights of an ensemble's members."""

import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.readers import _files, _text

_LOGARITHMS = re.compile(
    r"(?i)\W*(?:natural )?(log_?10|logarithms?|log|ln)[\W_]*(?:of )?(?:the )?"
    r"(?:(?:posterior|importance|sample)[ _]?)?(?:w|wts?|weights?|prob\w*|p|l|likelihoods?)\W*"
)


def checked(values: Sequence[float] | Array, what: str, logarithms: bool = False) -> Array:
    """Return weights of which the largest is 1."""
    try:
        weights = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        raise StudyError(f"{what} is not a list of numbers. Give one, or a file.") from None
    if weights.ndim != 1 or not weights.size:
        raise StudyError(f"{what} is not one column of numbers. Give one weight to each EoS.")
    bad = ~(weights < np.inf) if logarithms else ~((weights >= 0) & (weights < np.inf))
    if bad.any():
        raise StudyError(
            f"{what}: weight {bad.argmax() + 1} is {weights[bad][0]:g}. Give finite weights of 0 "
            "or more; or, for natural logarithms, a file with the heading log_weight."
        )
    if weights.max() == (-np.inf if logarithms else 0):
        raise StudyError(f"{what}: every weight is 0. Give some EoS a weight.")
    return np.exp(weights - weights.max()) if logarithms else weights / weights.max()


def from_file(path: str) -> Array:
    """Read a text file with one weight to a line, perhaps under a heading; or an .npy file."""
    try:
        data = _files.content(Path(path))
        if data.startswith(b"\x93NUMPY"):
            values, base = np.load(io.BytesIO(data), allow_pickle=False).squeeze(), 0.0
        else:
            values, base = _column(_text.decode(data).splitlines())
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    except StudyError as error:
        raise StudyError(f"{path}: {error}") from None
    except (ValueError, EOFError):
        raise StudyError(f"{path} is not an array of numbers. Save the weights as text.") from None
    return checked(values * np.log(base) if base else values, path, logarithms=bool(base))


def _column(lines: list[str]) -> tuple[Array, float]:
    """Return the numbers, and the base if their heading calls them logarithms, or else 0."""
    weights, heading = [], ""
    for at, line in enumerate(lines, 1):
        text = line.partition("#")[0].strip().rstrip(",;")
        weight = -np.inf if text.lower() == "-inf" else _text.number(text or "nan")
        if weight == weight and " " not in text:
            weights.append(weight)
        elif not weights and (not text or re.fullmatch(r"(?i)(?!nan|inf)\W*[a-z][^,;\t]*", text)):
            heading = line.strip() or heading
        elif text:
            raise StudyError(
                f"line {at} is not one number: {text[:70]!r}. Give one weight to a line, with a "
                "point for decimals."
            )
    if (base := base_of(heading)) is None:
        raise StudyError(
            f"its heading, {heading[:70]!r}, leaves a doubt whether the numbers are logarithms. "
            "Head them weight or log_weight."
        )
    return np.array(weights), base


def base_of(heading: str) -> float | None:
    """Return the base if a heading speaks of logarithms, 0 if it does not, and None in doubt."""
    log = _LOGARITHMS.fullmatch(heading[:200])
    if not log:
        return None if re.search(r"(?i)(?<![a-z])(log|ln(?![a-z]{3}))", heading[:200]) else 0.0
    return 10.0 if "10" in log[1] else np.e


def effective_number(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights**2).sum())
