"""Tables that are not of cold matter, told apart so that each is refused as what it is."""

import re

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos.readers._vocabulary import ENERGY, PRESSURE, Label

COLDEST = 1.0  # MeV. CompOSE's general tables start at 0.1, which no star's structure notices.
HOT = (
    "it is a table of hot matter, or of several temperatures or charge fractions. Give the cold, "
    "β-equilibrated table, with one row to a density."
)
_STARS = (
    "it is a table of stars, with their masses and radii, and not of matter. Give the EoS that "
    "made them, or name its central values with --columns. In an ensemble of stars, name M and R, "
    "like --columns skip,M,R,k2."
)
_TWO_FLUIDS = (
    "it is a table of two fluids, and stars are solved with one. Give the total pressure against "
    "the total energy density, in β-equilibrium."
)
_FLUID = r"(1|2|n|p|dm|nm|bm|dark)"


def _named(labels: list[Label], pattern: str) -> list[int]:
    return [place for place, label in enumerate(labels) if re.fullmatch(pattern, label.name)]


def _restarts(column: Array) -> int:
    """Return how often a column runs through its whole range and begins again, as in a grid."""
    if not np.ptp(column) > 0:
        return 0
    starts = np.flatnonzero(column == column[0])
    periodic = len(starts) > 1 and starts[1] > 2 and (np.diff(starts) == starts[1]).all()
    return len(starts) - 1 if periodic and len(column) == len(starts) * starts[1] else 0


def names_stars(labels: list[Label]) -> bool:
    masses = _named(labels, r"m|mg|m(sun|sol|solar|grav|msun)|(grav.*)?mass(msun|sol.*)?")
    return bool(masses and _named(labels, r"r|rkm|r(eq|e|circ)|rad|radius(km)?"))


def refuse_named(values: Array, labels: list[Label]) -> None:
    """Refuse a table by what its columns are called, or because it is a grid."""
    if names_stars(labels):
        raise StudyError(_STARS)
    roles = {label.roles[0] for label in labels if label.roles}
    is_grid = any(_restarts(column) for column in values.T)
    pairs = [
        stem
        for stem in ("n|rho", "mu|μ", "p|press", "e|eps")
        if len(_named(labels, f"({stem}){_FLUID}")) > 1
    ]
    if pairs and (is_grid or PRESSURE not in roles or roles.isdisjoint({ENERGY, "n", "rho"})):
        raise StudyError(_TWO_FLUIDS)
    for place in _named(labels, r"t|temp|temperature|tmev"):
        warmest = np.nanmax(values[:, place], initial=0)
        if (warmest / 1.16e10 if warmest > 1e4 else warmest) > COLDEST:  # kelvin, or MeV
            raise StudyError(HOT)
    if is_grid and values.shape[1] > 3:
        raise StudyError(f"{HOT} If it lists several cold EoS, choose one by number with --table.")


def refuse_unnamed_stars(values: Array) -> None:
    if looks_like_stars(values):
        raise StudyError(_STARS)


def looks_like_stars(values: Array) -> bool:
    """Tell whether some columns have the sizes of masses and radii."""
    values = values[:, ~np.isnan(values).all(axis=0)]
    if not values.size:
        return False
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    low, middle, high = quantile(values, [0.2, 0.5, 0.8], axis=0)
    heaviest = np.nanmax(values, axis=0)
    masses = (low > 0.05) & (heaviest > 1) & (heaviest < 4.5) & (high > low)
    radii = (low > 5) & (middle < 25) & (high < 2 * low) & (high > low)
    return bool(masses.any() and radii.any())
