"""Which weight belongs to which member."""

from typing import Any

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.ensembles import _weights
from study.eos.ensembles._listing import Folder
from study.eos.ensembles._source import Listing, numerical, without_numbers


def given_weights(weights: Any, path: str | None, size: int) -> Array | None:
    if weights is None:
        return None
    given = _weights.from_file(path) if path else _weights.checked(weights, "weights")
    _check_weights(path or "weights", len(given), size)
    return given


def _check_weights(what: str, count: int, size: int) -> None:
    if count != size:
        raise StudyError(
            f"{what} has {count:,} weights, and there are {size:,} EoS. Give one to each, in "
            "numerical order."
        )


def in_order_of_rows(
    listings: list[Listing], given: Array | None, from_file: bool
) -> tuple[Array | None, list[str]]:
    """Return the weights in the order of the rows, and notes on them."""
    weighted = [one for one in listings if one.weights is not None]
    if given is None:
        notes = [note for one in listings for note in one.notes]
        if not weighted:
            return None, notes
        parts = []
        for one in listings:
            own = np.ones(len(one.keys)) if one.weights is None else one.weights
            _check_weights(one.source.path, len(own), len(one.keys))
            parts.append(own / own.mean())
        return np.concatenate(parts), notes

    notes = [f"the weights given replace those in {one.source.path}." for one in weighted]
    groups: list[Any] = [
        one.keys if type(one.source) is Folder else range(len(one.keys)) for one in listings
    ]
    if from_file and not any(one.source.path for one in listings):
        # A shell expands *.dat in the order of text.
        names = [one.keys[0] for one in listings]
        if len(set(map(without_numbers, names))) == 1 and names != sorted(names, key=numerical):
            groups = [names]
            notes.append("the weights go to the files in numerical order, not in the order given.")
    shares, start = np.empty(len(given)), 0
    for keys in groups:
        order = np.arange(len(keys))
        if not isinstance(keys, range):
            order = np.array(sorted(order.tolist(), key=lambda place: numerical(keys[place])))
        shares[start + order] = given[start : start + len(keys)]
        start += len(keys)
    return shares, notes


def with_mean_one(shares: Array, skipped: list[int]) -> Array:
    shares[skipped] = 0
    if not shares.any():
        raise StudyError("every EoS that has a weight was skipped. Mend them.")
    return shares * ((len(shares) - len(skipped)) / shares.sum())
