"""Steps of constant c_s², whose prior is a Gaussian process with phase transitions.

The idea is that of Landry & Essick (2019). The numbers are our own, and were fixed before the
prior met any ensemble that it is tested on.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from study._types import Array
from study.eos._batch import Batch
from study.eos._segments import Segments
from study.eos._units import SATURATION
from study.eos.families import BaseFamily, Frame, OwnPrior, Parameter, numbered, sampled

STEPS = 35
EDGES = 0.5 * 2 ** (np.arange(STEPS + 1) / 7)  # in ρ_sat
_MIDDLES = (np.arange(STEPS) + 0.5) * np.log(2) / 7  # u = ln(ρ / 0.5 ρ_sat)
_LENGTHS = (0.1, 0.2, 0.4, 0.8)  # of correlation, in ln ρ
_TRANSITION_CHANCE = 0.3
_SHAPE = (
    "first_level",  # a: the mean logit of c_s² at 0.5 ρ_sat
    "last_level",  # b: the mean logit from the knee up
    "knee_density",
    "spread",  # σ
    "correlation_length",  # ℓ
    "transition",  # there is one if this is under its chance
    "transition_density",
    "transition_width",
)


@cache
def _factors() -> list[Array]:
    """Return the process's Cholesky factor for each ℓ, with its spread narrowed at low density."""
    apart = _MIDDLES - _MIDDLES[:, None]
    narrowing = 0.35 + 0.65 * np.minimum(_MIDDLES / np.log(3), 1)
    covariances = (np.exp(-0.5 * (apart / ell) ** 2) + 1e-9 * np.eye(STEPS) for ell in _LENGTHS)
    return [narrowing[:, None] * np.linalg.cholesky(matrix) for matrix in covariances]


def _transform(unit: Array) -> Array:
    """Return c_s² in each step (rows, 35), for uniform numbers (rows, 43)."""
    unit = np.clip(unit, 1e-16, 1 - 1e-16)  # so that the normal numbers are finite
    first, last, knee, spread, length, chance, onset, width = unit.T[: len(_SHAPE), :, None]

    logit = ndtri(unit[:, len(_SHAPE) :])
    which = (length[:, 0] * len(_LENGTHS)).astype(int)
    for index, factor in enumerate(_factors()):
        rows = which == index
        logit[rows] = logit[rows] @ factor.T
    logit *= 0.5 + 2 * spread

    first, last = -4.25 + 0.5 * ndtri(first), 0.2 + 0.6 * last
    last = np.log(last / (1 - last))
    knee = np.log((2 + 4 * knee) / EDGES[0])
    logit += first + (last - first) * np.minimum(_MIDDLES / knee, 1)
    squared = 1 / (1 + np.exp(-logit))

    onset = np.log(8) * onset - np.log(EDGES[0])
    inside = (onset < _MIDDLES) & (onset + 0.1 + 0.7 * width > _MIDDLES)
    squared[inside & (chance < _TRANSITION_CHANCE)] = 0
    return squared


PRIOR = OwnPrior((*_SHAPE, *(f"process_{i}" for i in range(1, STEPS + 1))), _transform)


def _uncovered(frame: Frame) -> tuple[int, Array]:
    """Return the first step that the low-density part does not cover, and the edges from there."""
    start = frame.low.top.rest_mass_density[0]
    first = int(np.searchsorted(EDGES[1:-1] * SATURATION, start * (1 + 1e-9)))
    return first, np.append(start, EDGES[first + 1 :] * SATURATION)


def _reaching(rise: Array, width: float) -> Array:
    """Return the c_s² in [0, 1] that comes nearest to a rise ΔP/(ε + P) over a width in ln ρ."""
    # The rise is c_s² (exp((1 + c_s²) width) − 1)/(1 + c_s²). The factor after c_s² changes by 5%
    # over all of [0, 1], so each round gains over a digit.
    squared = np.zeros(len(rise))
    for _ in range(10):
        squared = np.minimum(
            np.maximum(rise, 0) * (1 + squared) / np.expm1((1 + squared) * width), 1
        )
    return squared


class Agnostic(BaseFamily):
    name, title = "agnostic", "Steps in the speed of sound, matched"
    join = "own EoS below 0.5 ρ_sat; P and ε continuous"
    limits = "each c_s² must be from 0 to 1"
    placed, fixed_count = False, STEPS
    own_densities, coverable = tuple(EDGES.tolist()), True
    own_prior = PRIOR

    def parameters(self, count: int) -> list[Parameter]:
        return numbered("cs2_", STEPS, "c2", 0.0, 1.0)

    def needs(self, densities: Array) -> tuple[float, float]:
        return EDGES[0] * SATURATION, EDGES[1] * SATURATION

    def possible(self, values: Array, frame: Frame) -> Array:
        return (values.min(axis=1) >= 0) & (values.max(axis=1) <= 1)

    def matter(self, values: Array, frame: Frame) -> Batch:
        first, edges = _uncovered(frame)
        count = 1 + np.searchsorted(edges[1:-1], frame.top * (1 - 1e-9))
        edges, squared = np.append(edges[:count], frame.top), values[:, first : first + count]
        return frame.low.then(Segments.from_sound_speeds(edges, squared, frame.low.top))

    def fit(self, full: Batch, frame: Frame) -> Array:
        """Match the pressure at each step's upper edge in turn, as nearly as c_s ≤ c allows."""
        first, edges = _uncovered(frame)
        wanted = sampled(full, edges[1:])
        known = edges[1:] <= full.top.rest_mass_density[:, None] * (1 + 1e-9)
        _, pressure, energy = frame.low.top
        enthalpy, squared = energy + pressure, np.full(len(full), np.nan)
        values = np.empty((len(full), STEPS))
        for step, width in enumerate(np.diff(np.log(edges))):
            # What rounding leaves of a plateau's rise is no rise: c_s² = 0 marks a transition.
            rise = wanted[:, step] - pressure
            rise = np.where(rise > 1e-11 * pressure, rise / enthalpy, 0)
            squared = np.where(known[:, step], _reaching(rise, width), squared)
            gain = enthalpy * np.expm1((1 + squared) * width)
            pressure, enthalpy = pressure + gain * squared / (1 + squared), enthalpy + gain
            values[:, first + step] = squared
        values[:, :first] = values[:, [first]]  # covered steps have no effect
        return values


FAMILY = Agnostic()
