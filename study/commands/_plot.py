"""Which figures a store or an EoS has, and writing them."""

import os
from itertools import product
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from study._errors import StudyError
from study._output import folder, refuse_inputs
from study._types import Address
from study.commands._open import Stores, listed, of_one_kind
from study.eos._eos import Eos
from study.plots._style import save_all
from study.studies.residuals.figures import _matter


def figures(
    source: Stores | Eos, against: xr.Dataset | Address | Eos | None = None
) -> dict[str, Figure]:
    """Return Matplotlib figures by name.

    Parameters
    ----------
    source : store, xarray.Dataset, list of them, or Eos
        A study has "residuals" and "error-by-segments". Mocks add "pressure-density",
        "mass-radius" and "polytropes"; tables add "overlay"; the catalogue adds "gammas".
        A posterior has "bands" and "corner", an injection study "parts" and "ranks", and an `Eos`
        "mass-radius". Several posteriors share one figure, "comparison".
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
    given = listed(source)
    kind, stores, names = of_one_kind(given if against is None else [*given, against])
    return kind.figures(stores, names)


def plot(
    store: Stores, out: str | os.PathLike[str], against: xr.Dataset | Address | None = None
) -> list[Path]:
    """Write a store's `figures` to the folder `out`, as PNG and PDF, and return their paths."""
    kind, stores, _ = of_one_kind(store)
    drawn, target = figures(store, against), folder(out)
    inputs = [path for ds in stores for path in kind.settings.stored(ds.attrs).inputs()]
    for name, suffix in product(drawn, ("png", "pdf")):
        refuse_inputs(target / f"{name}.{suffix}", inputs, inside=False)
    return save_all(drawn, target)
