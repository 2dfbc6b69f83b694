"""Placing the fiducial densities: differential evolution, a generation at a time on the cluster."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
from distributed import Client
from scipy.optimize import differential_evolution

from study import _checks
from study._errors import StudyError
from study._output import check_output, writing
from study._progress import bar, say
from study._types import Address, Array
from study.eos._own_family import FamilyLike
from study.eos._units import SATURATION
from study.pipeline.cluster._connect import Where
from study.pipeline.cluster._session import session
from study.statistics import _objective, _validation
from study.statistics._error_table import named
from study.statistics._results import plain
from study.statistics._validation import Judged
from study.studies import _plan, _study_file
from study.studies._plan import Plan
from study.studies._settings import resolve
from study.studies._study import Study
from study.studies._study_file import StudyLike

_TRAINING_RTOL = 1e-4  # far below the errors that are being traded
_CANDIDATES = 8  # in a generation, for each density
_NARROWEST = 0.01  # segment, as a share of the range in ln ρ
_VALIDATION = 8  # times the training sample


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
    keys = "population", "files", "crust", "columns", "units", "self_bound", "recipe", "mass_cut"
    own = {key: getattr(source, key) for key in keys}
    study = replace(base, **own, sample=min(size, source.sample or size), seed=seed, **more)
    whole = _plan.make(replace(study, sample=1)).population
    small = not source.sample and replace(whole, sample=None).rows <= size
    return _plan.make(
        replace(study, sample=None if small else min(study.sample or size, whole.total))
    )


def _unseen(base: Study, trained: list[Study]) -> Iterator[tuple[str, Study]]:
    """Yield the populations to report on that training has not touched."""
    seen = {study.population for study in trained}
    lengths = {
        resolve(study).recipe.segments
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
    settings = plans[0].settings
    study, goals, count = settings.study, settings.goals, settings.counts[0]
    chunks = [plan.chunk(0, plan.rows) for plan in plans]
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

    own = errors([settings.fiducial(count)])[0]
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

    start = np.log(settings.fiducial(count)[1:] / (study.start * SATURATION)) / np.log(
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
    judge, goals = named(_validation.judge, "find-intervals"), list(plans[0].settings.goals)
    judged = [
        judge([measure(chunk, densities, goals) for chunk in plan.chunks()], goals)
        for plan in plans
    ]
    return client.gather(client.compute(judged))


def optimize(
    *studies: StudyLike,
    segments: int | None = None,
    family: FamilyLike | None = None,
    no_worse_on: Sequence[StudyLike] = (),
    seed: int = 0,
    sample: int = 8192,
    generations: int = 30,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    kubernetes: Address | None = None,
) -> Optimized:
    """Place the fiducial densities to minimise the worst ratio of a 95% error to its goal.

    A mass that only the parametrized EoS falls short of is a miss, with no bound to its error.
    The first density stays, and the last may only fall. The result is what
    `eos-study optimize --json` prints: `densities` in ρ_sat, and under `populations` the errors
    before and after, with 95% intervals, also on populations that it was not trained on.

    Parameters
    ----------
    *studies : str, path or Study
        The populations to train on; by default the mocks. The first also gives the family, the
        masses, the goals and the densities to start from.
    segments : int, optional
        By default the study's own number if it has just one, and else 5.
    family : str or Family, optional
    no_worse_on : sequence of str, path or Study
        More populations to train on, whose limits are their errors at the starting densities.
    seed : int
    sample : int
        EoS drawn from each population for training. Eight times as many are reported on.
    generations : int
    out : str or path, optional
        Where to write a study file with the densities found.
    workers, scheduler, kubernetes
        As for `run`.
    """
    given = [
        *(studies or ["mocks"]),
        *(_checks.listed("no_worse_on", no_worse_on) if no_worse_on else ()),
    ]
    sources = [_study_file.load(one) for one in given]
    base = _study_file.load(sources[0], family=family)
    form = resolve(base).family
    if not form.placed:
        raise StudyError(
            f"the family {form.name} has no densities to place. Choose one that has, such as "
            "polytrope."
        )
    own = resolve(base).usual_count
    base = replace(
        base, segments=_checks.whole("segments", own if segments is None else segments, 1, 24)
    )
    seed, sample = (
        _checks.whole("seed", seed, 0, 2**32 - 1),
        _checks.whole("sample", sample, 1, 2**17),
    )
    _checks.whole("generations", generations, 1, 10_000)
    check_output(out, [one for one in given if isinstance(one, str | os.PathLike)], (".toml",))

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
    with session(Where(workers, scheduler, kubernetes)) as cluster:
        client = cluster.client
        densities, ratio, before = _search(
            client, training, len(given) - max(len(studies), 1), generations, seed
        )
        if out is not None:
            best = replace(
                base, densities=densities.tolist(), start=Study.start, end=Study.end, spacing="log"
            )
            with writing(out) as draft:
                draft.write_text(_study_file.as_text(best), "utf-8")
        say("Measuring the errors on every population.")
        settings = resolve(base)
        placements = [settings.fiducial(settings.counts[0]), densities * SATURATION]
        found = _validate(client, list(reported.values()), placements)
    populations: list[Reported] = [
        {"name": name, **judged, "trained": name in trained}
        for name, judged in zip(reported, found, strict=True)
    ]
    return {
        "densities": densities.tolist(),
        "family": form.name,
        "ratio": plain(ratio),
        "ratio_before": plain(before),
        "populations": sorted(populations, key=lambda row: not row["trained"]),
    }
