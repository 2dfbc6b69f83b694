"""The columns of an HDF5 file, with headings: as RePrimAnd or PyCompOSE write it, or by name."""

import io
from contextlib import suppress
from typing import Any

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._units import C
from study.eos.readers import _text
from study.eos.readers._refusals import COLDEST, HOT

_C2 = (C / 100) ** 2  # in SI, like all of RePrimAnd's numbers
_LOWEST = 1e4  # kg/m³, down to which a formula is tabulated


def arrays(data: bytes) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """Return the arrays by their paths, and the attributes of each path as lines of text."""
    try:
        import h5py
    except ImportError:
        raise StudyError("HDF5 needs h5py. Install this package with its extra `hdf5`.") from None
    try:
        with h5py.File(io.BytesIO(data)) as file:
            items: dict[str, Any] = {}
            file.visititems(items.__setitem__)  # which follows no link to another file
            remarks = {name: _attributes(item) for name, item in {"": file, **items}.items()}
            return _columns(items, h5py.Dataset), remarks
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(
            f"its HDF5 is damaged, or of a layout not known ({error}). Save the table as text."
        ) from None


def _attributes(item: Any) -> list[str]:
    lines = []
    for key in list(item.attrs)[:50]:
        with suppress(OSError, TypeError):  # of a type that h5py cannot read
            values = np.ravel(item.attrs[key])[:64]
            words = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]
            lines.append(f"{key}: {', '.join(words)}")
    return lines


def _columns(items: dict[str, Any], dataset: type) -> dict[str, Array]:
    stored = {
        name: item
        for name, item in items.items()
        if isinstance(item, dataset) and not (items[name].external or items[name].is_virtual)
    }
    is_compose = {"nb", "Q1", "Q7", "mn"} <= stored.keys()
    if "eos_thermal" in items or (is_compose and items["Q1"].size > items["nb"].size):
        raise StudyError(HOT)
    _text.check_size(sum(items[name].nbytes for name in stored), "it unpacks to")
    arrays = {name: np.asarray(items[name][()]) for name in stored}
    if "eos_barotropic" in items:
        density, specific, pressure = _reprimand(items, arrays)
        return {"rho_b [kg/m3]": density, "specific_energy": specific, "pressure [Pa]": pressure}
    if not is_compose:
        return arrays
    if np.max(arrays.get("t", 0)) > COLDEST:
        raise StudyError(HOT)
    n, q1, q7 = (arrays[name].ravel().astype(float) for name in ("nb", "Q1", "Q7"))
    energy = (1 + q7) * n * arrays["mn"].item()
    return {"n [fm-3]": n, "pressure [MeV/fm3]": q1 * n, "energy_density [MeV/fm3]": energy}


def _reprimand(items: dict[str, Any], arrays: dict[str, Array]) -> Array:
    """Return ρ, ε/ρ − 1 and P of a polytrope, a piecewise one, or a spline."""
    about = items["eos_barotropic"].attrs
    if "poly_n" in about:
        return _polytropes(about, [0], [1 + 1 / about["poly_n"]])
    if "eos_barotropic/gamma" in arrays:
        return _polytropes(
            about, arrays["eos_barotropic/rho_bound"], arrays["eos_barotropic/gamma"]
        )

    # Each spline is sampled evenly in the logarithm of g − 1, the pseudo-enthalpy.
    density, specific, pressure = (
        arrays[f"eos_barotropic/{spline}/regular_spline/sample_values"]
        for spline in ("rho_from_gm1/log_spline", "eps_from_gm1", "press_from_gm1/log_spline")
    )
    below = items["eos_barotropic/eos_gpoly"].attrs
    outer = _polytropes(below, [0], [1 + 1 / below["poly_n"]])
    inner = np.array([np.exp(density), specific, np.exp(pressure)])
    return np.hstack([outer[:, (outer[0] < inner[0, 0]) & (outer[2] < inner[2, 0])], inner])


def _polytropes(about: Any, starts: Any, gammas: Any) -> Array:
    """Tabulate polytropes of which the first is P = ρ_p c² (ρ/ρ_p)^Γ."""
    scale, top = about["rho_poly"], about["rho_max"]
    density = np.union1d(np.geomspace(min(_LOWEST, top / 10), top, 1500), starts[1:])
    density = density[density <= top]
    gamma = np.asarray(gammas)[np.searchsorted(starts, density) - 1]
    steps = np.diff(np.log(density), prepend=np.log(scale))
    share = np.exp(np.cumsum((gamma - 1) * steps))  # P/ρc²
    specific = about.get("eps_offset", 0) + np.cumsum(np.diff(share, prepend=0) / (gamma - 1))
    return np.array([density, specific, share * density * _C2])
