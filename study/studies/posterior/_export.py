"""A posterior for other tools."""

import csv
import io
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from study import _checks
from study._errors import StudyError, warn
from study._output import PathLike, check_output, refuse_inputs, writing
from study._progress import bar
from study._types import Array
from study.eos import ensembles
from study.eos._own_family import FamilyLike
from study.inference._prior import PopulationPrior
from study.stars._members import members_of
from study.stars._observables import OBSERVABLES
from study.statistics import _weighted
from study.studies.posterior._plan import stored_prior
from study.studies.posterior._rows import as_weighed
from study.studies.posterior._stored import Posterior

_FILES = (".csv", ".nc", ".h5", ".hdf5")
_MOST_DRAWS, _MOST_EOS, _USUAL_EOS = 10**7, 10**6, 10_000
_GROUP = 256  # EoS that are solved and written at a time


def _is_folder(path: PathLike) -> bool:
    return os.fspath(path).endswith(("/", os.sep)) or os.path.isdir(path) or not Path(path).suffix


def check(path: PathLike, size: int | None, inputs: list[PathLike]) -> None:
    """Refuse an export that could not or should not be written."""
    is_ensemble = _is_folder(path) or Path(path).suffix.lower() in _FILES[2:]
    if size is not None:
        _checks.whole("the number of draws", size, 1, _MOST_EOS if is_ensemble else _MOST_DRAWS)
    if not _is_folder(path):
        check_output(path, inputs, _FILES)
        return
    refuse_inputs(path, inputs)
    is_vacant = not os.path.lexists(path) or (os.path.isdir(path) and not os.listdir(path))
    if not (is_vacant and Path(path).parent.is_dir()):
        raise StudyError(
            f"cannot write {path}. Name a folder that is new or empty, in one that exists: other "
            "programs would take any file in it for a draw."
        )


def _resampled(posterior: Posterior, size: int | None, seed: int = 0) -> Array:
    if not posterior.weights.any():
        raise StudyError("no draw has any weight. Widen the selection, or the prior.")
    size = int(posterior.effective) if size is None else _checks.whole("size", size, 1, _MOST_DRAWS)
    return _weighted.resampled(posterior.weights, size, _checks.whole("seed", seed, 0, 2**63 - 1))


def _quantities(posterior: Posterior) -> xr.Dataset:
    names = [*OBSERVABLES, "pressure", "sound_speed_squared"]
    return posterior.ds[[name for name in names if name in posterior.ds]]


def _parameters(posterior: Posterior, taken: set[str]) -> dict[str, Array]:
    """Return the parameters by name. One that has a name of ours is called parameter_NAME."""
    names, found = posterior["parameter"].tolist(), {}
    for name, values in zip(names, posterior["parameters"].T, strict=True):
        heading = name
        while heading in taken or (heading != name and heading in names):
            heading = f"parameter_{heading}"
        found[heading] = values
    return found


def draws(posterior: Posterior, size: int | None, seed: int = 0) -> xr.Dataset:
    ours = _quantities(posterior)
    named = _parameters(posterior, {*map(str, ours.variables), "chain", "weight"})
    whole = xr.Dataset({name: ("draw", values) for name, values in named.items()}).merge(ours)
    rows = _resampled(posterior, size, seed)
    chosen = whole.isel(draw=rows).assign_coords(draw=np.arange(len(rows)))
    return chosen.drop_attrs(deep=False).expand_dims(chain=[0])


def _as_text(name: str) -> str:
    """Keep a spreadsheet from taking a user's name for a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def _write_csv(posterior: Posterior, size: int | None, path: Path) -> None:
    ours = {}
    for name, array in _quantities(posterior).items():
        if array.ndim == 1:
            ours[str(name)] = array.values
        else:
            columns = zip(array[array.dims[1]].values, array.values.T, strict=True)
            ours |= {f"{name}_{at:g}": values for at, values in columns}
    taken = {"weight", *ours, *map(str, _quantities(posterior))}
    named = _parameters(posterior, taken) | ours
    if size is None:
        rows = np.flatnonzero(posterior.weights > 1e-12)
        weights = posterior.weights[rows] / posterior.weights.sum()
    else:
        rows = _resampled(posterior, size)
        weights = np.full(len(rows), 1 / len(rows))
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, lineterminator="\n").writerow(["weight", *map(_as_text, named)])
        numbers = np.column_stack([weights, *(values[rows] for values in named.values())])
        np.savetxt(stream, numbers, "%.9g", ",")


def _as_netcdf(ds: xr.Dataset) -> bytes:
    """Make the file in memory, since HDF5 does not survive a write that fails."""
    memory = io.BytesIO()
    # Unless told otherwise, xarray would take a lock on any Dask cluster that the host has.
    with xr.backends.H5NetCDFStore.open(memory, "w", group="posterior", lock=False) as store:
        ds.dump_to_store(store)
    return memory.getvalue()


def _members(
    posterior: Posterior, rows: Array, family: FamilyLike | None
) -> Iterator[ensembles.Member]:
    prior = stored_prior(posterior.ds.attrs, family)
    with bar("export", len(rows), "EoS") as progress:
        for start in range(0, len(rows), _GROUP):
            values = posterior["parameters"][rows[start : start + _GROUP]]
            if isinstance(prior, PopulationPrior) and not prior.has_matter:
                sequences = prior.population.stars(values[:, 0].astype(np.int64))
                yield from map(ensembles.Member.of_stars, sequences)
            else:
                # A population yields its EoS by kind, and the draws are to stay in random order.
                found: dict[int, ensembles.Member] = {}
                for places, batch in as_weighed(prior, posterior.settings, values):
                    found |= zip(places.tolist(), members_of(batch), strict=True)
                yield from (found[place] for place in sorted(found))
            progress.update(len(values))


def write(
    posterior: Posterior, path: PathLike, size: int | None, family: FamilyLike | None
) -> None:
    suffix = "" if _is_folder(path) else Path(path).suffix.lower()
    if size is not None and size > 2 * posterior.effective:
        rests = f"the {size:,} draws rest on {posterior.effective:,.0f} effective samples"
        warn([f"{rests}, so many of them are repeats."])
    with writing(path) as draft:
        if suffix == ".csv":
            _write_csv(posterior, size, draft)
        elif suffix == ".nc":
            try:
                draft.write_bytes(_as_netcdf(draws(posterior, size)))
            except (ImportError, ValueError) as error:
                raise StudyError(
                    f"cannot write {path}: {error}. It needs this package's extra `hdf5`, and "
                    "parameters whose names netCDF takes."
                ) from None
        else:
            rows = _resampled(posterior, size or min(int(posterior.effective), _USUAL_EOS) or 1)
            writer = ensembles.write_groups if suffix else ensembles.write_folder
            writer(draft, _members(posterior, rows, family))
