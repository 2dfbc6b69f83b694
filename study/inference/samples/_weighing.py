"""The weight of each sample, and the samples' own prior."""

from collections.abc import Sequence

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.inference.samples import _names
from study.inference.samples._flat import Columns
from study.inference.samples._roles import SAY, Column, only, sums_to_one

_LOGARITHMS = r"weights? (is|are)( given)?( as| in)?( natural)? log"


def _from_logarithms(values: Array) -> Array:
    # −inf, the logarithm of no weight, has been read as NaN.
    return np.nan_to_num(np.exp(values - np.nanmax(values, initial=-np.inf)))


def _weights(table: Columns, columns: Sequence[Column]) -> tuple[Column | None, Array]:
    # A column that is called a weight is one. A probability beside it is then something else.
    if any("w" in c.name.lower() and c.role in ("weight", "log_weight") for c in columns):
        columns = [c for c in columns if c.role != "weight" or "w" in c.name.lower()]
    plain, logarithmic = only(columns, "weight"), only(columns, "log_weight")
    if plain and not plain.stated and not logarithmic and _names.said(_LOGARITHMS, table.comments):
        plain, logarithmic = None, plain
    if plain and logarithmic and plain.stated != logarithmic.stated:
        plain, logarithmic = (plain, None) if plain.stated else (None, logarithmic)
    if plain and logarithmic:
        shares = plain.values / np.nanmax(plain.values)
        if not np.allclose(shares, _from_logarithms(logarithmic.values), atol=0.01):
            raise StudyError(
                f"{plain.heading!r} and {logarithmic.heading!r} give different weights. Choose "
                f'one, like columns = {{weight = "{plain.heading}"}}.'
            )
    if plain:
        return plain, plain.values
    if logarithmic:
        return logarithmic, _from_logarithms(logarithmic.values)
    return None, np.ones(len(table.values))


def weigh(
    table: Columns, columns: Sequence[Column], is_merger: bool, notes: list[str]
) -> tuple[Array, list[Column], str]:
    """Return the weights, the columns that give them, and a phrase that says so."""
    source, weights = _weights(table, columns)
    used, phrase = (
        ([source], f"weights from {source.heading!r}") if source else ([], "equal weights")
    )
    if (weights < 0).any():
        raise StudyError(
            f"{table.place(int(np.argmax(weights < 0)))} has a negative weight. Mend it."
        )
    if (blank := np.isnan(weights)).any():
        first = table.place(int(blank.argmax()))
        if blank.mean() > 0.05:
            raise StudyError(f"{first} lacks a weight, as {blank.sum():,} rows do. Mend them.")
        notes.append(f"rows whose weight is no number are left out: {blank.sum()}, from {first}.")
    elif source and not weights.all():
        notes.append(f"rows with no weight are left out: {(weights == 0).sum():,}.")
    weights = np.nan_to_num(weights)
    if not weights.any():
        raise StudyError(
            'all its weights are 0. Mend them, or call their column "skip" in columns.'
        )

    others = [column for column in columns if column.role is None]
    priors = [column for column in columns if column.role in ("prior", "log_prior")]
    if stated := [column for column in priors if column.stated]:
        prior = stated[0]
        logs = prior.values if prior.role == "log_prior" else np.log(prior.values)
        if (bad := ~np.isfinite(logs) & (weights > 0)).any():
            raise StudyError(f"{table.place(int(bad.argmax()))} has no prior above 0. Mend it.")
        weights = _from_logarithms(np.where(weights > 0, np.log(weights) - logs, np.nan))
        return weights, [*used, prior], f"{phrase}, divided by the prior in {prior.heading!r}"
    for prior in priors:
        if len(np.unique(prior.values[weights > 0])) == 1:
            continue
        divide = f'columns = {{{prior.role} = "{prior.heading}"}}'
        # A sampler's log-prior is that of all its parameters, and would undo those of the others.
        if prior.role == "prior" or not (is_merger or others):
            raise StudyError(
                f"{prior.heading!r} seems the samples' own prior. To divide by it, give {divide}. "
                f'To take the prior as flat, give columns = {{skip = "{prior.heading}"}}.'
            )
        notes.append(
            f"{prior.heading!r} is passed over, as the prior of all the run's parameters. If it is "
            f"that of the columns read alone, divide by it with {divide}."
        )

    for column in columns:
        could_weigh = _names.could_weigh(column.name) or sums_to_one(column.values)
        if column is source or column.role not in (None, "weight"):
            continue
        is_named = table.headings or table.beside
        if len(columns) == 3 and column.role is None and is_named and not source:
            raise StudyError(f"the column {column.heading!r} may or may not be a weight. {SAY}")
        if could_weigh or column.role:
            notes.append(
                f"{column.heading!r} is passed over, though it could be a weight or a prior. If it "
                f'is one, say so, like columns = {{weight = "{column.heading}"}}.'
            )
    return weights / weights.max(), used, phrase
