"""One EoS against its parametrizations."""

from typing import Any

import numpy as np

from study._errors import StudyError
from study.commands._solve import described, remarks, warn
from study.eos import families
from study.eos._eos import Eos, as_eos
from study.eos._units import DYN_PER_CM2, SATURATION
from study.eos.readers._source import Source
from study.stars import _status
from study.stars._observables import OBSERVABLES, observe
from study.statistics import _results
from study.studies import _study_file
from study.studies._residuals import parametrized
from study.studies._study import Study
from study.studies._study_file import StudyLike


def _uncovered(eos: Eos, study: Study) -> str:
    """Return why an EoS cannot be parametrized over a study's densities, or ""."""
    low, high = (
        state.rest_mass_density[0] / SATURATION for state in (eos._batch.surface, eos._batch.top)
    )
    if eos._batch.covers(study.start * SATURATION, study.end * SATURATION)[0]:
        return ""
    if low > study.start:
        return f"it starts at {low:.2f} ρ_sat, above the first density. Give a --start above that."
    return (
        f"it ends at {high:.2f} ρ_sat, before {study.end:g} ρ_sat, and is not extrapolated. "
        "Give an --end below that."
    )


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
    eos, chosen = as_eos(eos), _study_file.load(study, segments=segments, **settings)
    count = chosen._counts[0] if len(chosen._counts) == 1 else 5
    if why := _uncovered(eos, chosen):
        raise StudyError(f"{eos.name}: {why}")
    batch, found = families.get(chosen.family).parametrize(eos._batch, chosen._fiducial(count))
    if not found[0]:
        raise StudyError(
            f"{eos.name}: the fit with {count} parameters failed. Try another number or family."
        )
    fitted = Eos(f"{eos.name}, {chosen.family}, n = {count}", batch)
    fitted._fiducial = chosen._fiducial(count)
    return fitted


def compare(
    eos: Eos | Source, segments: Any = None, study: StudyLike = "mocks", **settings: Any
) -> dict[str, Any]:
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
        Under each number in `segments` also the fiducial `densities` in ρ_sat, the parametrized
        EoS's `pressures` there in dyn/cm², and the mean Γ between them as `gammas`.
    """
    chosen, eos = _study_file.load(study, segments=segments, **settings), as_eos(eos)
    full = observe(eos._batch, chosen.masses, chosen.engine, chosen.rtol)
    why, results = _uncovered(eos, chosen), {}
    for count in chosen._counts:
        densities = chosen._fiducial(count)
        batch, stars = parametrized(eos._batch, densities, chosen)
        residuals = {name: (getattr(stars, name) - getattr(full, name))[0] for name in OBSERVABLES}
        residuals[_results.RELATIVE] = (
            residuals["tidal_deformability"] / full.tidal_deformability[0]
        )
        pressure = batch.at_density(densities).pressure[0] if len(batch) else densities * np.nan
        results[str(count)] = _results.shaped(chosen.masses, residuals) | {
            "densities": (densities / SATURATION).round(12).tolist(),
            "pressures": list(map(_results.plain, pressure / DYN_PER_CM2)),
            "gammas": list(
                map(_results.plain, np.diff(np.log(pressure)) / np.diff(np.log(densities)))
            ),
            "status": _status.names(stars.status[0]),
        }
    reached = dict(zip(chosen.masses, np.isfinite(full.radius[0]), strict=True))
    void = [goal for goal in chosen._goals if goal.mass is not None and not reached[goal.mass]]
    notes = warn(eos, remarks(eos, full) + [why] * bool(why))
    return (
        {"full": described(full, chosen.masses), "family": chosen.family, "segments": results}
        | _results.verdict(results, chosen._goals, void)
        | {"name": eos.name, "reading": eos.reading, "warnings": notes}
    )
