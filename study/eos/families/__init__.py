"""Families of parametrization, one to a module. Each module defines `FAMILY`. Private."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos import _plugins
from study.eos._batch import Batch


class Family(NamedTuple):
    """A way to describe an EoS by n numbers."""

    # (full EoS that cover them, the n + 1 fiducial densities) → the parametrized EoS of the rows
    # for which there is one, and those rows as a mask
    parametrize: Callable[[Batch, Array], tuple[Batch, Array]]
    title: str
    join: str  # how it meets the low-density EoS
    placed: bool = True  # whether the inner fiducial densities play a part
    fixed_count: int | None = None  # the one number of parameters that it has, if that is fixed


@cache
def get(name: str) -> Family:
    return _plugins.load(__name__, "family", name).FAMILY


def sampled(full: Batch, densities: Array) -> Array:
    """Return the full EoS's own pressures at the fiducial densities."""
    return np.maximum.accumulate(full.at_density(densities).pressure, axis=1)


def top_density(full: Batch) -> float:
    """Return the density to which a parametrization is continued."""
    return float(full.top.rest_mass_density.max())
