"""When one of the paper's numbers counts as reproduced. Each kind of number has its own room."""

from typing import NamedTuple

QUANTILE_ROOM = 0.1  # as a fraction: the paper reads its quantiles off its figures
SHARE_ROOM = 5.0  # in points: the paper gives its shares as "about", to the nearest ten


class Claim(NamedTuple):
    what: str
    paper: str
    ours: str
    difference: str
    holds: bool | None  # None is not scored: an input of the study, or a quotation
    convention: str = ""


def _value(paper: str) -> float:
    return float(paper.replace(",", "").rstrip("%"))


def number(what: str, paper: str, ours: float, convention: str = "", room: float = 0.0) -> Claim:
    """Score a number: ours must round to the paper's as it is printed, or be within `room`."""
    unit, places = "%" if paper.endswith("%") else "", len(paper.partition(".")[2])
    difference = ours - _value(paper)
    form = f"z,.{places if isinstance(ours, int) else places + 1}f"
    holds = bool(abs(difference) <= max(room, 0.5 * 10**-places))
    return Claim(what, paper, f"{ours:{form}}{unit}", f"{difference:+{form}}", holds, convention)


def quantile(what: str, paper: str, ours: float, convention: str = "") -> Claim:
    return number(what, paper, ours, convention, QUANTILE_ROOM * _value(paper))


def share(what: str, paper: str, ours: float, convention: str = "") -> Claim:
    return number(what, paper, ours, convention, SHARE_ROOM)


def given(what: str, paper: str, ours: float, convention: str = "") -> Claim:
    """Show a number that was put in, and so cannot be reproduced."""
    return number(what, paper, ours, convention)._replace(holds=None)
