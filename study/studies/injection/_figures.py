"""Figures of injection studies: the parts of the error, the coverage, and the ranks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from study._text import Result
from study.inference._inversion import NOMINAL
from study.plots._style import COLOURS, DENSITY, GUIDE, MARKERS, styled
from study.studies.injection._verdicts import pick

Column = tuple[str, str | None]  # a quantity, and the mass or density at which it is read
_COLOURS = {"data": "0.6", "inversion": COLOURS[1], "parametrization": COLOURS[0], "total": "0.3"}
_SIDES = {"above": ("^", COLOURS[4]), "below": ("v", COLOURS[2])}
_UNITS = {
    "max_mass": r" ($M_\odot$)",
    "radius": " (km)",
    "tidal_deformability": "",
    "pressure": " (dex)",
}
_HEADLINE = {"radius": ("mass", 1.4), "max_mass": ("", 0.0), "pressure": ("density", 2.0)}


def symbol(quantity: str, at: str | None) -> str:
    return {
        "max_mass": r"$M_\mathrm{max}$",
        "radius": f"$R_{{{at}}}$",
        "tidal_deformability": rf"$\Lambda_{{{at}}}$",
        "pressure": rf"$P({at}\,\rho_\mathrm{{sat}})$",
    }[quantity]


def _values(cases: list[tuple[Result, Column]], key: str) -> Any:
    """Return one result of each case, with NaN for None."""
    return np.array([pick(row[key], *column) for row, column in cases], float)


def _errors(panel: Any, x: Any, cases: list[tuple[Result, Column]], names: list[str]) -> None:
    """Draw the parts as curves, or as bars if there is only one case."""
    for place, (part, marker) in enumerate(zip(names, MARKERS, strict=False)):
        errors, style = _values(cases, part), {"color": _COLOURS[part], "label": part}
        if len(cases) > 1:
            panel.plot(x, errors, marker=marker, **style)
        else:
            panel.bar(x[0] + 0.28 * (place - (len(names) - 1) / 2), errors, 0.25, **style)
    panel.set_ylim(0, None)
    if len(cases) == 1:
        panel.set_xlim(x[0] - 0.55, x[0] + 0.55)


def _coverage(panel: Any, x: Any, cases: list[tuple[Result, Column]]) -> None:
    shares, ends = _values(cases, "coverage"), _values(cases, "coverage_interval")
    panel.errorbar(x, shares, np.abs(ends.T - shares), fmt="ko", label="inside the 90% interval")
    for side, (marker, colour) in _SIDES.items():
        panel.plot(x, _values(cases, side), marker, color=colour, label=f"{side} it")
    panel.axhline(NOMINAL, **GUIDE)
    panel.set_ylim(-0.05, 1.05)
    panel.yaxis.set_major_formatter("{x:.0%}")


def _nearest(keys: Any, wanted: float) -> str:
    return str(min(keys, key=lambda key: abs(float(key) - wanted)))


@styled
def parts(summary: Result) -> Figure:
    """Draw the 95% errors by part, and under them the coverage.

    The stars are shown at the mass nearest to 1.4 M☉. Several pressures are drawn against density,
    for the largest number of segments.
    """
    rows = sorted(summary["segments"].values(), key=lambda row: row["parameters"])
    counts, total = [row["parameters"] for row in rows], rows[-1]["total"]
    names = ["total"] if summary["why_null"] else list(_COLOURS)[:3]
    mass = _nearest(total["radius"], 1.4)
    densities = sorted(total["pressure"], key=float)
    if all(share is None for share in rows[-1]["coverage"]["pressure"].values()):
        densities = []
    columns: list[Column] = [("radius", mass), ("max_mass", None), ("tidal_deformability", mass)]
    if len(densities) == 1:
        columns.append(("pressure", densities[0]))
    panels = [
        (symbol(*one) + _UNITS[one[0]], "Free parameters", counts, [(row, one) for row in rows])
        for one in columns
    ]
    if len(densities) > 1:
        cases: list[tuple[Result, Column]] = [(rows[-1], ("pressure", at)) for at in densities]
        title = f"$P$ (dex), with {counts[-1]} parameters"
        panels.append((title, DENSITY, list(map(float, densities)), cases))

    figure = Figure((7.4, 4), dpi=150, layout="constrained")
    widths = [2 if label == DENSITY else 1 for _, label, _, _ in panels]
    axes = figure.subplots(2, len(panels), sharex="col", width_ratios=widths)
    for (upper, lower), (title, label, x, cases) in zip(axes.T, panels, strict=True):
        _errors(upper, x, cases, names)
        _coverage(lower, x, cases)
        upper.set_title(title)
        lower.set_xlabel(label)
        if label != DENSITY:
            lower.set_xticks(x[:: 1 + len(x) // 7])
    axes[0, 0].set_ylabel("95% error")
    axes[1, 0].set_ylabel("Share of truths")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.legend(*axes[1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@styled
def ranks(ds: xr.Dataset) -> Figure:
    """Draw where in their posteriors the truths lie. Calibrated intervals give the diagonal."""
    figure = Figure((7.4, 2.7), dpi=150, layout="constrained")
    counts = np.atleast_1d(ds["segments"]).tolist()
    axes = figure.subplots(1, 3, sharey=True)
    for panel, (quantity, (dim, usual)) in zip(axes, _HEADLINE.items(), strict=True):
        found = ds[f"{quantity}_rank"]
        if dim in found.dims:
            found = found.sel({dim: float(_nearest(found[dim].values.tolist(), usual))})
        at = f"{found[dim].item():g}" if dim else None
        for place, count in enumerate(counts):
            own = found.sel(segments=count) if "segments" in found.dims else found
            # `where` may have repeated a variable along dimensions that it did not have.
            values, weights = (
                np.atleast_1d(one.max([d for d in one.dims if d != "eos"]))
                for one in (own, ds["weight"])
            )
            if (known := np.isfinite(values)).any():
                style = {"color": COLOURS[place % len(COLOURS)], "label": f"$n$ = {count}"}
                panel.ecdf(values[known], weights[known], **style)
        panel.plot([0, 1], [0, 1], **GUIDE, label="calibrated")
        for tail in ((0, (1 - NOMINAL) / 2), ((1 + NOMINAL) / 2, 1)):
            panel.axvspan(*tail, color="0.9", zorder=0)
        panel.set(xlim=(0, 1), xlabel=f"Rank of the true {symbol(quantity, at)}")
    figure.suptitle(
        "A truth in the left grey band lies below its 90% interval; in the right, above"
    )
    axes[0].set_ylabel("Cumulative share of truths")
    axes[0].legend()
    return figure


@styled
def finding(rows: Mapping[str, Result]) -> Figure:
    """Draw the three parts for R, M_max and P against density, with a row to each campaign."""
    figure = Figure((7.4, 1.9 * len(rows) + 0.6), dpi=150, layout="constrained")
    axes = figure.subplots(len(rows), 3, sharex="col", squeeze=False, width_ratios=(1, 1, 3))
    names = list(_COLOURS)[:3]
    for (radius, mass, pressure), (title, row) in zip(axes, rows.items(), strict=True):
        _errors(radius, [0], [(row, ("radius", "1.4"))], names)
        _errors(mass, [0], [(row, ("max_mass", None))], names)
        densities = list(row["data"]["pressure"])
        cases: list[tuple[Result, Column]] = [(row, ("pressure", at)) for at in densities]
        _errors(pressure, list(map(float, densities)), cases, names)
        radius.set(ylabel=f"{title}\n95% error", xticks=[])
        mass.set(xticks=[])
    for column, title in zip(
        axes.T, ("$R_{1.4}$ (km)", r"$M_\mathrm{max}$ ($M_\odot$)", "Pressure (dex)"), strict=True
    ):
        column[0].set_title(title)
        for panel in column:
            panel.set_ylim(0, max(one.get_ylim()[1] for one in column))
    axes[-1, -1].set_xlabel(DENSITY)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
