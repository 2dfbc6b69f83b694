"""Every variable of a study, declared once for the lazy Dataset and for the store."""

import json
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from study._types import Array
from study._version import __version__
from study.stars._status import Status
from study.studies._plan import Plan
from study.studies._residuals import Chunk, label

FORMAT_VERSION = 1
MARK = "eos_study_format_version"  # the attribute by which a store is known as ours


class Variable(NamedTuple):
    dims: tuple[str, ...]
    dtype: Any
    attrs: dict[str, Any]


def described(long_name: str, units: str = "1") -> dict[str, Any]:
    return {"long_name": long_name, "units": units}


def flags(long_name: str) -> dict[str, Any]:
    """Return a status's attributes, by the CF conventions."""
    meanings = " ".join(str(flag.name).lower() for flag in Status)
    return described(long_name) | {"flag_masks": list(map(int, Status)), "flag_meanings": meanings}


OBSERVED = {
    "max_mass": described("maximum mass", "Msun"),
    "radius": described("radius", "km"),
    "moment_of_inertia": described("moment of inertia", "1e45 g cm2"),
    "tidal_deformability": described("dimensionless tidal deformability"),
}
INDEXES = {
    "eos": described("number of the EoS in its population"),
    "segments": described("number of segments, or of free parameters"),
    "mass": described("gravitational mass", "Msun"),
}
_LABELS = {
    "starting_eos": "EoS followed at low density",
    "stiff_segments": "number of stiff segments",
    "pattern": "segments from low density up: 0 soft, 1 stiff, T phase transition",
    "mock": "mock number",
    "transition_start": "first segment of the phase transition, from 0",
    "transition_length": "segments in the phase transition",
    "name": "name of the table",
    "left_out": "why the table is not kept",
}


def _dims(name: str, *between: str) -> tuple[str, ...]:
    return ("eos", *between) if name == "max_mass" else ("eos", *between, "mass")


FULL = {name: Variable(_dims(name), "<f8", attrs) for name, attrs in OBSERVED.items()} | {
    "status": Variable(("eos",), "<u2", flags("status of the full EoS's stars")),
    "kept": Variable(("eos",), "?", described("enters the statistics")),
}
# Seven digits of a residual are far more than the solver's tolerance gives it.
PARAMETRIZED = {
    f"{name}_residual": Variable(
        _dims(name, "segments"),
        "<f4",
        described(f"{attrs['long_name']}, parametrized minus full", attrs["units"]),
    )
    for name, attrs in OBSERVED.items()
} | {
    "parametrized_status": Variable(
        ("eos", "segments"), "<u2", flags("status of the parametrized EoS's stars")
    )
}
COMPUTED = Variable(("eos",), "?", described("this row has been computed and written"))


def labels(plan: Plan) -> dict[str, Variable]:
    """Return the variables that say what each EoS is. All but `weight` are coordinates."""
    first = label(Chunk(plan.study, plan.population, 0, 1))
    names = _LABELS | {"weight": "number of the population's EoS that this row stands for"}
    return {
        name: Variable(("eos",), values.dtype, described(names.get(name, name)))
        for name, values in first.items()
    }


def stored(plan: Plan) -> dict[str, Variable]:
    """Return every variable along `eos` that a store has."""
    return labels(plan) | FULL | PARAMETRIZED | {"computed": COMPUTED}


def indexes(plan: Plan) -> dict[str, Array]:
    return {
        "eos": plan.population.numbers(0, plan.rows),
        "segments": np.array(plan.study._counts),
        "mass": np.array(plan.study.masses),
    }


def attributes(plan: Plan) -> dict[str, Any]:
    """Return the Dataset's attributes. Nested ones are JSON text, so that netCDF can hold them."""
    packages = {
        name: version(name) for name in ("numpy", "scipy", "numba", "dask", "xarray", "zarr")
    }
    return {
        MARK: FORMAT_VERSION,
        "study": json.dumps(plan.study._described()),
        "identity": json.dumps(plan.identity),
        "engine": plan.study.engine,
        "versions": json.dumps({"eos-study": __version__} | packages),
        "rows": plan.rows,
        "chunk_size": plan.chunk_size,
    }
