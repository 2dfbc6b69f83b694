"""From the rows of a Dataset back to their EoS."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError
from study._types import Address
from study.commands._compare import twin
from study.commands._open import as_dataset, command_of
from study.eos._eos import Eos
from study.eos._own_family import FamilyLike
from study.studies import _inference, _injection, _study_file
from study.studies._settings import resolve


def _one_number(number: Any, dimension: str) -> Any:
    """Return the number in whatever a query gave: `idxmax` gives floats, and `where` arrays."""
    values = np.asarray(number[dimension] if isinstance(number, xr.Dataset) else number)
    if values.size != 1:
        raise StudyError(f"the number has {values.size:,} values. Select one row.")
    value = values.item()
    return int(value) if isinstance(value, float) and value.is_integer() else value


def eos_of(
    ds: xr.Dataset | Address,
    number: Any,
    segments: int | None = None,
    *,
    family: FamilyLike | None = None,
) -> Eos:
    """Return the EoS of a row. A user's tables are read again, from where the study had them.

    Parameters
    ----------
    ds : xarray.Dataset, or a store
    number : int
        The row's value of the coordinate `eos`; in a posterior, of `draw`.
    segments : int, optional
        Return the row's parametrized twin with so many segments, in place of the full EoS.
    family : str or Family, optional
        In place of the study's. A family of your own must be given again.
    """
    ds = as_dataset(ds)
    if command_of(ds) == "infer":
        draw = _checks.whole("number", _one_number(number, "draw"), 0, 2**62)
        return _drawn(ds, draw, family)
    if command_of(ds) == "inject":
        plan = _injection.stored(ds.attrs, family).plan
    else:
        plan = _study_file.stored_plan(ds.attrs)
    settings, population = plan.settings, _study_file.unchanged(plan, ds.attrs)
    numbers = np.array(
        [_checks.whole("number", _one_number(number, "eos"), 0, population.total - 1)]
    )
    names = population.labels(numbers).get("name", [f"{settings.study.population} {numbers[0]}"])
    full = Eos(str(names[0]), next(population.batches(numbers))[1])
    if segments is None and family is None:
        return full
    if segments is not None:
        segments = _checks.whole("segments", segments, 1, _checks.MOST_SEGMENTS)
    study = replace(settings.study, segments=None, family=family or settings.study.family)
    chosen = resolve(replace(study, segments=segments))
    return twin(full, chosen, chosen.usual_count)


def _drawn(ds: xr.Dataset, draw: int, family: FamilyLike | None) -> Eos:
    if draw not in ds["draw"]:
        raise StudyError(f"there is no draw {draw} here. Give a value of the coordinate draw.")
    row = ds["parameters"].sel(draw=draw) if ds["draw"].ndim else ds["parameters"]
    values = row.values[None]
    _, batch = next(_inference.stored_prior(ds.attrs, family).batches(values), (None, None))
    if batch is None:
        raise StudyError(f"draw {draw} describes no matter. Choose one with a weight.")
    parameters = dict(zip(ds["parameter"].values.tolist(), values[0].tolist(), strict=True))
    return Eos(f"draw {draw}", batch, parameters=parameters)
