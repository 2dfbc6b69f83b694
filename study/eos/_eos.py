"""One equation of state, as users hold it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from study import _checks
from study._errors import StudyError, warn
from study._output import writing
from study._types import Array
from study.eos import _table
from study.eos._batch import Batch
from study.eos._catalogue import DEFAULT_CRUST
from study.eos._crust import short_crust
from study.eos._export import lal_columns
from study.eos._model import TOP_DENSITY, model_for
from study.eos._own_family import FamilyLike
from study.eos._plausible import impossible, is_typical
from study.eos._polytropes import from_vacuum
from study.eos._segments import Segments, State
from study.eos._units import DYN_PER_CM2, G_PER_CM3, MEV_PER_FM3, SATURATION
from study.eos.readers._source import Source, read_crust, read_table

_UNLIKE = "its pressures are unlike those of any neutron-star matter. Check the units."
_MOST_SHOWN = 12  # parameters in one line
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
    """An equation of state. Make one with `load`, `from_table`, `from_parameters` or
    `piecewise_polytrope`.

    Attributes
    ----------
    name : str
    reading : str
        One line on how it was read.
    notes : tuple of str
        What was mended or joined, and what is amiss. Each is also given as a `StudyWarning`.
    parameters : dict
        Of a member of a family, its parameters by name; else empty.
    """

    def __init__(
        self,
        name: str,
        batch: Batch,
        reading: str = "",
        notes: Sequence[str] = (),
        *,
        parameters: Mapping[str, float] | None = None,
        fiducial: ArrayLike = (),
    ) -> None:
        self.name, self.reading, self.notes = name, reading, tuple(notes)
        self._batch = batch
        self._fiducial = np.array(fiducial, float)  # of a parametrization, for its figure
        self.parameters = dict(parameters or {})

    def __repr__(self) -> str:
        return f"<Eos {self.name}{': ' if self.reading else ''}{self.reading}>"

    @classmethod
    def _of(cls, table: _table.Table) -> "Eos":
        warn(f"{table.name}: {note}" for note in table.notes)
        return cls(table.name, Batch.of(table.segments), table.reading, table.notes)

    @classmethod
    def load(
        cls,
        source: Source,
        *,
        crust: "Source | Eos" = DEFAULT_CRUST,
        columns: str | None = None,
        units: str | None = None,
        self_bound: bool = False,
        table: str | None = None,
    ) -> "Eos":
        """Read a catalogue EoS, by its name in any letter case, or a file.

        Parameters
        ----------
        source : str or path
        crust : str, path or Eos
            The EoS whose crust is joined to a table that has none, or "none".
        columns, units : str, optional
            As `--columns` and `--units`, for a file that does not decide them itself.
        self_bound : bool
            The matter has a bare surface at P = 0, to which the table's first rows lead.
        table : str, optional
            Which table to read, of a file that holds several: its name, or its number from 1.
        """
        return cls._of(read_table(source, _source(crust), columns, units, self_bound, table))

    @classmethod
    def from_table(
        cls,
        pressure: ArrayLike,
        energy_density: ArrayLike,
        *,
        units: str = "cgs",
        crust: "Source | Eos" = DEFAULT_CRUST,
        self_bound: bool = False,
    ) -> "Eos":
        """Take rows in order of rising density, treated as those of a file are.

        Parameters
        ----------
        pressure, energy_density : array_like
            In dyn/cm² and g/cm³, or with `units="nuclear"` both in MeV/fm³.
        crust, self_bound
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
        notes = _checked_arrays(p, e, units)
        table = _table.build("table", rows, read_crust(_source(crust)), self_bound)
        return cls._of(replace(table, notes=(*notes, *table.notes, *short_crust(table.segments))))

    @classmethod
    def from_parameters(
        cls,
        family: FamilyLike,
        parameters: Sequence[float] | Mapping[str, float],
        *,
        low_density: "Source | Eos | None" = None,
        densities: Sequence[float] | None = None,
        top: float = TOP_DENSITY,
    ) -> "Eos":
        """Return a member of a family.

        Parameters
        ----------
        family : str or Family
        parameters : sequence of float, or mapping
            In the family's order, or by name. Their number gives n.
        low_density : str, path or Eos, optional
            The EoS below the first density: SLy unless the family has its own. "chiral" is a band,
            and adds a last parameter of that name.
        densities : sequence of float, optional
            The n + 1 fiducial densities, in ρ_sat. By default the paper's.
        top : float
            The density, in ρ_sat, to which the last segment continues.
        """
        by_name = isinstance(parameters, Mapping)
        given = parameters if by_name else _checks.listed("parameters", parameters)
        model = model_for(family, len(given), low_source(low_density), densities=densities, top=top)
        ordered = model.in_order(given) if isinstance(given, Mapping) else given
        values = {
            name: _checks.number(name, value, -1e300, 1e300)
            for name, value in zip(model.names, ordered, strict=True)
        }
        batch, valid = model.build(np.array([list(values.values())]))
        shown = _abbreviated(values)
        if not valid[0]:
            raise StudyError(f"{shown} is no matter: in {model.family.name}, {model.limits}.")
        fiducial = model.densities if model.family.placed else ()
        return cls(model.family.name, batch, shown, parameters=values, fiducial=fiducial)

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
        if edges[-1] < 1e6 or (len(edges) > 1 and edges[-2] < 1e3):
            raise StudyError(
                f"densities and top are in g/cm³, and {edges.min():g} is far below any star's. "
                "Multiply a density in ρ_sat by 2.7e14."
            )
        log_p = np.log10(k) + indices @ np.diff(np.log10(edges), prepend=0)
        if not 20 < log_p < 60:
            raise StudyError(
                f"the pressure at top is 1e{log_p:.0f} dyn/cm², and neutron stars have about 1e35. "
                "Give k in cgs: one for P/c² is to be multiplied by 8.98755e20."
            )
        constant = k * DYN_PER_CM2 / G_PER_CM3 ** indices[0]
        batch = Batch.of(from_vacuum(constant, list(indices), list(edges * G_PER_CM3)))
        notes = [] if is_typical(*batch.crust.edges.first_row()[1:]) else [_UNLIKE]
        if np.isfinite(end := batch.crust.faster_from(1 + 1e-9)[0]):
            density = batch.at_pressure(np.array([[end]])).rest_mass_density[0, 0] / SATURATION
            notes.append(f"it turns acausal (c_s > c) at {density:.2f} ρ_sat.")
        return cls._of(_table.Table("piecewise polytrope", batch.crust, notes=tuple(notes)))

    def _sampled(self) -> tuple[State, Array]:
        """Return every edge, and points between no more than 2% apart in P or ε, with c_s²."""
        parts, speeds = [self._batch.surface], []
        for row in (self._batch.crust, self._batch.core):
            spans = np.maximum(row.beta[0], np.diff(np.log(row.pressure[0])))
            counts = np.ceil(spans / 0.02).astype(int)
            segment = np.repeat(np.arange(row.count), counts)
            first = counts.cumsum() - counts
            t = (np.arange(segment.size) + 1 - first[segment]) / counts[segment]
            state = row.inside(segment[None], t[None])
            parts.append(state.first_row())
            speeds.append(row.sound_speed_squared(state, segment[None])[0])
        whole = State(*(np.concatenate(values) for values in zip(*parts, strict=True)))
        first = State(*(np.reshape(value, (1, 1)) for value in self._batch.surface))
        outermost = self._batch.crust.sound_speed_squared(first, np.zeros((1, 1), int))[0]
        return whole, np.concatenate([outermost, *speeds])

    def table(self) -> dict[str, Array]:
        """Return `rest_mass_density` and `energy_density` in g/cm³, and `pressure` in dyn/cm².

        Also `sound_speed_squared`, in c², and `adiabatic_index` Γ = c_s² (ε + P)/P. At a corner
        of the EoS they are those just below it.
        """
        (density, pressure, energy), squared = self._sampled()
        return {
            "rest_mass_density": density / G_PER_CM3,
            "pressure": pressure / DYN_PER_CM2,
            "energy_density": energy / G_PER_CM3,
            "sound_speed_squared": squared,
            "adiabatic_index": squared * (energy + pressure) / pressure,
        }

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the two columns that LALSimulation loads: P and ε in m⁻².

        A bare surface gets a thin skin, without which LALSimulation's Λ is wrong. A phase
        transition is two rows at one pressure, with a warning that this needs lalsuite 8.
        """
        columns, notes = lal_columns(*self._sampled()[0][1:])
        warn(f"{os.fspath(path)}: {note}" for note in notes)
        with writing(path) as draft:
            np.savetxt(draft, columns, fmt="%.16e", delimiter="\t")


def _abbreviated(parameters: Mapping[str, float]) -> str:
    shown = [f"{name} = {value:g}" for name, value in parameters.items()]
    if len(shown) > _MOST_SHOWN:
        return f"{', '.join(shown[:8])}, …, {', '.join(shown[-2:])} ({len(shown)} parameters)"
    return ", ".join(shown)


def _checked_arrays(pressure: Array, energy: Array, units: str) -> list[str]:
    """Refuse arrays that cannot be matter, with the slip that would explain them."""
    p_unit, e_unit = unit_pair(units)
    held = np.maximum.accumulate([pressure, energy], axis=1)
    if not (fault := impossible(held[0] * p_unit, held[1] * e_unit)):
        return [] if is_typical(held[0] * p_unit, held[1] * e_unit) else [_UNLIKE]
    other = "nuclear" if units == "cgs" else "cgs"
    slips = {
        "The arguments seem swapped: give the pressure first.": held[::-1].T * (p_unit, e_unit),
        f"They seem to be in other units: give units={other!r}.": held.T * unit_pair(other),
        "ε seems to be in erg/cm³: divide it by c², for g/cm³.": held.T * DYN_PER_CM2,
        "P seems to be in g/cm³: multiply it by c², for dyn/cm².": held.T * G_PER_CM3,
    }
    cures = [cure for cure, rows in slips.items() if not impossible(*rows.T)]
    cure = cures[0] if cures else "Check the units, and that the rows rise in density."
    raise StudyError(f"with units={units!r} this is no dense matter: {fault}. {cure}")


def batch_of(eos: Eos) -> Batch:
    return eos._batch


def fiducial_of(eos: Eos) -> Array:
    """Return a parametrization's fiducial densities, in km⁻²; none for another EoS."""
    return eos._fiducial


def low_source(source: "Source | Eos | None") -> Source | Segments | None:
    """Return what may serve as a low-density part, with an `Eos` as one row of segments."""
    if not isinstance(source, Eos):
        return source
    batch = batch_of(source)
    return Segments.from_table(source._sampled()[0]) if batch.core.count else batch.crust


def _source(crust: "Source | Eos") -> "Source | _table.Table":
    segments = low_source(crust) if isinstance(crust, Eos) else None
    if isinstance(crust, Eos) and isinstance(segments, Segments):
        return _table.Table(crust.name, segments)
    return cast(Source, crust)


def as_eos(eos: Eos | Source) -> Eos:
    if not isinstance(eos, Eos | str | os.PathLike):
        raise StudyError(
            f"{type(eos).__name__} is no EoS. Give a catalogue name, a path or an Eos."
        )
    return eos if isinstance(eos, Eos) else Eos.load(eos)
