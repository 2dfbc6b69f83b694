"""One EoS against its parametrizations."""

from typing import Any

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.commands._solve import About, Full, about, described, remarks
from study.eos._eos import Eos, as_eos, batch_of
from study.eos._units import DYN_PER_CM2, SATURATION
from study.eos.families import Twins
from study.eos.readers._source import Source
from study.stars import _status
from study.stars._observables import Observables
from study.statistics import _results, _rule
from study.statistics._results import Errors, Verdict, plain
from study.studies import _study_file
from study.studies._residuals import stars_of, twin_stars, twins_of
from study.studies._settings import Settings, resolve
from study.studies._study import Study
from study.studies._study_file import StudyLike


class Fit(Errors):
    parameters: dict[str, float | None]
    densities: list[float]
    pressures: list[float | None]
    gammas: list[float | None]
    status: list[str]


class Compared(Verdict, About):
    full: Full
    family: str
    top: float
    segments: dict[str, Fit]


def _uncovered(eos: Eos, study: Study) -> str:
    """Return why an EoS cannot be parametrized over a study's densities, or ""."""
    low, high = (
        state.rest_mass_density[0] / SATURATION
        for state in (batch_of(eos).surface, batch_of(eos).top)
    )
    if batch_of(eos).covers(study.start * SATURATION, study.end * SATURATION)[0]:
        return ""
    if low > study.start:
        return f"it starts at {low:.2f} ρ_sat, above the first density. Give a --start above that."
    return (
        f"it ends at {high:.2f} ρ_sat, before {study.end:g} ρ_sat, and is not extrapolated. "
        "Give an --end below that."
    )


def _named(twins: Twins | None, settings: Settings, count: int) -> dict[str, float]:
    names = [parameter.name for parameter in settings.family.parameters(count)]
    values = twins.values[0].tolist() if twins else [np.nan] * len(names)
    return dict(zip(names, values, strict=True))


def twin(eos: Eos, settings: Settings, count: int) -> Eos:
    if why := _uncovered(eos, settings.study):
        raise StudyError(f"{eos.name}: {why}")
    densities = settings.fiducial(count)
    twins = twins_of(batch_of(eos), densities, settings.family)
    if twins is None or not twins.valid[0]:
        raise StudyError(
            f"{eos.name}: the fit with {count} parameters failed. Try another number or family."
        )
    name = f"{eos.name}, {settings.family.name}, n = {count}"
    return Eos(name, twins.batch, parameters=_named(twins, settings, count), fiducial=densities)


def parametrize(
    eos: Eos | Source, segments: int | None = None, study: StudyLike = "mocks", **settings: Any
) -> Eos:
    """Return an EoS's parametrization, to solve or to write.

    Parameters
    ----------
    eos : str, path or Eos
    segments : int, optional
        By default the study's own number if it has just one, and else 5.
    study, **settings
        As for `compare`.
    """
    eos, chosen = as_eos(eos), resolve(_study_file.load(study, segments=segments, **settings))
    if segments is not None and len(chosen.counts) > 1:
        raise StudyError(
            f"segments is {segments!r}, and one EoS has one number. Give one, or use `compare`."
        )
    return twin(eos, chosen, chosen.usual_count)


def _fit(eos: Eos, full: Observables, settings: Settings, count: int) -> Fit:
    densities = settings.fiducial(count)
    twins = twins_of(batch_of(eos), densities, settings.family)
    stars = twin_stars(twins, 1, settings)
    signed: dict[str, Array] = {}
    counted = {}
    for name, observable in _rule.ERRORS.items():
        theirs = getattr(full, observable)[0]
        residual = getattr(stars, observable)[0] - theirs
        signed[name] = residual / theirs if name == _rule.RELATIVE else residual
        counted[name] = _rule.error(name, residual, theirs)
    pressure = np.full(count + 1, np.nan)
    if twins and twins.valid[0]:
        pressure = twins.batch.at_density(densities).pressure[0]
    return {
        **_results.shaped(settings.masses, signed),
        "with_misses": _results.shaped(settings.masses, counted),
        "parameters": {name: plain(v) for name, v in _named(twins, settings, count).items()},
        "densities": (densities / SATURATION).round(12).tolist(),
        "pressures": [plain(value) for value in pressure / DYN_PER_CM2],
        "gammas": [plain(v) for v in np.diff(np.log(pressure)) / np.diff(np.log(densities))],
        "status": _status.names(stars.status[0]),
    }


def compare(
    eos: Eos | Source, segments: Any = None, study: StudyLike = "mocks", **settings: Any
) -> Compared:
    """Return what `eos-study compare --json` prints: signed residuals, parametrized minus full.

    Parameters
    ----------
    eos : str, path or Eos
    segments : int, sequence of int or str, optional
        By default the study's: 3 to 12.
    study : str, path or Study
        Gives the family, densities, masses and goals. Its population plays no part.
    **settings
        Arguments of `Study`, in place of the study's own.

    Returns
    -------
    dict
        Under each number in `segments` also the family's `parameters`, the fiducial `densities` in
        ρ_sat, the parametrized EoS's `pressures` there in dyn/cm², and the mean Γ between them as
        `gammas`. The parametrizations continue to the EoS's own `top`, in ρ_sat.
    """
    chosen, eos = resolve(_study_file.load(study, segments=segments, **settings)), as_eos(eos)
    full = stars_of(batch_of(eos), chosen)
    fits = {str(count): _fit(eos, full, chosen, count) for count in chosen.counts}
    reached = dict(zip(chosen.masses, np.isfinite(full.radius[0]), strict=True))
    void = [goal for goal in chosen.goals if goal.mass is not None and not reached[goal.mass]]
    notes = remarks(eos, full)
    if why := _uncovered(eos, chosen.study):
        notes.append(why)
    return {
        "full": described(full, chosen.masses),
        "family": chosen.family.name,
        "top": float(batch_of(eos).top.rest_mass_density[0] / SATURATION),
        "segments": fits,
        **_results.verdict(fits, chosen.goals, void),
        **about(eos, notes),
    }
