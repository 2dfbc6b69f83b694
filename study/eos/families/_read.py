"""Read et al. (2009): ln P at 10^14.7 g/cm³ and three Γ, on a fixed fit to SLy's crust.

The definition and the crust's constants are those of LALSimulation, except that Γ may be as low
as 0. The fit to ln P starts at half of the first fiducial density, as this family does not keep
the full EoS below it.
"""

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.eos._fitting import POINTS, Misfit, least_squares
from study.eos._polytropes import from_vacuum, on_top_of
from study.eos._units import DYN_PER_CM2, G_PER_CM3
from study.eos.families import BaseFamily, Frame, Parameter, sampled

_CRUST_INDICES = (1.58424999, 1.28732904, 0.62223344, 1.35692395)
_CRUST_EDGES = np.array([2.44033979e7, 3.78358138e11, 2.62780487e12]) * G_PER_CM3
_CRUST_CONSTANT = 6.11252036792443e12 * DYN_PER_CM2 / G_PER_CM3 ** _CRUST_INDICES[0]
DIVIDES = np.array([10**14.7, 1e15]) * G_PER_CM3
CRUST = from_vacuum(_CRUST_CONSTANT, _CRUST_INDICES, [*_CRUST_EDGES, DIVIDES[0]])
# If the first polytrope misses the crust's last piece, one more is put between these densities.
_BRIDGE = np.log(np.array([5e12, 1e13]) * G_PER_CM3 / DIVIDES[0])
_FOOT, _SECOND = np.log(np.array([_CRUST_EDGES[-1], DIVIDES[1]]) / DIVIDES[0])


def _crust_line(x: Array | float) -> Array:
    """Return ln P on the crust's last piece, at x = ln(ρ/10^14.7 g/cm³)."""
    return np.log(CRUST.pressure[0, -1]) + _CRUST_INDICES[-1] * x


def _build(parameters: Array, top: float) -> Batch:
    """Return the EoS of rows (ln P₁, Γ₁, Γ₂, Γ₃), with P₁ in km⁻² and not under the crust."""
    log_p, first, second, third = parameters.T
    with np.errstate(divide="ignore", invalid="ignore"):
        meeting = (_crust_line(0.0) - log_p) / (first - _CRUST_INDICES[-1])
    meets = (meeting > _FOOT) & (meeting <= 0)
    leaves, joins = np.where(meets, meeting, _BRIDGE[:, None])
    zero = np.zeros_like(log_p)
    last = max(np.log(top / DIVIDES[0]), _SECOND + 1e-3)
    beyond = min(last, _SECOND + 0.5)
    # As much of the crust as all rows follow is shared, so that it is crossed in blocks.
    shared = _FOOT + np.floor(4 * (leaves.min(initial=0) - _FOOT)) / 4
    x = np.column_stack([zero + shared, leaves, joins, zero, zero + _SECOND, zero + beyond])
    upper = log_p + second * _SECOND
    logs = [zero + _crust_line(shared), _crust_line(leaves), log_p + first * joins, log_p, upper]
    pressure = np.exp(np.column_stack([*logs, upper + third * (beyond - _SECOND)]))
    low = Batch.of(CRUST.below(DIVIDES[0] * np.exp(shared)), len(log_p))
    return on_top_of(low, DIVIDES[0] * np.exp(x), np.maximum.accumulate(pressure, axis=1), top)


def _natural(values: Array) -> Array:
    """Return the rows with ln P₁ in km⁻², for log₁₀ P₁ in dyn/cm²."""
    return np.column_stack([values[:, 0] * np.log(10) + np.log(DYN_PER_CM2), values[:, 1:]])


class Read(BaseFamily):
    name, title = "read", "Read et al., fitted"
    join = "a fixed fit to SLy's crust, up to where the first polytrope meets it"
    limits = "log10_p1 must be from 33.51 to 37, in dyn/cm², and each gamma from 0 to 20"
    placed, own_crust, fixed_count = False, True, 4
    crust_end = _CRUST_EDGES[-1]

    def parameters(self, count: int) -> list[Parameter]:
        # The ranges of Carney, Wade & Irwin (2018).
        return [
            Parameter("log10_p1", "log10 dyn cm-2", 33.6, 35.4),
            Parameter("gamma_1", "1", 2.0, 4.5),
            Parameter("gamma_2", "1", 1.1, 4.5),
            Parameter("gamma_3", "1", 1.1, 4.5),
        ]

    def possible(self, values: Array, frame: Frame) -> Array:
        gammas = values[:, 1:]
        above_crust = _natural(values)[:, 0] > _crust_line(0.0)
        return above_crust & (values[:, 0] <= 37) & ((gammas >= 0) & (gammas <= 20)).all(axis=1)

    def matter(self, values: Array, frame: Frame) -> Batch:
        return _build(_natural(values), frame.top)

    def fit(self, full: Batch, frame: Frame) -> Array:
        points = np.geomspace(frame.densities[0] / 2, frame.densities[-1], POINTS)
        x, wanted = np.log(points / DIVIDES[0]), np.log(sampled(full, points))
        design = np.column_stack(
            [np.ones(POINTS), x.clip(None, 0), x.clip(0, _SECOND), (x - _SECOND).clip(0)]
        )

        def model(parameters: Array, rows: Array) -> Misfit:
            line = parameters @ design.T
            on_crust = (x < 0) & (line < _crust_line(x))
            residual = np.where(on_crust, _crust_line(x), line) - wanted[rows]
            return Misfit(residual, design * ~on_crust[..., None])

        start = wanted @ np.linalg.pinv(design).T
        lowest = np.append(_crust_line(0.0) + 1e-6, np.zeros(3))
        values = least_squares(model, start, lowest, 20.0)
        values[:, 0] = (values[:, 0] - np.log(DYN_PER_CM2)) / np.log(10)
        return values


FAMILY = Read()
