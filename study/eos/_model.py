"""A family on a low-density part: all that it takes to turn rows of parameters into EoS."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array
from study.eos import _catalogue, _low_density
from study.eos._batch import Batch
from study.eos._catalogue import DEFAULT_CRUST
from study.eos._low_density import Band
from study.eos._own_family import FamilyLike, family_of
from study.eos._segments import Segments
from study.eos._units import SATURATION
from study.eos.families import BaseFamily, Built, Frame, Parameter, Twins, frame_of
from study.eos.readers._source import Source, read_crust

FIRST_DENSITY, LAST_DENSITY, TOP_DENSITY = 1.0, 7.4, 16.0  # in ρ_sat


@dataclass(frozen=True)
class Model:
    """A family with its fiducial densities and its low-density part.

    Attributes
    ----------
    family : BaseFamily
    densities : ndarray
        The n + 1 fiducial ones. Like all densities here they are of rest mass, in km⁻².
    top : float
        The density to which the last segment continues.
    crust : Segments
        The matter that all rows share: up to the first density, or to the band.
    band : Band or None
        Matter with parameters of its own, between the crust and the family.
    """

    family: BaseFamily
    densities: Array
    top: float
    crust: Segments
    band: Band | None

    @property
    def count(self) -> int:
        return len(self.densities) - 1

    @property
    def parameters(self) -> list[Parameter]:
        """The family's, and then the low-density part's."""
        return [*self.family.parameters(self.count), *(self.band.parameters if self.band else ())]

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def own_size(self) -> int:
        """How many of the parameters are the family's."""
        return len(self.family.parameters(self.count))

    @property
    def limits(self) -> str:
        return f"{self.family.limits}; and {self.band.limits}" if self.band else self.family.limits

    @property
    def low_density_end(self) -> float:
        """The density up to which the low-density part holds."""
        if self.family.own_crust:
            return self.family.crust_end
        return self.band.end if self.band else float(self.densities[0])

    def _frame(self, band_values: Array) -> tuple[Frame, Array]:
        """Return the frame of the rows that have a low-density part, and which rows those are."""
        low, valid = Batch.of(self.crust, len(band_values)), np.ones(len(band_values), bool)
        if self.band:
            low, valid = self.band.build(band_values, self.crust)
        return Frame(low, self.densities, self.top), valid

    def plausible(self, values: Array) -> Array:
        """Tell which rows inside the parameters' ranges belong to the prior. No star is solved."""
        own, band_values = np.hsplit(values, [self.own_size])
        found = self.family.plausible(own)
        return found & self.band.plausible(band_values) if self.band else found

    def build(self, values: Array) -> Built:
        """Return the EoS of the rows that describe matter, and which rows those are."""
        own, band_values = np.hsplit(values, [self.own_size])
        frame, valid = self._frame(band_values)
        if not valid.any():
            return Built(frame.low, valid)
        batch, possible = self.family.build(own if valid.all() else own[valid], frame)
        valid[valid] = possible
        return Built(batch, valid)

    def twins(self, full: Batch) -> Twins | None:
        """Return the twins on this model's low-density part, with a band at its central values.

        There are none if no full EoS spans the densities that the family needs.
        """
        central = np.array(self.band.central if self.band else ())

        def parametrize(some: Batch) -> Twins:
            band_values = np.tile(central, (len(some), 1))
            top = float(some.top.rest_mass_density.max())
            found = self.family.parametrize(some, replace(self._frame(band_values)[0], top=top))
            return found._replace(values=np.hstack([found.values, band_values]))

        return _where_spanned(full, self.family.needs(self.densities), parametrize)

    def in_order(self, given: Mapping[str, Any]) -> list[Any]:
        """Return values that are given by name in the order of the parameters."""
        _checks.keys("parameter", given, self.names)
        if missing := [name for name in self.names if name not in given]:
            raise StudyError(f"{', '.join(missing)} is missing. Give {', '.join(self.names)}.")
        return [given[name] for name in self.names]


def twins_of(full: Batch, family: BaseFamily, densities: Array) -> Twins | None:
    """Return the twins on each full EoS's own low-density part, for densities in km⁻².

    There are none if no full EoS spans the densities that the family needs.
    """
    if family.own_densities:
        densities = np.array(family.own_densities) * SATURATION
    return _where_spanned(
        full,
        family.needs(densities),
        lambda some: family.parametrize(some, frame_of(some, densities)),
    )


def _where_spanned(
    full: Batch, needed: tuple[float, float], parametrize: Callable[[Batch], Twins]
) -> Twins | None:
    """Parametrize the rows that span a range of density, and end each twin where its EoS ends."""
    spans = full.covers(*needed)
    if not spans.any():
        return None
    some = full if spans.all() else full.take(spans)
    batch, found, found_values = parametrize(some)
    tops = some.top.rest_mass_density
    if found.any() and tops.min() < tops.max() * (1 - 1e-9):
        batch = Batch(batch.crust, batch.core.below(tops[found]))
    valid, values = spans.copy(), np.full((len(full), found_values.shape[1]), np.nan)
    valid[spans], values[spans] = found, found_values
    return Twins(batch, valid, values)


def model(
    family: BaseFamily,
    count: int,
    low_density: Source | Segments | None = None,
    densities: Sequence[float] | None = None,
    top: float = TOP_DENSITY,
) -> Model:
    """Return a family with n = `count`. Densities are in ρ_sat; by default they are the paper's."""
    if family.own_crust and low_density is not None:
        raise StudyError(f"the family {family.name} has its own crust. Leave low_density out.")
    band = _low_density.named(low_density)
    if family.own_densities:
        edges = _own_edges(family, band, densities) * SATURATION
    else:
        edges = _edges(count, band, densities) * SATURATION
    lowest_top = max(family.needs(edges)[1] * (1 - 1e-9), 1.001 * band.end if band else 0)
    top = _checks.number("top", top, lowest_top / SATURATION, 1000)
    under = DEFAULT_CRUST if band or low_density is None else low_density
    crust = low_part(under, band.start if band else edges[0])
    found = Model(family, edges, top * SATURATION, crust, band)
    if band and len(set(found.names)) < len(found.names):
        taken = ", ".join(parameter.name for parameter in band.parameters)
        raise StudyError(f"{band.title} has the parameters {taken}. Give your own other names.")
    return found


def _edges(count: int, band: Band | None, densities: Sequence[float] | None) -> Array:
    """Return the fiducial densities in ρ_sat, which start where a band ends."""
    first = band.end / SATURATION if band else FIRST_DENSITY
    if densities is None:
        return first * (LAST_DENSITY / first) ** (np.arange(count + 1) / count)
    edges = np.array(_checks.densities(densities))
    if len(edges) != count + 1:
        raise StudyError(f"there are {len(edges)} densities for n = {count}. Give {count + 1}.")
    if band:
        if abs(edges[0] - first) > 0.015 or edges[1] <= first:
            raise StudyError(f"{band.title} ends at {first:.4f} ρ_sat. Start the densities there.")
        edges[0] = first
    return edges


def _own_edges(family: BaseFamily, band: Band | None, densities: Sequence[float] | None) -> Array:
    """Return the densities that a family fixes, in ρ_sat, if nothing contradicts them."""
    edges = np.array(family.own_densities)
    if densities is not None:
        given = _checks.densities(densities)
        if len(given) != len(edges) or not np.allclose(given, edges, rtol=1e-4):
            raise StudyError(
                f"the family {family.name} has its own {len(edges)} densities, from {edges[0]:g} "
                f"to {edges[-1]:g} ρ_sat. Leave densities out."
            )
    if band and not family.coverable:
        raise StudyError(
            f"{band.title} ends at {band.end / SATURATION:.4f} ρ_sat, and the densities of the "
            f"family {family.name} start at {edges[0]:g}. Choose a family whose densities can "
            "move, such as fitted_polytrope, or another low_density."
        )
    return edges


def model_for(given: FamilyLike, size: int, low_density: Any = None, **placing: Any) -> Model:
    """Return the model that has `size` parameters."""
    family, band = family_of(given), _low_density.named(low_density)
    own = size - len(band.parameters) if band else size
    count = min(max(family.count_for(own), 1), _checks.MOST_SEGMENTS)
    found = model(family, count, low_density, **placing)
    if len(found.names) != size:
        other = "" if family.fixed_count else ", or their like for another n"
        raise StudyError(
            f"there are {size} parameters to an EoS, which {family.name} cannot have. Give "
            f"{', '.join(found.names)}{other}."
        )
    return found


def low_part(source: Source | Segments, density: float) -> Segments:
    """Return an EoS from its surface up to a rest-mass density."""
    if isinstance(source, str) and _catalogue.has(source) and not os.path.isfile(source):
        return _catalogued(source, density)
    return _low_part(source, density)


def _low_part(source: Source | Segments, density: float) -> Segments:
    segments: Segments | None
    if isinstance(source, Segments):
        name, segments = "the low-density EoS", source
    else:
        if not isinstance(source, str | os.PathLike):
            raise StudyError(f"{type(source).__name__} is no EoS. Give a name, a path or an Eos.")
        table = read_crust(source, joined=True)
        name, segments = os.fspath(source), table.segments if table else None
    if segments is None or not Batch.of(segments).covers(density / 2, density)[0]:
        raise StudyError(
            f"{name} does not reach from a crust to {density / SATURATION:.3g} ρ_sat. Choose "
            "another, such as SLy."
        )
    return segments.below(density)


_catalogued = lru_cache(maxsize=64)(_low_part)
