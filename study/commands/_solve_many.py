"""Many EoS at once, with no cluster and no store."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError
from study._types import Array
from study.eos import _catalogue
from study.eos._batch import Batch
from study.eos._catalogue import DEFAULT_CRUST
from study.eos._eos import Eos, as_eos, as_floats, batch_of, low_source, unit_pair
from study.eos._model import LAST_DENSITY, TOP_DENSITY, low_part, model_for
from study.eos._own_family import FamilyLike
from study.eos._polytropes import Bridge, on_crust
from study.eos._units import SATURATION
from study.eos.readers._source import Source
from study.stars import _causality, _engine
from study.stars._observables import DEFAULT_MASSES, OBSERVABLES, Observables, group_size
from study.stars._status import Status
from study.studies._variables import FULL, INDEXES

_MOST_VALUES = 2**27  # EoS × masses: 4 GiB of results
Build = Callable[[Array], tuple[Batch, Array]]


def solve_many(
    pressures: Any,
    densities: Sequence[float] | None = None,
    *,
    family: FamilyLike | None = None,
    low_density: Source | Eos | None = None,
    units: str = "cgs",
    crust: Source | Eos = DEFAULT_CRUST,
    top: float = TOP_DENSITY,
    masses: Sequence[float] = DEFAULT_MASSES,
    engine: str = "compiled",
    rtol: float = _engine.DEFAULT_RTOL,
    causality: str = "none",
    max_sound_speed: float = 1.0,
) -> xr.Dataset:
    """Solve rows of a family's parameters, rows of pressures, or a list of EoS.

    A row that describes no matter gets NaN and the status `no_valid_eos`.

    Parameters
    ----------
    pressures : array_like, mapping, or list of Eos
        With `family`: its parameters, as (eos, parameters) or as columns by name. Without: the
        pressures (eos, n + 1) of piecewise polytropes at the fiducial densities. The first need
        not be the crust's own: from half of the first density up, the crust's rise in ln P is
        stretched to meet it. Or a list of `Eos`, catalogue names and paths.
    densities : sequence of float, optional
        The fiducial ones, in ρ_sat. By default the paper's: 7.4^(i/n).
    family, low_density
        As for `Eos.from_parameters`.
    units : {"cgs", "nuclear"}
        Of pressures: dyn/cm², or MeV/fm³.
    crust : str, path or Eos
        The EoS below the first density; the same as `low_density`.
    top : float
        The density, in ρ_sat, to which the last segment continues.
    masses : sequence of float
        Up to 4,096, in M☉. Many cost one curve, and not a search each.
    engine, rtol, causality, max_sound_speed
        As for `solve`.

    Returns
    -------
    xarray.Dataset
        `max_mass`, `radius`, `moment_of_inertia`, `tidal_deformability` and `status`, along `eos`.
    """
    _engine.check(engine, rtol)
    wanted = _checks.masses(masses, _checks.MOST_CURVE_MASSES)
    rule = _causality.checked(causality, max_sound_speed)

    def solved(batch: Batch) -> Observables:
        return _causality.observe_under(rule, batch, wanted, engine, rtol)

    if crust is not DEFAULT_CRUST and low_density is not None:
        raise StudyError("crust and low_density say the same thing. Give one of them.")
    under = low_source(low_density if crust is DEFAULT_CRUST else crust)
    listed = _listed_eos(pressures)
    if listed is not None:
        if family is not None or densities is not None or under is not None:
            raise StudyError(
                "a list of EoS is solved as it is. Leave out family, densities, crust."
            )
        result = _blank(len(listed), wanted)
        for row, eos in enumerate(listed):
            result.put(slice(row, row + 1), solved(batch_of(eos)))
        return _dataset(result, wanted).assign_coords(name=("eos", [eos.name for eos in listed]))

    if family is None:
        rows, build = _of_pressures(pressures, units, densities, under or DEFAULT_CRUST, top)
    elif units != "cgs":
        raise StudyError("a family's parameters have units of their own. Leave units out.")
    else:
        rows, build = _of_parameters(pressures, family, densities, under, top)
    result = _blank(len(rows), wanted)
    size = group_size(engine, len(wanted))  # built at a time, so that memory stays flat
    for start in range(0, len(rows), size):
        batch, valid = build(rows[start : start + size])
        result.put(start + np.flatnonzero(valid), solved(batch))
    if family is None and len(rows) and (result.status == Status.NO_VALID_EOS.value).all():
        _refuse_wrong_units(rows, units)
    return _dataset(result, wanted)


def _blank(rows: int, masses: Sequence[float]) -> Observables:
    if rows * len(masses) > _MOST_VALUES:
        raise StudyError(
            f"{rows:,} EoS at {len(masses):,} masses are over the limit of {_MOST_VALUES:,} stars. "
            "Solve them in parts."
        )
    return Observables.blank(rows, len(masses), Status.NO_VALID_EOS)


def _listed_eos(given: Any) -> list[Eos] | None:
    items = given if isinstance(given, list | tuple) else [given]
    if any(isinstance(item, Eos | str | os.PathLike) for item in items):
        return [as_eos(item) for item in items]
    return None


def _of_parameters(
    given: Any, family: FamilyLike, densities: Sequence[float] | None, under: Any, top: float
) -> tuple[Array, Build]:
    if hasattr(given, "columns"):  # a DataFrame's names are not overruled by its order
        named = all(isinstance(name, str) for name in given.columns)
        given = {name: given[name] for name in given.columns} if named else given
    if isinstance(given, list) and given and all(isinstance(row, Mapping) for row in given):
        given = {name: [row.get(name) for row in given] for name in given[0]}
    if isinstance(given, Mapping):
        model = model_for(family, len(given), under, densities=densities, top=top)
        columns = [np.atleast_1d(as_floats("a parameter", one)) for one in model.in_order(given)]
        if len({column.shape for column in columns} - {(1,)}) > 1 or columns[0].ndim > 1:
            raise StudyError(
                "the parameters' columns differ in length. Give one value to each EoS."
            )
        return np.column_stack(np.broadcast_arrays(*columns)), model.build
    rows = np.atleast_2d(as_floats("the table of parameters", given))
    if rows.ndim != 2:
        raise StudyError(f"the parameters have the shape {rows.shape}. Give one row to each EoS.")
    return rows, model_for(family, rows.shape[1], under, densities=densities, top=top).build


def _of_pressures(
    given: Any, units: str, densities: Sequence[float] | None, under: Any, top: float
) -> tuple[Array, Build]:
    rows = np.atleast_2d(as_floats("pressures", given)) * unit_pair(units)[0]
    if rows.ndim != 2 or not 2 <= rows.shape[1] <= _checks.MOST_SEGMENTS + 1:
        raise StudyError(
            f"pressures has the shape {rows.shape}. Give one row of n + 1 to each EoS."
        )
    if densities is None:
        edges = LAST_DENSITY ** (np.arange(rows.shape[1]) / (rows.shape[1] - 1))
    elif np.shape(densities) == rows.shape[1:]:
        edges = np.array(_checks.densities(densities))
    else:
        raise StudyError(f"there are {rows.shape[1]} pressures to a row. Give as many densities.")
    fiducial, top = edges * SATURATION, _checks.number("top", top, edges[-1], 1000) * SATURATION
    named = isinstance(under, str) and _catalogue.has(under) and not os.path.isfile(under)
    bridge = (_known_bridge if named else _bridge)(under, fiducial[0])
    return rows, lambda some: on_crust(bridge, fiducial, some, top)


def _bridge(under: Any, density: float) -> Bridge:
    return Bridge.of(low_part(under, density))


_known_bridge = lru_cache(maxsize=16)(_bridge)


@lru_cache(maxsize=16)
def _template(rows: int, masses: tuple[float, ...]) -> xr.Dataset:
    """Return a Dataset to copy, with no memory of its own. Making one costs more than 32 EoS."""
    variables = {}
    for name in (*OBSERVABLES, "status"):
        dims, dtype, attrs = FULL[name]
        shape = (rows, len(masses))[: len(dims)]
        variables[name] = dims, np.broadcast_to(np.zeros((), dtype), shape), attrs
    return xr.Dataset(variables, {"mass": ("mass", list(masses), INDEXES["mass"])})


def _dataset(result: Observables, masses: tuple[float, ...]) -> xr.Dataset:
    data = {name: getattr(result, name) for name in (*OBSERVABLES, "status")}
    return _template(len(result.status), masses).copy(data=data)


def _refuse_wrong_units(pressure: Array, units: str) -> None:
    size = np.abs(pressure[np.isfinite(pressure)])
    if size.size and not 1e-12 < np.median(size) < 1e3:  # km⁻², in which cores have about 1e-4
        raise StudyError(
            f"the pressures are far from a neutron star's in units={units!r}. Give them, not "
            "their logarithms, in dyn/cm² ('cgs') or MeV/fm³ ('nuclear'); or give family=."
        )
