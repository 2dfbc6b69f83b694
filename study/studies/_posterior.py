"""The study of a posterior: draws of parameters, their stars, and their weights."""

import json
from typing import NamedTuple

import numpy as np

from study._types import Array
from study.inference._likelihood import CURVE_MASSES, DENSITIES, Likelihood, total_of
from study.inference._sampler import Points
from study.pipeline._work import Index, Shared, Step, Values, Variable, Work, described
from study.stars._observables import AT_MASS
from study.studies._inference import Problem
from study.studies._variables import INDEXES, OBSERVED, flags

CHUNK = 4096
_DRAW = ("draw",)
_VARIABLES = {
    "parameters": Variable(("draw", "parameter"), "<f8", described("parameters of the EoS")),
    "weight": Variable(_DRAW, "<f8", described("posterior weight, not normalised")),
    "log_weight": Variable(_DRAW, "<f8", described("ln of prior weight times likelihood")),
    "prior_weight": Variable(_DRAW, "<f4", described("weight as a draw from the prior")),
    "allowed": Variable(_DRAW, "?", described("passes the mass cut and the rule on causality")),
    "log_likelihood": Variable(("draw", "observation"), "<f4", described("ln of each factor")),
    "status": Variable(_DRAW, "<u2", flags("status of the EoS's stars")),
    "max_mass": Variable(_DRAW, "<f4", OBSERVED["max_mass"]),
    **{name: Variable(("draw", "mass"), "<f4", OBSERVED[name]) for name in AT_MASS},
    "radius_curve": Variable(("draw", "curve_mass"), "<f4", OBSERVED["radius"]),
    "pressure": Variable(("draw", "density"), "<f8", described("pressure", "dyn cm-2")),
}


class Draws(NamedTuple):
    """A range of rows: draws from the prior, or else a sampler's points."""

    seed: int
    start: int
    stop: int
    points: Points | None
    counted: bool  # whether draws from the prior count towards the posterior


def itself(likelihood: Likelihood) -> Likelihood:
    return likelihood


def weigh(draws: Draws, shared: list[Likelihood]) -> Values:
    (likelihood,) = shared
    log_share: Array | float
    if draws.points is None:
        values, prior_weight = likelihood.prior.draws(draws.seed, draws.start, draws.stop)
        with np.errstate(divide="ignore"):
            log_share = np.log(prior_weight * draws.counted)
    else:
        # The evidence is Σ weight/Σ prior_weight, and a sampler's store has CHUNK of the latter.
        values, log_share = draws.points.values, draws.points.log_volume + np.log(CHUNK)
        prior_weight = np.zeros(len(values))
    found = likelihood.evaluate(values)
    log_weight = log_share + total_of(found)
    weight = np.exp(log_weight - likelihood.log_ceilings.sum())
    return found | {
        "parameters": values,
        "weight": weight,
        "log_weight": log_weight,
        "prior_weight": prior_weight,
    }


def work(problem: Problem, rows: int, points: Points | None = None) -> Work:
    """Return so many draws from the prior; or one chunk of them, to show it, and then `points`."""
    likelihood = problem.likelihood

    def chunk(start: int, stop: int) -> Draws:
        own = None
        if points is not None and start >= CHUNK:
            own = Points(*(values[start - CHUNK : stop - CHUNK] for values in points))
        return Draws(problem.seed, start, stop, own, points is None)

    if points is not None:
        rows = CHUNK + len(points.values)
    names = [one.name for one in likelihood.observations]
    return Work(
        title="infer",
        unit="draws",
        format_version=2,
        identity=problem.identity,
        attrs={
            "command": "infer",
            "study": json.dumps(problem.described),
            "route": "prior" if points is None else "sampler",
            "log_ceilings": json.dumps(likelihood.log_ceilings.tolist()),
        },
        indexes={
            "draw": Index(np.arange(rows), described("number of the draw")),
            "parameter": Index(np.array(likelihood.prior.names), described("parameter")),
            "observation": Index(np.array(names), described("observation")),
            "mass": Index(np.array(likelihood.masses), INDEXES["mass"]),
            "curve_mass": Index(CURVE_MASSES, INDEXES["mass"]),
            "density": Index(DENSITIES, INDEXES["density"]),
        },
        chunk_size=CHUNK,
        chunk=chunk,
        steps=(Step("weigh-draws", weigh, _VARIABLES, ("share-observations",)),),
        shared=Shared("share-observations", itself, [likelihood]),
    )
