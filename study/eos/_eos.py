"""One equation of state, as users hold it."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from study._errors import StudyError, StudyWarning
from study._output import writing
from study._types import Array
from study.eos import _table
from study.eos._batch import Batch
from study.eos._catalogue import DEFAULT_CRUST
from study.eos._polytropes import from_vacuum
from study.eos._segments import State
from study.eos._units import DYN_PER_CM2, G_PER_CM3, MEV_PER_FM3, PER_M2
from study.eos.readers._source import Source, read_crust, read_table

_UNITS = {"cgs": (DYN_PER_CM2, G_PER_CM3), "nuclear": (MEV_PER_FM3, MEV_PER_FM3)}


def unit_pair(units: str) -> tuple[float, float]:
    """Return the units of pressure and of density in which arrays are given."""
    if units not in _UNITS:
        raise StudyError(f"units is {units!r}. Give 'cgs' (dyn/cm², g/cm³) or 'nuclear' (MeV/fm³).")
    return _UNITS[units]


def as_floats(name: str, values: ArrayLike) -> Array:
    try:
        return np.array(values, float)
    except (TypeError, ValueError):
        raise StudyError(f"{name} is not an array of numbers. Give one.") from None


class Eos:
    """An equation of state. Make one with `load`, `from_table` or `piecewise_polytrope`.

    Attributes
    ----------
    name : str
    reading : str
        One line on how it was read.
    notes : tuple of str
        What was mended or joined, and what is amiss. Each is also given as a `StudyWarning`.
    """

    def __init__(
        self, name: str, batch: Batch, reading: str = "", notes: Sequence[str] = ()
    ) -> None:
        self.name, self.reading, self.notes = name, reading, tuple(notes)
        self._batch = batch
        self._fiducial = np.empty(0)  # of a parametrization, for its figure

    def __repr__(self) -> str:
        return f"<Eos {self.name}{': ' if self.reading else ''}{self.reading}>"

    @classmethod
    def _of(cls, table: _table.Table) -> "Eos":
        for note in table.notes:
            warnings.warn(f"{table.name}: {note}", StudyWarning, stacklevel=3)
        return cls(table.name, Batch.of(table.segments), table.reading, table.notes)

    @classmethod
    def load(
        cls,
        source: Source,
        *,
        crust: Source = DEFAULT_CRUST,
        columns: str | None = None,
        units: str | None = None,
    ) -> "Eos":
        """Read a catalogue EoS, by its name in any letter case, or a file.

        Parameters
        ----------
        source : str or path
        crust : str or path
            The EoS whose crust is joined to a table that has none, or "none".
        columns, units : str, optional
            As `--columns` and `--units`, for a file that does not decide them itself.
        """
        return cls._of(read_table(source, crust, columns, units))

    @classmethod
    def from_table(
        cls,
        pressure: ArrayLike,
        energy_density: ArrayLike,
        *,
        units: str = "cgs",
        crust: Source = DEFAULT_CRUST,
    ) -> "Eos":
        """Take rows in order of rising density, treated as those of a file are.

        Parameters
        ----------
        pressure, energy_density : array_like
            In dyn/cm² and g/cm³, or with `units="nuclear"` both in MeV/fm³.
        crust : str or path
            As for `load`.
        """
        p, e = as_floats("pressure", pressure), as_floats("energy_density", energy_density)
        if p.ndim != 1 or p.shape != e.shape or not np.isfinite([p, e]).all():
            raise StudyError(
                "pressure and energy_density differ in length, or are not finite. Give two equal "
                "columns."
            )
        pressure_unit, density_unit = unit_pair(units)
        rows = _table.Rows(p * pressure_unit, e * density_unit, None, np.arange(1, len(p) + 1))
        return cls._of(_table.build("table", rows, read_crust(crust)))

    @classmethod
    def piecewise_polytrope(
        cls,
        k: float,
        gammas: Sequence[float],
        densities: Sequence[float] = (),
        *,
        top: float = 1e16,
    ) -> "Eos":
        """Return P = k ρ^Γ₀ from ρ = 0, where ε → ρc², and then further polytropes, P continuous.

        Parameters
        ----------
        k : float
            In cgs: P is in dyn/cm² for ρ in g/cm³.
        gammas : sequence of float
            The first is above 1, and none is negative.
        densities : sequence of float
            Where each Γ after the first takes over, in g/cm³.
        top : float
            The rest-mass density at which the EoS ends, in g/cm³.
        """
        indices, edges = (
            as_floats("gammas", gammas),
            np.append(as_floats("densities", densities), top),
        )
        if (
            indices.shape != edges.shape
            or not (np.diff(edges, prepend=0) > 0).all()
            or not top < 1e19
        ):
            raise StudyError(
                "give one density fewer than gammas, rising, and all below top < 1e19."
            )
        if not (0 < k < np.inf and indices[0] > 1 and (indices >= 0).all() and indices.max() <= 20):
            raise StudyError("give k > 0, a first gamma above 1, and all gammas from 0 to 20.")
        constant = k * DYN_PER_CM2 / G_PER_CM3 ** indices[0]
        return cls(
            "piecewise polytrope",
            Batch.of(from_vacuum(constant, list(indices), list(edges * G_PER_CM3))),
        )

    def _sampled(self) -> State:
        """Return every edge, and points between them no more than 2% apart in P or ε."""
        parts = [self._batch.surface]
        for row in (self._batch.crust, self._batch.core):
            spans = np.maximum(row.beta[0], np.diff(np.log(row.pressure[0])))
            counts = np.ceil(spans / 0.02).astype(int)
            segment = np.repeat(np.arange(row.count), counts)
            first = counts.cumsum() - counts
            t = (np.arange(segment.size) + 1 - first[segment]) / counts[segment]
            parts.append(State(*(values[0] for values in row.inside(segment[None], t[None]))))
        return State(*(np.concatenate(values) for values in zip(*parts, strict=True)))

    def table(self) -> dict[str, Array]:
        """Return `rest_mass_density` and `energy_density` in g/cm³, and `pressure` in dyn/cm²."""
        units = (G_PER_CM3, DYN_PER_CM2, G_PER_CM3)
        return {
            name: v / unit
            for name, v, unit in zip(State._fields, self._sampled(), units, strict=True)
        }

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the two columns that LALSimulation loads: P and ε in m⁻².

        LALSimulation needs both to rise strictly, so a plateau gains a part in 10⁹ per row.
        """
        logs = np.log(np.column_stack(self._sampled()[1:]) / PER_M2)
        tilt = 1e-9 * np.arange(len(logs))[:, None]
        columns = np.exp(np.maximum.accumulate(logs - tilt, axis=0) + tilt)
        with writing(path):
            np.savetxt(Path(path), columns, fmt="%.16e", delimiter="\t")


def as_eos(eos: Eos | Source) -> Eos:
    if not isinstance(eos, Eos | str | os.PathLike):
        raise StudyError(
            f"{type(eos).__name__} is no EoS. Give a catalogue name, a path or an Eos."
        )
    return eos if isinstance(eos, Eos) else Eos.load(eos)
