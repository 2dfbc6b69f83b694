"""What an injection study's numbers come to, in words."""

from collections.abc import Iterator, Mapping
from typing import Any, TypedDict

import numpy as np

from study._text import Result
from study.inference._inversion import NOMINAL
from study.studies.injection._truths import PARTS

_ROOM = 0.05  # by which a coverage that can be trusted may fall short, at most
SYMBOLS = {
    "max_mass": "M_max",
    "radius": "R at {} M☉",
    "tidal_deformability": "Λ at {} M☉",
    "pressure": "P at {} ρ_sat",
}
TRUSTED, TOO_FEW, FLAGGED = "can be trusted", "too few truths to tell", "cannot be judged"


class Finding(TypedDict):
    quantity: str
    at: str | None
    label: str
    dominant: dict[str, str | None]  # by number of segments, like the next
    intervals: dict[str, str]
    fewest_parameters: int | None
    text: str


def pick(found: Any, quantity: str, at: str | None) -> Any:
    """Return one entry of results by quantity."""
    return found[quantity] if at is None else found[quantity][at]


def value_of(found: Any, quantity: str, at: str | None) -> float:
    """Return one number of results by quantity; infinite where it has no bound."""
    return np.inf if (value := pick(found, quantity, at)) is None else value


def trust(parts: Result, quantity: str, at: str | None) -> str:
    """Judge a coverage by its own 95% interval, and by the side on which the truths are missed."""
    low, high = pick(parts["coverage_interval"], quantity, at)
    if low is None:
        return FLAGGED
    if low >= NOMINAL - _ROOM:
        return "wider than need be" if low > NOMINAL + 0.02 else TRUSTED
    if high >= NOMINAL:
        return TOO_FEW
    coverage, above, below = (
        pick(parts[key], quantity, at) for key in ("coverage", "above", "below")
    )
    unplaced = 1 - coverage - above - below  # flagged, or with no posterior of that quantity
    if high + unplaced >= NOMINAL and unplaced > 0.01:
        return FLAGGED
    if above > 3 * below or below > 3 * above:
        return "biased low" if above > below else "biased high"
    return "too narrow"


def _coverage(parts: Result, quantity: str, at: str | None) -> str:
    coverage, (low, high), above, below = (
        pick(parts[key], quantity, at)
        for key in ("coverage", "coverage_interval", "above", "below")
    )
    if coverage is None:
        return "No truth has it."
    verdict = trust(parts, quantity, at)
    said = {TRUSTED: f"They {TRUSTED}", TOO_FEW: f"There are {TOO_FEW}"}
    said[FLAGGED] = f"They {FLAGGED}, as too many truths are flagged"
    conclusion = said.get(verdict, f"They are {verdict}")
    return (
        f"The 90% intervals hold {coverage:.0%} of the truths ({low:.0%} to {high:.0%}); "
        f"{above:.0%} lie above them and {below:.0%} below. {conclusion}."
    )


def _causal_end(parts: Result) -> Iterator[str]:
    whole, ended = parts["twin_max_mass"]["as_it_is"], parts["twin_max_mass"]["with_causal_end"]
    if whole is not None and ended is not None and ended > 1.5 * whole + 0.02:
        yield (
            "Much of what is booked to the inversion comes from the causal end, which the prior "
            f"has and the twin has not: with it, the twin's own error is {ended:.2f} M☉, and not "
            f"{whole:.2f}."
        )


def finding(segments: Mapping[str, Result], quantity: str, at: str | None, split: bool) -> Finding:
    """Return the verdict on one quantity. `split` says whether its error has parts."""
    dominant: dict[str, str | None] = {}
    for count, parts in segments.items():
        sizes = {part: value_of(parts[part], quantity, at) for part in PARTS[1:]}
        bounded = np.isfinite(list(sizes.values())).all()
        dominant[count] = max(sizes, key=sizes.__getitem__) if bounded else None
    enough = [n for n, part in dominant.items() if part in ("data", "inversion")]
    fewest = min((segments[n]["parameters"] for n in enough), default=None)
    shown, label = min(enough, key=int, default=list(segments)[-1]), SYMBOLS[quantity].format(at)
    parts = segments[shown]
    sentences = [f"{label}, with {parts['parameters']} parameters."]
    if largest := dominant[shown]:
        sentences.append(f"The largest part of the error is from the {largest}.")
        sentences += _causal_end(parts) if quantity == "max_mass" else []
    elif split:
        sentences.append(
            "Too many truths are flagged, or lack the star or a twin, to split the error."
        )
    sentences.append(_coverage(parts, quantity, at))
    if largest and len(segments) > 1:
        sentences.append(
            "The parametrization is the largest part at every number tried."
            if fewest is None
            else f"Of the numbers tried, {fewest} is the fewest at which the parametrization is "
            "not the largest part."
        )
    return {
        "quantity": quantity,
        "at": at,
        "label": label,
        "dominant": dominant,
        "intervals": {count: trust(parts, quantity, at) for count, parts in segments.items()},
        "fewest_parameters": fewest,
        "text": " ".join(sentences),
    }
