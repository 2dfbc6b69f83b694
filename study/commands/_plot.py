"""Which figures a store or an EoS has, and writing them."""

import os
from collections.abc import Mapping
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from study._errors import StudyError
from study._output import folder
from study._types import Address
from study.commands._open import as_dataset, command_of
from study.eos._eos import Eos
from study.plots import _injection, _matter, _posterior, _stores
from study.plots._style import save
from study.statistics._coverage import summarise_injection
from study.statistics._summary import with_dimensions
from study.studies import _inference


def figures(
    source: xr.Dataset | Address | Eos, against: xr.Dataset | Address | Eos | None = None
) -> dict[str, Figure]:
    """Return Matplotlib figures by name.

    Parameters
    ----------
    source : store, xarray.Dataset or Eos
        A study has "residuals" and "error-by-segments". Mocks add "pressure-density",
        "mass-radius" and "polytropes"; tables add "overlay"; the catalogue adds "gammas".
        A posterior has "bands" and "corner", an injection study "parts" and "ranks", and an `Eos`
        "mass-radius".
    against : store, xarray.Dataset or Eos, optional
        Another study, for "against"; or the `Eos`'s parametrization, for "overlay".
    """
    if isinstance(source, Eos) or isinstance(against, Eos):
        if not (isinstance(source, Eos) and isinstance(against, Eos | None)):
            raise StudyError(
                "an Eos can be drawn only against another Eos. Give two, or two stores."
            )
        overlay = {"overlay": _matter.overlay([(source, against)])} if against else {}
        return {"mass-radius": _matter.mass_radius(source)} | overlay
    ds, other = as_dataset(source), None if against is None else as_dataset(against)
    if other is not None and {command_of(ds), command_of(other)} != {"run"}:
        raise StudyError("only stores of `run` can be drawn against each other. Leave against out.")
    if command_of(ds) == "infer":
        ds = ds.compute()
        bands = _posterior.bands(ds, _inference.stored_observations(ds.attrs))
        return {"bands": bands, "corner": _posterior.corner(ds)}
    if command_of(ds) == "inject":
        return {"parts": _injection.parts(summarise_injection(ds)), "ranks": _injection.ranks(ds)}
    return _stores.every(with_dimensions(ds), other)


def save_all(named: Mapping[str, Figure], out: Path) -> list[Path]:
    paths = []
    for name, figure in named.items():
        paths.append(save(figure, out / f"{name}.png"))
        figure.set_layout_engine("none")  # it is laid out now, which is most of the work
        paths.append(save(figure, out / f"{name}.pdf"))
    return paths


def plot(
    store: xr.Dataset | Address,
    out: str | os.PathLike[str],
    against: xr.Dataset | Address | None = None,
) -> list[Path]:
    """Write a store's `figures` to the folder `out`, as PNG and PDF, and return their paths."""
    ds, other = as_dataset(store), None if against is None else as_dataset(against)
    target = folder(out)
    return save_all(figures(ds, other), target)
