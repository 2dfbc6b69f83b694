"""The rows of a table, as they stand in its file."""

from typing import NamedTuple

import numpy as np

from study._types import Array
from study.eos._units import G_PER_CM3


class Rows(NamedTuple):
    """Columns in km⁻², in order of rising density, and each row's line in its file."""

    pressure: Array
    energy_density: Array
    rest_mass_density: Array | None
    line: Array
    finished: bool = False  # its format is a solver's input, which that solver uses as it stands

    def take(self, index: Array | slice) -> "Rows":
        density = None if self.rest_mass_density is None else self.rest_mass_density[index]
        pressure, energy = self.pressure[index], self.energy_density[index]
        return Rows(pressure, energy, density, self.line[index], self.finished)


def in_cgs(density: float) -> str:
    return f"{density / G_PER_CM3:.3g} g/cm³"


def name_lines(numbers: Array) -> str:
    shown = ", ".join(map(str, numbers[:8]))
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"line{'s' if len(numbers) > 1 else ''} {shown}{more}"


def enthalpy_steps(pressure: Array, energy: Array) -> Array:
    """Return ∫ dP/ε along the power law from each row to the next.

    Where P ≪ ε this is the step in pseudo-enthalpy h. A layer near the surface of a star is
    Δh R (R − 2M)/M thick.
    """
    share = pressure / energy
    growth = np.diff(np.log(share)) + 1e-200
    return share[:-1] * np.diff(np.log(pressure)) * np.expm1(growth) / growth
