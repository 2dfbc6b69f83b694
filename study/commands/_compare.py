"""One EoS against its parametrizations."""

from typing import Any

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.commands._solve import About, Full, about, described, remarks
from study.eos._eos import Eos, as_eos, batch_of
from study.eos._model import twins_of
from study.eos._units import DYN_PER_CM2, SATURATION
from study.eos.readers._source import Source
from study.stars import _status
from study.stars._observables import Observables
from study.studies import _model, _twins
from study.studies._results import plain, shaped
from study.studies.residuals import _rule
from study.studies.residuals._kind import KIND, StudyLike
from study.studies.residuals._settings import Study
from study.studies.residuals._verdicts import Errors, Verdict, verdict
from study.studies.residuals._work import stars_of, twin_stars


class Fit(Errors):
    parameters: dict[str, float | None]
    densities: list[float]
    pressures: list[float | None]
    gammas: list[float | None]
    status: list[str]


class Compared(Verdict, About):
    full: Full
    family: str
    caveat: str
    top: float
    segments: dict[str, Fit]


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
    eos, chosen = as_eos(eos), KIND.load(study, settings | {"segments": segments})
    if segments is not None and len(chosen.counts) > 1:
        raise StudyError(
            f"segments is {segments!r}, and one EoS has one number. Give one, or use `compare`."
        )
    return _twins.twin(eos, chosen)


def _fit(eos: Eos, full: Observables, settings: Study, count: int) -> Fit:
    densities = _model.fiducial(settings, count)
    twins = twins_of(batch_of(eos), settings.chosen_family, densities)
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
        reached = densities <= twins.batch.top.rest_mass_density[0] * (1 + 1e-9)
        pressure[reached] = twins.batch.at_density(densities[reached]).pressure[0]
    return {
        **shaped(settings.masses, signed),
        "with_misses": shaped(settings.masses, counted),
        "parameters": {
            name: plain(v) for name, v in _twins.named_parameters(twins, settings, count).items()
        },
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
    chosen, eos = KIND.load(study, settings | {"segments": segments}), as_eos(eos)
    full = stars_of(batch_of(eos), chosen)
    fits = {str(count): _fit(eos, full, chosen, count) for count in chosen.counts}
    reached = dict(zip(chosen.masses, np.isfinite(full.radius[0]), strict=True))
    void = [goal for goal in chosen.every_goal if goal.mass is not None and not reached[goal.mass]]
    notes = remarks(eos, full)
    if why := _twins.uncovered(eos, chosen):
        notes.append(why)
    return {
        "full": described(full, chosen.masses),
        "family": chosen.chosen_family.name,
        "caveat": chosen.chosen_family.caveat,
        "top": float(batch_of(eos).top.rest_mass_density[0] / SATURATION),
        "segments": fits,
        **verdict(fits, chosen.every_goal, void),
        **about(eos, notes),
    }
