"""Matter as rows of segments: the one representation that the solver reads.

Along a segment, with t running from 0 at its lower edge to 1 at its upper,

    dP/dt = α (P − b),      dε/dt = β (ε + κ P).

With κ = 1 and β = Δ ln ρ the second equation is the first law. Then b = 0 is a polytrope of
index α/β, α = β is a segment linear in ρ, α = 0 is a phase transition, and one more choice of b
gives a constant speed of sound. With κ = 0, b = 0 and β = Δ ln ε, ε is a power law in P, which
is how tables are interpolated.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from study._types import Array

Value = TypeVar("Value", float, Array)  # NumPy runs a function on arrays, and Numba on numbers


class State(NamedTuple):
    """Matter at one or more points, in km⁻²."""

    rest_mass_density: Array
    pressure: Array
    energy_density: Array

    def first_row(self) -> "State":
        return State(*(values[0] for values in self))


def exprel(z: Value) -> Value:
    """Return (exp(z) − 1)/z, accurate through z = 0, where Γ = 1."""
    z = z + 1e-200
    return np.expm1(z) / z


def ratio(numerator: Array, denominator: Array) -> Array:
    """Divide, with 0 where the denominator is 0, as it is in a segment of no width."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def locate(edges: Array, values: Array) -> Array:
    """Return, row by row, the lowest segment whose upper edge is at or above each value."""
    inner = edges[:, 1:-1]
    if len(edges) == 1 or edges.strides[0] == 0:
        return np.searchsorted(inner[0], values)
    return (inner[:, None, :] < values[:, :, None]).sum(axis=2)


@dataclass(frozen=True)
class Segments:
    """One row of segments per EoS, lowest density first.

    Attributes
    ----------
    rest_mass_density, pressure, energy_density : ndarray, (rows, segments + 1)
        At the edges, in km⁻².
    offset : ndarray, (rows, segments)
        The constant b, in km⁻².
    tabulated : bool
        Whether κ = 0.
    """

    rest_mass_density: Array
    pressure: Array
    energy_density: Array
    offset: Array
    tabulated: bool = False

    @classmethod
    def from_table(cls, rows: State) -> Self:
        """Join the rows of one table by power laws."""
        density, pressure, energy = (np.asarray(column, float)[None] for column in rows)
        return cls(density, pressure, energy, np.zeros((1, pressure.size - 1)), tabulated=True)

    @classmethod
    def from_pressures(
        cls, density: Array, pressure: Array, first_energy: ArrayLike, offset: ArrayLike = 0.0
    ) -> Self:
        """Join the points (ρ, P), and carry ε up from the first by the first law."""
        growth = np.log(density[..., 1:] / density[..., :-1])
        offset = np.broadcast_to(offset, pressure[:, 1:].shape)
        varying = pressure[:, :-1] - offset
        rise = np.log1p(ratio(np.diff(pressure), varying))
        # d(ε/ρ) = P dρ/ρ²
        work = growth * varying * exprel(rise - growth) - offset * np.expm1(-growth)
        specific = np.empty(pressure.shape)
        specific[:, 0] = first_energy / density[..., 0]
        specific[:, 1:] = work / density[..., :-1]
        energy = np.cumsum(specific, axis=1) * density
        return cls(np.broadcast_to(density, pressure.shape), pressure, energy, offset)

    @classmethod
    def from_sound_speeds(cls, density: Array, squared: Array, first: State) -> Self:
        """Give each segment a constant c_s², for which ε + P grows as ρ^(1 + c_s²)."""
        power = 1 + squared
        gain = np.exp(power * np.diff(np.log(density)))
        enthalpy = np.column_stack([first.energy_density + first.pressure, gain]).cumprod(axis=1)
        varying = squared / power * enthalpy[:, :-1]
        pressure = np.column_stack([first.pressure, varying * (gain - 1)]).cumsum(axis=1)
        energy = enthalpy - pressure
        energy[:, 0] = first.energy_density
        density = np.broadcast_to(density, pressure.shape)
        return cls(density, pressure, energy, pressure[:, :-1] - varying)

    def __len__(self) -> int:
        return len(self.pressure)

    @property
    def count(self) -> int:
        """The number of segments in a row."""
        return self.offset.shape[1]

    @property
    def edges(self) -> State:
        return State(self.rest_mass_density, self.pressure, self.energy_density)

    @cached_property
    def alpha(self) -> Array:
        return np.log1p(ratio(np.diff(self.pressure), self.pressure[:, :-1] - self.offset))

    @cached_property
    def beta(self) -> Array:
        density = self.energy_density if self.tabulated else self.rest_mass_density
        if len(density) > 1 and density.strides[0] == 0:  # the rows share their densities
            return np.tile(np.log(density[0, 1:] / density[0, :-1]), (len(density), 1))
        return np.log(density[:, 1:] / density[:, :-1])

    @property
    def kappa(self) -> float:
        return 0.0 if self.tabulated else 1.0

    def edge(self, index: int) -> State:
        """Return the state at one edge of every row."""
        return State(
            self.rest_mass_density[:, index], self.pressure[:, index], self.energy_density[:, index]
        )

    def take(self, rows: Array | slice) -> "Segments":
        """Return some of the rows."""
        pressure, density = self.pressure[rows], self.rest_mass_density
        shared = density.strides[0] == 0  # kept so, because `locate` is then far faster
        density = np.broadcast_to(density[:1], pressure.shape) if shared else density[rows]
        energy, offset = self.energy_density[rows], self.offset[rows]
        return Segments(density, pressure, energy, offset, self.tabulated)

    def part(self, start: int, stop: int) -> "Segments":
        """Return some of the segments of every row."""
        density, pressure, energy = (values[:, start : stop + 1] for values in self.edges)
        return Segments(density, pressure, energy, self.offset[:, start:stop], self.tabulated)

    def inside(self, segment: Array, t: Array) -> State:
        """Return the state at `t` in the given segments; both are (rows, points)."""
        density, pressure, energy = (_pick(values, segment) for values in self.edges)
        offset, alpha, beta = (_pick(v, segment) for v in (self.offset, self.alpha, self.beta))
        varying = pressure - offset
        heat = self.kappa * varying * beta * t * exprel((alpha - beta) * t)
        growth = _pick(self.rest_mass_density, segment + 1) / density
        share = t
        if self.tabulated:
            shape = pressure / energy, alpha - beta
            share = _compression(*shape, t) / _compression(*shape, 1.0)
        return State(
            density * growth**share,
            pressure + varying * np.expm1(alpha * t),
            np.exp(beta * t) * (energy + offset + heat) - offset,
        )

    def at_density(self, density: Array) -> State:
        """Return the state at rest-mass densities (rows or 1, points), held at either end."""
        edges = self.rest_mass_density
        segment = locate(edges, density)
        low, high = _pick(edges, segment), _pick(edges, segment + 1)
        t = np.clip(ratio(np.log(density / low), np.log(high / low)), 0, 1)
        if self.tabulated:
            q = _pick(self.pressure, segment) / _pick(self.energy_density, segment)
            delta = _pick(self.alpha, segment) - _pick(self.beta, segment) + 1e-200
            reached = t * _compression(q, delta, 1.0)
            with np.errstate(divide="ignore", invalid="ignore"):
                t = np.fmin(-np.log1p((1 + q) * np.expm1(-delta * reached)) / delta, 1)
        return self.inside(segment, t)

    def at_pressure(self, pressure: Array) -> State:
        """Return the state at pressures (rows, points); of a plateau, its lower edge."""
        segment = locate(self.pressure, pressure)
        low = _pick(self.pressure, segment)
        rise = np.log1p(ratio(np.maximum(pressure - low, 0), low - _pick(self.offset, segment)))
        return self.inside(segment, np.clip(ratio(rise, _pick(self.alpha, segment)), 0, 1))

    def below(self, density: ArrayLike) -> "Segments":
        """Cut every row at a rest-mass density. Rows that end early get segments of no width."""
        limit = np.broadcast_to(np.asarray(density, float).reshape(-1, 1), (len(self), 1))
        return self._cut(locate(self.rest_mass_density, limit), self.at_density(limit))

    def ended_at(self, pressure: Array) -> "Segments":
        """Cut each row at its own pressure, as `below` does, unless that is past its top."""
        limit = pressure[:, None]
        whole = limit > self.pressure[:, -1:]
        inside = self.at_pressure(np.minimum(limit, self.pressure[:, -1:]))
        pairs = zip(self.edges, inside, strict=True)
        end = State(*(np.where(whole, old[:, -1:], new) for old, new in pairs))
        return self._cut(locate(self.pressure, limit), end)

    def _cut(self, last: Array, end: State) -> "Segments":
        """End each row in its segment `last`, at a state. Both are columns."""
        count = int(last.max()) + 1
        past = np.arange(count + 1) > last
        cut = zip(end, self.edges, strict=True)
        density, pressure, energy = (np.where(past, new, old[:, : count + 1]) for new, old in cut)
        return Segments(density, pressure, energy, self.offset[:, :count], self.tabulated)

    def then(self, upper: "Segments") -> "Segments":
        """Append segments of the same κ that start where these end."""
        pairs = zip(self.edges, upper.edges, strict=True)
        density, pressure, energy = (np.hstack([low, high[:, 1:]]) for low, high in pairs)
        offset = np.hstack([self.offset, upper.offset])
        return Segments(density, pressure, energy, offset, self.tabulated)

    def sound_speed_squared(self, state: State, segment: Array) -> Array:
        """Return dP/dε at states in the given segments; infinite where only P changes."""
        offset, alpha, beta = (_pick(v, segment) for v in (self.offset, self.alpha, self.beta))
        rise = alpha * (state.pressure - offset)
        with np.errstate(divide="ignore", invalid="ignore"):
            return rise / (beta * (state.energy_density + self.kappa * state.pressure))

    def faster_from(self, squared: float, above: Array | float = 0.0) -> Array:
        """Return each row's lowest pressure, from a density up, with c_s² over a limit; or inf."""
        # c_s² = α/βq, with q = (ε + κP)/(P − b) and dq/dt = (β − α) q + κα. So it is monotonic.
        inertia = self.energy_density if self.tabulated else self.energy_density + self.pressure
        limit = squared * self.beta
        lower, upper = self.pressure[:, :-1] - self.offset, self.pressure[:, 1:] - self.offset
        at_once = self.alpha * lower > limit * inertia[:, :-1]
        fast = at_once | (self.alpha * upper > limit * inertia[:, 1:])
        fast &= self.alpha > 1e-12  # a rise in P that is more than rounding
        fast &= self.rest_mass_density[:, 1:] > above
        first = np.arange(len(self)), fast.argmax(axis=1)
        alpha, beta, varying = self.alpha[first], self.beta[first], lower[first]
        with np.errstate(all="ignore"):  # in rows that have no such segment
            q, rate = inertia[first] / varying, beta - alpha + 1e-200
            change = (alpha / (beta * squared) - q) / (rate * q + self.kappa * alpha)
            t = np.where(at_once[first], 0, np.fmin(np.log1p(rate * change) / rate, 1))
            found = self.pressure[first] + varying * np.expm1(alpha * t)
        # A row that was cut where it reaches the limit does not pass it.
        return np.where(fast[first] & (found < self.pressure[:, -1] * (1 - 1e-6)), found, np.inf)


def first_law_density(pressure: Array, energy: Array) -> Array:
    """Return ρ at the rows of a table that has none, with ρ = ε at the first."""
    alpha, beta = np.diff(np.log(pressure)), np.diff(np.log(energy))
    growth = beta * _compression(pressure[:-1] / energy[:-1], alpha - beta, 1.0)
    return energy[0] * np.exp(np.append(0, growth.cumsum()))


def _compression(q: Array, delta: Array, t: Array | float) -> Array:
    """Return ∫ dε/(ε + P)/β up to t along a power law, on which P/ε = q exp(δ t).

    By the first law this is Δ ln ρ/β. A table's own ρ is stretched to this shape between rows.
    """
    delta = delta + 1e-200
    return t - np.log1p(q / (1 + q) * np.expm1(delta * t)) / delta


def _pick(values: Array, index: Array) -> Array:
    if len(index) == 1:
        return values[:, index[0]]
    return np.take_along_axis(values, index, axis=1)
