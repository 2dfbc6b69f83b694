"""Count the integrator's arithmetic, and time it, on one core.

    python benchmarks/arithmetic.py

Set NUMBA_CPU_NAME and NUMBA_CPU_FEATURES to compile it for a narrower processor.
"""

import timeit

import numba
import numpy as np

import study
from study.stars import _equations as eq
from study.stars import _jit, _lanes

STAGES, VARIABLES, STEPS = 6, 6, 20_000
WEIGHTS = 15 + np.count_nonzero(_lanes._FIFTH) + np.count_nonzero(_lanes._EXCESS)


class Counted:
    """A number that only counts the operations done with it."""

    __array_ufunc__ = None
    operations = 0

    def _count(self, _: object) -> "Counted":
        Counted.operations += 1
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = _count
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _count


def operations_in_a_step() -> int:
    """Count the equations and the Runge–Kutta sums. Step control is left out."""
    x, Counted.operations = Counted(), 0
    eq.structure((x,) * 8, x, x, x, eq.energy_at((x,) * 8, x, x))
    eq.response(*[x] * 6)
    return STAGES * (Counted.operations + VARIABLES) + 2 * WEIGHTS * VARIABLES


@numba.njit(**_jit._OPTIONS)
def idle_steps(lanes: np.ndarray) -> None:
    """Step lanes that hold no star, which costs the same: a step has no branches."""
    for _ in range(STEPS):
        _lanes._step(lanes, 1e-5, None)


def best(call) -> float:
    return min(timeit.repeat(call, number=1, repeat=8))


if __name__ == "__main__":
    operations = operations_in_a_step()
    print(f"{operations} operations in one step of one star")
    for real in (np.float32, np.float64):
        lanes = _lanes.empty_lanes(real)
        seconds = best(lambda lanes=lanes: idle_steps(lanes)) / STEPS / _lanes.LANES
        print(f"{real.__name__}: {seconds * 1e9:.1f} ns, {operations / seconds / 1e9:.0f} GFLOP/s")
    rows = np.random.default_rng(0).uniform(1.8, 3.8, (8192, 5))
    seconds = best(lambda: study.solve_many(rows, family="polytrope")) / len(rows)
    print(f"a whole EoS: {seconds * 1e6:.1f} µs")
