"""Placing the fiducial densities: differential evolution, a generation at a time on the cluster."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import numpy as np
import tomli_w
from distributed import Client
from scipy.optimize import differential_evolution

from study import _checks
from study._errors import StudyError
from study._output import check_output, writing
from study._progress import bar, say
from study._types import Array, Json
from study.eos._units import SATURATION
from study.eos.readers._source import beside
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import session
from study.settings._blocks import PopulationKeys
from study.statistics._quantiles import named
from study.studies._model import fiducial
from study.studies._results import plain
from study.studies.residuals import _objective, _plan, _validation
from study.studies.residuals._kind import KIND, StudyLike
from study.studies.residuals._plan import Plan
from study.studies.residuals._settings import Study
from study.studies.residuals._validation import Judged

_TRAINING_RTOL = 1e-4  # far below the errors that are being traded
_CANDIDATES = 8  # in a generation, for each density
_NARROWEST = 0.01  # segment, as a share of the range in ln ρ
_VALIDATION = 8  # times the training sample


class Search(NamedTuple):
    seed: int
    sample: int
    generations: int


class Reported(Judged):
    name: str
    trained: bool


class Optimized(TypedDict):
    densities: list[float]
    family: str
    ratio: float | None
    ratio_before: float | None
    populations: list[Reported]


def _densities(shares: Array, study: Study) -> Array:
    """Return the densities, in ρ_sat to five digits, that lie at shares of the range in ln ρ."""
    rungs = _NARROWEST * np.arange(len(shares) + 1)
    spaced = (
        np.minimum(np.maximum.accumulate(np.append(0, np.sort(shares)) - rungs), 1 - rungs[-1])
        + rungs
    )
    found = [float(f"{value:.5g}") for value in study.start * (study.end / study.start) ** spaced]
    return np.clip([study.start, *found[1:]], study.start, study.end)


def _plan_for(base: Study, source: Study, size: int, seed: int, **more: Any) -> Plan:
    """Return the base study on another's population, with at most `size` EoS."""
    own: Json = {key: getattr(source, key) for key in (*PopulationKeys.declared(), "mass_cut")}
    own |= more | {"sample": min(size, source.sample or size), "seed": seed}
    study = replace(base, **own)
    whole = replace(_plan.make(replace(study, sample=1)).population, sample=None)
    small = not source.sample and whole.rows <= size
    return _plan.make(
        replace(study, sample=None if small else min(study.sample or size, whole.total))
    )


def _unseen(base: Study, trained: list[Study]) -> Iterator[tuple[str, Study]]:
    """Yield the populations to report on that training has not touched."""
    seen = {study.population for study in trained}
    lengths = {
        study.mock_recipe.segments
        for study in trained
        if study.population in ("mocks", "transitions")
    }
    # The corners of these mocks are at other densities than those of any trained on.
    length = next(n for n in (13, 17, 11, 19, 23, 29) if all(m % n for m in lengths))
    recipe = {"end": max(base.end, 8.0)}
    yield f"mocks of {length} segments", Study(recipe=recipe | {"segments": length})
    for name in ("mocks", "transitions", "smooth", "proposed"):
        if name not in seen:
            yield name, Study(population=name, recipe=recipe)


def _search(
    client: Client, plans: list[Plan], guarded: int, generations: int, seed: int
) -> tuple[Array, float, float]:
    """Return the best densities, their ratio and that of the study's own."""
    study = plans[0].settings
    goals, count = study.every_goal, study.counts[0]
    chunks = [plan.chunk(0, plan.population.rows) for plan in plans]
    trainings = client.compute(
        [named(_objective.prepare, "solve-full-eos")(chunk) for chunk in chunks]
    )

    def errors(candidates: Sequence[Array]) -> Array:
        return np.array(
            client.gather(
                client.map(
                    _objective.errors,
                    candidates,
                    key="try-densities",
                    pure=False,
                    trainings=trainings,
                    goals=goals,
                )
            )
        )

    own = errors([fiducial(study, count)])[0]
    if np.isnan(own).all(axis=1).any():
        raise StudyError(
            "a population to train on has no kept EoS with these masses. Lower mass_cut, or raise "
            "--sample."
        )
    limits = np.tile([goal.limit for goal in goals], (len(plans), 1))
    if guarded:
        limits[-guarded:] = np.clip(own[-guarded:], 1e-12, 1e9)

    def ratio(found: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return np.minimum(np.fmax.reduce(found / limits, axis=(-2, -1)), 1e9)

    start = np.log(fiducial(study, count)[1:] / (study.start * SATURATION)) / np.log(
        study.end / study.start
    )
    bounds = np.column_stack([(start - 1.5 / count).clip(0), (start + 1.5 / count).clip(None, 1)])
    with bar("optimize", generations, "generations") as progress:

        def report(intermediate_result: Any) -> None:
            progress.set_postfix_str(f"ratio {intermediate_result.fun:.3f}", refresh=False)
            progress.update()

        best = differential_evolution(
            lambda shares: ratio(errors([_densities(one, study) * SATURATION for one in shares.T])),
            bounds,
            x0=start.clip(1e-9, 1 - 1e-9),
            maxiter=generations,
            popsize=_CANDIDATES,
            tol=0,
            polish=False,  # a quantile has no gradient to follow
            vectorized=True,
            updating="deferred",
            callback=report,
            rng=seed,
        )
    return _densities(best.x, study), float(best.fun), float(ratio(own))


def _validate(client: Client, plans: list[Plan], densities: list[Array]) -> list[Judged]:
    measure = named(_validation.measure, "validate-densities")
    judge, goals = named(_validation.judge, "find-intervals"), list(plans[0].settings.every_goal)
    judged = [
        judge([measure(chunk, densities, goals) for chunk in plan.chunks()], goals)
        for plan in plans
    ]
    return client.gather(client.compute(judged))


def _as_file(study: Study) -> str:
    """Return a study file, with absolute paths."""
    table = study.written()
    if study.files:
        table["files"] = [os.path.abspath(path) for path in study.files]
        table["crust"] = beside(Path(), study.crust)
    if isinstance(study.weights, str):
        table["weights"] = os.path.abspath(study.weights)
    if "recipe" in table:
        starts = table["recipe"]["starting_eos"]
        table["recipe"]["starting_eos"] = [beside(Path(), name) for name in starts]
    if not isinstance(table["family"], str):  # a function has no place in a file
        del table["family"]
        return "# For a family of your own: give it again, as family=.\n" + tomli_w.dumps(table)
    return tomli_w.dumps(table)


def optimize(
    studies: Sequence[StudyLike],
    no_worse_on: Sequence[StudyLike],
    changed: Json,
    search: Search,
    out: str | os.PathLike[str] | None,
    where: Where,
) -> Optimized:
    """See `study.optimize`. `changed` holds its segments and family."""
    given, (seed, sample, generations) = [*studies, *no_worse_on], search
    sources = [KIND.load(one, {}) for one in given]
    base = KIND.load(sources[0], {"family": changed["family"]})
    family = base.chosen_family
    if not family.placed or family.own_densities:
        raise StudyError(
            f"the family {family.name} has no densities to place. Choose one that has, such as "
            "polytrope."
        )
    count = base.usual_count if changed["segments"] is None else changed["segments"]
    base = replace(base, segments=_checks.whole("segments", count, 1, 24))
    inputs = [one for one in given if isinstance(one, str | os.PathLike)]
    check_output(out, inputs + [path for one in sources for path in one.inputs()], (".toml",))

    names = [
        str(one) if isinstance(one, str | os.PathLike) else source.population
        for one, source in zip(given, sources, strict=True)
    ]
    training = [
        _plan_for(base, source, sample, seed, rtol=max(base.rtol, _TRAINING_RTOL))
        for source in sources
    ]
    trained = {}
    for place, (name, source) in enumerate(zip(names, sources, strict=True), 1):
        trained[f"{name} ({place})" if names.count(name) > 1 else name] = source
    # Another seed, so that a population too large to report on whole is drawn afresh.
    reported = {
        name: _plan_for(base, source, _VALIDATION * sample, seed + 1)
        for name, source in (dict(_unseen(base, sources)) | trained).items()
    }
    with session(where) as cluster:
        client = cluster.client
        densities, ratio, before = _search(client, training, len(no_worse_on), generations, seed)
        if out is not None:
            best = replace(
                base, densities=densities.tolist(), start=Study.start, end=Study.end, spacing="log"
            )
            with writing(out) as draft:
                draft.write_text(_as_file(best), "utf-8")
        say("Measuring the errors on every population.")
        placements = [fiducial(base, base.counts[0]), densities * SATURATION]
        found = _validate(client, list(reported.values()), placements)
    populations: list[Reported] = [
        {"name": name, **judged, "trained": name in trained}
        for name, judged in zip(reported, found, strict=True)
    ]
    return {
        "densities": densities.tolist(),
        "family": family.name,
        "ratio": plain(ratio),
        "ratio_before": plain(before),
        "populations": sorted(populations, key=lambda row: not row["trained"]),
    }
