"""A family that the user defines by a function."""

import hashlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array, Json
from study.eos import _catalogue, families
from study.eos._batch import Batch
from study.eos._fitting import POINTS, Misfit, least_squares
from study.eos._polytropes import HIGHEST_PRESSURE, on_top_of
from study.eos._units import DYN_PER_CM2, SATURATION
from study.eos.families import BaseFamily, Frame, Parameter

_STARTS = 32  # points of the parameters' box, the best of which start each fit
_TRIED = 8  # how many of them
_LEAST_RISE, _STERN = 2e-3, 1e3  # in ln P from point to point; the weight of falling short
_NUDGE = 1e-7  # of a range, for the derivatives
# Names of later families stay free, since users' programs may already give them to their own.
_TAKEN = (
    "polytrope",
    "fitted_polytrope",
    "free_polytrope",
    "linear",
    "sound_speed",
    "spectral",
    "read",
    "lal_spectral",
)


class Family:
    """A family of your own, to give as `family=` wherever a family's name is taken.

    Parameters
    ----------
    name : str
    parameters : mapping
        Each parameter's name, and its range (low, high). Fits and priors stay in the ranges.
    pressure : callable
        ``pressure(parameters, density)`` returns P in dyn/cm², as (EoS, points). `parameters` has
        a column (EoS, 1) under each name, and `density` is a row of rest-mass densities in ρ_sat,
        from the first fiducial one to the last. If the function has an argument `start_pressure`,
        it gets the low-density EoS's pressure at the first density, as a column. If it has one
        named `fiducial`, it gets the n + 1 fiducial densities, which `optimize` places.

    Examples
    --------
    >>> def pressure(parameters, density, start_pressure):
    ...     x = np.log(density)
    ...     return start_pressure * np.exp(parameters["slope"] * x + parameters["bend"] * x**2)
    >>> parabola = Family("parabola", {"slope": (2, 5), "bend": (-0.5, 0.5)}, pressure)
    """

    def __init__(
        self,
        name: str,
        parameters: Mapping[str, Sequence[float]],
        pressure: Callable[..., Any],
    ) -> None:
        if not _checks.text("the family's name", name) or name in _TAKEN:
            raise StudyError(f"the name {name!r} is empty or taken. Give your family another.")
        if not (isinstance(parameters, Mapping) and 0 < len(parameters) <= _checks.MOST_SEGMENTS):
            raise StudyError(
                f"parameters must hold 1 to {_checks.MOST_SEGMENTS} names with their ranges. "
                "Give them like {'slope': (2, 5)}."
            )
        if not callable(pressure):
            raise StudyError("pressure is no function. Give one of (parameters, density).")
        self.name, self.pressure = name, pressure
        self.parameters = {
            _checks.text("a parameter's name", key): _checks.interval(f"the range of {key}", ends)
            for key, ends in parameters.items()
        }
        self._family = OwnFamily(name, self.parameters, pressure)
        self._family.checksum = self._family.probe()

    def __repr__(self) -> str:
        return f"<Family {self.name}: {', '.join(self.parameters)}>"


class OwnFamily(BaseFamily):
    """The user's function in `POINTS` polytropic steps, the last of which continues.

    The first step starts from the low-density EoS. While the function is under that EoS's last
    pressure, P stays there.
    """

    limits = "the function must give finite, positive pressures that do not fall"
    revision = 2

    def __init__(
        self,
        name: str,
        ranges: Mapping[str, Sequence[float]],
        function: Callable[..., Any] | None,
        checksum: str = "",
    ) -> None:
        self.name = self.title = name
        self.fixed_count, self.checksum = len(ranges), checksum
        self._ranges, self._function = dict(ranges), function
        self._low, self._high = np.array(list(ranges.values()), float).T

    def described(self) -> Json:
        """Return what a store keeps of the family. That is never the function."""
        ranges = {name: list(ends) for name, ends in self._ranges.items()}
        return {"name": self.name, "parameters": ranges, "checksum": self.checksum}

    def parameters(self, count: int) -> list[Parameter]:
        return [Parameter(name, "1", low, high) for name, (low, high) in self._ranges.items()]

    def _starts(self) -> Array:
        shares = np.random.default_rng(0).random((_STARTS, len(self._low)))
        shares[0] = 0.5
        return shares

    def _values(self, shares: Array) -> Array:
        return self._low + shares * (self._high - self._low)

    def _called(self, values: Array, densities: Array, start: Array) -> Array:
        """Return the function's pressures at the steps' edges, in km⁻²."""
        if self._function is None:
            raise StudyError(
                f"a store does not keep the function of the family {self.name}. Give the Family "
                "again, as family=."
            )
        density = np.geomspace(densities[0], densities[-1], POINTS + 1) / SATURATION
        offered = {
            "start_pressure": start[:, None] / DYN_PER_CM2,
            "fiducial": densities / SATURATION,
        }
        columns = {name: values[:, [i]] for i, name in enumerate(self._ranges)}
        try:
            wanted = inspect.signature(self._function).parameters
            with np.errstate(all="ignore"):
                found = self._function(
                    columns, density, **{k: v for k, v in offered.items() if k in wanted}
                )
            shape = len(values), len(density)
            return np.broadcast_to(np.asarray(found, float), shape) * DYN_PER_CM2
        except Exception as error:
            raise StudyError(
                f"the function of the family {self.name} fails with {error!r}. It gets a column "
                "(EoS, 1) under each name and a row of densities, and must return (EoS, points)."
            ) from error

    def probe(self) -> str:
        """Try the function, and return a checksum of what it gives, by which a store knows it."""
        densities = np.geomspace(1, 7.4, len(self._low) + 1) * SATURATION
        start = _catalogue.table("SLy").segments.at_density(densities[None, :1]).pressure[0]
        found = self._called(self._values(self._starts()), densities, start.repeat(_STARTS))
        if not ((found[:, -1] > start) & (found[:, -1] < HIGHEST_PRESSURE)).any():
            raise StudyError(
                f"the function of the family {self.name} gives no pressure like a neutron star's. "
                "Return P in dyn/cm², about 1e35, for densities in ρ_sat."
            )
        digits = " ".join(f"{value:.5e}" for value in found[:, ::6].ravel())
        return hashlib.sha256(digits.encode()).hexdigest()[:12]

    def possible(self, values: Array, frame: Frame) -> Array:
        start = frame.low.top.pressure
        found = self._called(values, frame.densities, start)
        held = np.maximum(found, start[:, None])
        rises = (np.diff(held) >= -1e-12 * held[:, 1:]).all(axis=1)
        return rises & (found[:, -1] > 0) & (found[:, -1] < HIGHEST_PRESSURE)

    def matter(self, values: Array, frame: Frame) -> Batch:
        start = frame.low.top.pressure
        pressure = self._called(values, frame.densities, start)
        pressure[:, 0] = start
        density = np.geomspace(frame.densities[0], frame.densities[-1], POINTS + 1)
        return on_top_of(frame.low, density, np.maximum.accumulate(pressure, axis=1), frame.top)

    def fit(self, full: Batch, frame: Frame) -> Array:
        start = frame.low.top.pressure
        points = np.geomspace(frame.densities[0], frame.densities[-1], POINTS + 1)
        wanted = np.log(families.sampled(full, points[1:]))

        def residual(shares: Array, rows: Array) -> Array:
            found = self._called(self._values(shares), frame.densities, start[rows])[:, 1:]
            held = np.log(np.maximum(found, start[rows, None]))
            # A pressure that falls is no matter, so the fit is kept from it.
            falls = np.minimum(np.diff(held) - _LEAST_RISE, 0) * (found > start[rows, None])[:, :-1]
            return np.hstack([held - wanted[rows], _STERN * falls])

        def model(shares: Array, rows: Array) -> Misfit:
            here, nudges = residual(shares, rows), np.where(shares > 0.5, -_NUDGE, _NUDGE)
            slopes = [
                (residual(shares + nudges * one, rows) - here) / nudges[:, [i]]
                for i, one in enumerate(np.eye(shares.shape[1]))
            ]
            return Misfit(here, np.stack(slopes, axis=2))

        everyone, starts = np.arange(len(full)), self._starts()
        costs = [(residual(np.tile(s, (len(full), 1)), everyone) ** 2).sum(axis=1) for s in starts]
        best = starts[np.argsort(costs, axis=0, kind="stable")[:_TRIED]]  # NaN sorts last
        return self._values(least_squares(model, best, 0.0, 1.0))


FamilyLike = str | Family | Mapping[str, Any]  # a mapping is what a store keeps of a Family


def family_of(family: FamilyLike) -> BaseFamily:
    if isinstance(family, Family):
        return family._family
    if isinstance(family, Mapping) and family.keys() == {"name", "parameters", "checksum"}:
        return OwnFamily(family["name"], family["parameters"], None, family["checksum"])
    return families.get(_checks.text("family", family))


def describe(family: BaseFamily) -> str | Json:
    """Return a family as a store keeps it."""
    return family.described() if isinstance(family, OwnFamily) else family.name
