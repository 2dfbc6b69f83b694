"""The work of a posterior: draws of parameters, their stars, and their weights."""

import json
from typing import NamedTuple

import numpy as np

from study._types import Array, Json
from study.inference import _sampler
from study.inference._likelihood import CURVE_MASSES, Likelihood, total_of
from study.inference._observations import Observation
from study.inference._prior import FamilyPrior, PopulationPrior, Prior
from study.inference._sampler import CHUNK, FIRST_CHUNKS, Points
from study.pipeline._work import Index, Shared, Step, Values, Variable, Work, described
from study.stars._observables import AT_MASS
from study.studies._variables import INDEXES, OBSERVED, flags
from study.studies.posterior._plan import Plan

FORMAT_VERSION = 3
OUTDATED = (
    "its likelihood saw only the first stable branch of each EoS, and its pressures run past the "
    "causal end, so new draws would be weighed in another way."
)
_DRAW, _BY_DENSITY = ("draw",), ("draw", "density")
VARIABLES = {
    "parameters": Variable(("draw", "parameter"), "<f8", described("parameters of the EoS")),
    "weight": Variable(_DRAW, "<f8", described("posterior weight, not normalised")),
    "log_weight": Variable(_DRAW, "<f8", described("ln of prior weight times likelihood")),
    "prior_weight": Variable(_DRAW, "<f4", described("weight as a draw from the prior")),
    "prior_count": Variable(_DRAW, "<f8", described("adds up to the evidence's divisor")),
    "allowed": Variable(_DRAW, "?", described("passes the mass cut and the rule on causality")),
    "log_likelihood": Variable(("draw", "observation"), "<f4", described("ln of each factor")),
    "mass_range": Variable(_DRAW, "<f4", described("what each star's mass prior is divided by")),
    "status": Variable(_DRAW, "<u2", flags("status of the EoS's stars")),
    "max_mass": Variable(_DRAW, "<f4", OBSERVED["max_mass"]),
    **{name: Variable(("draw", "mass"), "<f4", OBSERVED[name]) for name in AT_MASS},
    "radius_curve": Variable(("draw", "curve_mass"), "<f4", OBSERVED["radius"]),
    "pressure": Variable(_BY_DENSITY, "<f8", described("pressure", "dyn cm-2")),
    "sound_speed_squared": Variable(_BY_DENSITY, "<f4", described("speed of sound, squared", "c2")),
    "central_density": Variable(_DRAW, "<f4", described("of the heaviest star", "rho_sat")),
    "end_density": Variable(_DRAW, "<f4", described("where the EoS ends", "rho_sat")),
    "phase_transition": Variable(_DRAW, "?", described("has one inside its heaviest star")),
    "above_conformal": Variable(_DRAW, "?", described("has c_s^2 > 1/3 inside its heaviest star")),
    "twin_stars": Variable(_DRAW, "?", described("has two stable stars of one mass")),
    "uncut_max_mass": Variable(_DRAW, "<f4", described("M_max without the causal end", "Msun")),
}


class Draws(NamedTuple):
    """A range of rows: draws from the prior, or else a sampler's points."""

    prior: Prior
    seed: int
    start: int
    stop: int
    points: Points | None
    counted: bool  # whether draws from the prior count towards the posterior


def itself(likelihood: Likelihood) -> Likelihood:
    return likelihood


def weigh(draws: Draws, shared: list[Likelihood]) -> Values:
    (likelihood,), (prior, seed, start, stop, points, counted) = shared, draws
    size, chunk = stop - start, start // CHUNK
    prior_weight, prior_count = np.zeros(size), np.zeros(size)
    is_thinned = isinstance(prior, FamilyPrior) and _sampler.draws_in(chunk + 1) > start + CHUNK
    if points is None and is_thinned:
        assert isinstance(prior, FamilyPrior)
        points, held = _sampler.thinned_draws(likelihood, prior, seed, chunk)
        prior_count[:] = held / size
    if points is None:
        values, prior_weight = prior.draws(seed, start, stop)
        found = likelihood.evaluate(prior, values)
        prior_weight = prior_count = prior_weight * found["in_prior"]
        with np.errstate(divide="ignore"):
            points = Points(values, np.log(prior_weight * counted))
    else:
        found = likelihood.evaluate(prior, points.values)
    log_weight = points.log_count + total_of(found)
    return found | {
        "parameters": points.values,
        "weight": np.exp(log_weight - likelihood.log_ceilings.sum()),
        "log_weight": log_weight,
        "prior_weight": prior_weight,
        "prior_count": prior_count,
    }


def _kept_of(observation: Observation, min_mass: float) -> Json:
    """Return what summaries and figures need of an observation, so that they need no file."""
    measurement = observation.measurement
    return {
        "stars": measurement.stars,
        "density": measurement.density,
        "under_min_mass": float(measurement.share_below(min_mass)),
        "reading": observation.reading,
        "marks": measurement.marks(),
    }


def _work(plan: Plan, rows: int, chunk_size: int, attrs: Json, points: Points | None) -> Work:
    settings, prior, likelihood = plan.settings, plan.prior, plan.likelihood

    def chunk(start: int, stop: int) -> Draws:
        own, first = None, FIRST_CHUNKS * CHUNK
        if points is not None and start >= first:
            own = Points(*(values[start - first : stop - first] for values in points))
        part = prior
        if isinstance(prior, PopulationPrior):
            part = PopulationPrior(prior.population.part(start, stop))
        return Draws(part, settings.seed, start, stop, own, points is None)

    indexes: dict[str, Array] = {
        "draw": np.arange(rows),
        "parameter": np.array(prior.names),
        "observation": np.array([one.name for one in likelihood.observations]),
        "mass": np.array(likelihood.masses),
        "curve_mass": CURVE_MASSES,
        "density": np.array(likelihood.densities),
    }
    variables = dict(VARIABLES)
    if not likelihood.observations:
        del indexes["observation"], variables["log_likelihood"]
    if isinstance(prior, FamilyPrior):
        del variables["uncut_max_mass"]
    kept = {one.name: _kept_of(one, settings.min_mass) for one in likelihood.observations}
    return Work(
        title="infer",
        unit="draws",
        format_version=FORMAT_VERSION,
        outdated=OUTDATED,
        identity=plan.identity,
        attrs={
            "command": settings.command,
            "study": json.dumps(settings.written()),
            "log_ceilings": json.dumps(likelihood.log_ceilings.tolist()),
            "observations": json.dumps(kept),
            "inputs": json.dumps(settings.inputs()),
            **attrs,
        },
        indexes={name: Index(values, INDEXES[name]) for name, values in indexes.items()},
        chunk_size=min(chunk_size, rows),
        chunk=chunk,
        steps=(Step("weigh-draws", weigh, variables, ("share-observations",)),),
        shared=Shared("share-observations", itself, [likelihood]),
    )


def from_prior(plan: Plan, chunks: int = FIRST_CHUNKS) -> Work:
    """Return so many chunks of a family's draws, or all of a population."""
    if isinstance(plan.prior, PopulationPrior):
        population = plan.prior.population
        size = min(max(population.largest_chunk, population.rows // 64), CHUNK)
        return _work(plan, population.rows, size, {"route": "prior"}, None)
    attrs = {"route": "prior", "prior_draws": str(_sampler.draws_in(chunks))}
    return _work(plan, chunks * CHUNK, CHUNK, attrs, None)


def from_sampler(plan: Plan, points: Points) -> Work:
    """Return the first draws from the prior, to show it and to normalise it, and then `points`."""
    first = FIRST_CHUNKS * CHUNK
    scaled = Points(points.values, points.log_count + np.log(first))
    attrs = {"route": "sampler", "prior_draws": str(first)}
    return _work(plan, first + len(points.values), CHUNK, attrs, scaled)
