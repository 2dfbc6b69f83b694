"""The variables that several kinds of study share, declared once for Datasets and stores."""

from study._types import Json
from study.pipeline._work import Variable, described
from study.stars._status import Status


def flags(long_name: str) -> Json:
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
    "curve_mass": described("gravitational mass", "Msun"),
    "draw": described("number of the draw"),
    "parameter": described("parameter"),
    "observation": described("observation"),
    "part": described("part of the error"),
    "density": described("rest-mass density", "rho_sat"),
}
LABELS = {
    "starting_eos": "EoS followed at low density",
    "stiff_segments": "number of stiff segments",
    "pattern": "segments from low density up: 0 soft, 1 stiff, T phase transition",
    "mock": "mock number",
    "transition_start": "first segment of the phase transition, from 0",
    "transition_length": "segments in the phase transition",
    "has_transition": "has a phase transition, at any density",
    "draw": "number of the draw in its posterior",
    "name": "name of the table",
    "left_out": "why the table is not kept",
    "weight": "number of the population's EoS that this row stands for",
}


def dims_of(name: str, *between: str) -> tuple[str, ...]:
    return ("eos", *between) if name == "max_mass" else ("eos", *between, "mass")


FULL = {name: Variable(dims_of(name), "<f8", attrs) for name, attrs in OBSERVED.items()} | {
    "status": Variable(("eos",), "<u2", flags("status of the full EoS's stars")),
    "kept": Variable(("eos",), "?", described("enters the statistics")),
}
