"""Families of parametrization, one to a module. Each module defines `FAMILY`. Private."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos import _plugins
from study.eos._batch import Batch

STEEPEST = 100.0  # the largest Γ that counts as matter


class Parameter(NamedTuple):
    """A family's parameter, and the range of its prior unless the user gives another."""

    name: str
    unit: str
    low: float
    high: float
    ordered: bool = False  # all that are so marked must rise, from first to last


class OwnPrior(NamedTuple):
    """A prior that is not a box: a map from numbers uniform in (0, 1) to a family's parameters."""

    names: tuple[str, ...]  # of the uniform numbers
    transform: Callable[[Array], Array]  # (rows, names) → (rows, parameters)


@dataclass(frozen=True)
class Frame:
    """The arguments of a family's methods: a model's low-density part, worked out for each row.

    Densities are of rest mass, in km⁻². Outside this package there is only `Model`.
    """

    low: Batch  # the EoS up to the first fiducial density, a row to each EoS
    densities: Array  # the n + 1 fiducial ones
    top: float  # to which the last segment continues

    @property
    def count(self) -> int:
        return len(self.densities) - 1

    @property
    def widths(self) -> Array:
        """Of the segments, in ln ρ."""
        return np.diff(np.log(self.densities))

    def take(self, rows: Array) -> "Frame":
        return Frame(self.low.take(rows), self.densities, self.top)


class Built(NamedTuple):
    batch: Batch  # only the rows for which there is an EoS
    valid: Array  # which rows those are


class Twins(NamedTuple):
    """The parametrizations of a batch of full EoS."""

    batch: Batch
    valid: Array
    values: Array  # (all rows, parameters)


class BaseFamily(ABC):
    """A map from named parameters to an EoS, and a way back. Values are (rows, parameters)."""

    name: str
    title: str
    join = "own EoS below the start; P and ε continuous"
    limits: str  # in words, what `possible` asks
    placed = True  # whether the inner fiducial densities play a part
    own_crust = False  # whether it has a low-density part of its own
    crust_end = 0.0  # if so, the density up to which that is the same for all members, in km⁻²
    fixed_count: int | None = None  # the one n that it has, if that is fixed
    own_densities: tuple[float, ...] | None = None  # fiducial ones that it fixes, in ρ_sat
    coverable = False  # whether a low-density part may reach past the first of those
    own_prior: OwnPrior | None = None  # if its prior is not uniform in the parameters' ranges
    revision = 1  # raised whenever its fit changes its results
    caveat = ""  # a sentence to print beside fitted parameters

    @abstractmethod
    def parameters(self, count: int) -> list[Parameter]:
        """Return the parameters of the family with n = `count`."""

    @abstractmethod
    def possible(self, values: Array, frame: Frame) -> Array:
        """Tell which rows of finite values describe matter."""

    @abstractmethod
    def matter(self, values: Array, frame: Frame) -> Batch:
        """Return the EoS of one or more possible rows."""

    @abstractmethod
    def fit(self, full: Batch, frame: Frame) -> Array:
        """Return the values that describe each full EoS; NaN where none are found."""

    def plausible(self, values: Array) -> Array:
        """Tell which rows inside the parameters' ranges belong to the family's prior."""
        return np.ones(len(values), bool)

    def needs(self, densities: Array) -> tuple[float, float]:
        """Return the range that a full EoS must span to have a twin. All densities are in km⁻²."""
        return densities[0], densities[-1]

    def count_for(self, size: int) -> int:
        """Return the n at which the family has `size` parameters, if there is one."""
        return self.fixed_count or size

    def build(self, values: Array, frame: Frame) -> Built:
        with np.errstate(all="ignore"):
            valid = np.isfinite(values).all(axis=1) & self.possible(values, frame)
        if not valid.any():
            return Built(frame.low.take(valid), valid)
        if not valid.all():
            values, frame = values[valid], frame.take(valid)
        return Built(self.matter(values, frame), valid)

    def parametrize(self, full: Batch, frame: Frame) -> Twins:
        values = self.fit(full, frame)
        return Twins(*self.build(values, frame), values)


def names() -> list[str]:
    """Return every family's name, the paper's first."""
    return sorted(_plugins.names(__name__), key=lambda name: name != "polytrope")


@cache
def get(name: str) -> BaseFamily:
    return _plugins.load(__name__, "family", name).FAMILY


def frame_of(full: Batch, densities: Array) -> Frame:
    """Return the frame of a parametrization: the full EoS's own low-density part, and its top."""
    return Frame(full.below(densities[0]), densities, float(full.top.rest_mass_density.max()))


def sampled(full: Batch, densities: Array) -> Array:
    """Return the full EoS's own pressures at some densities."""
    return np.maximum.accumulate(full.at_density(densities).pressure, axis=1)


def sampled_above(full: Batch, densities: Array, low: Batch) -> Array:
    """Return the pressure at which `low` ends, and then the full EoS's at the other densities."""
    own = full.at_density(densities[1:]).pressure
    return np.maximum.accumulate(np.column_stack([low.top.pressure, own]), axis=1)


def numbered(stem: str, count: int, unit: str, low: float, high: float) -> list[Parameter]:
    return [Parameter(f"{stem}{i}", unit, low, high) for i in range(1, count + 1)]
