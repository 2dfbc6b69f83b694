"""Figures of injection studies: the parts of the error against the number of parameters."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from study.inference._inversion import NOMINAL
from study.plots._style import COLOURS, GUIDE, MARKERS, literal, styled
from study.studies.injection._summary import Injected
from study.studies.injection._verdicts import value_of

_STROKES: dict[str, Any] = {"data": ":", "inversion": "--", "parametrization": "-"}
_UNITS = {
    "max_mass": r" ($M_\odot$)",
    "radius": " (km)",
    "tidal_deformability": "",
    "pressure": " (dex)",
}
_HEADLINE = (("radius", "1.4"), ("max_mass", None), ("pressure", "2"))


def _label(quantity: str, at: str | None) -> str:
    symbol = {
        "max_mass": r"$M_\mathrm{max}$",
        "radius": f"$R_{{{at}}}$",
        "tidal_deformability": rf"$\Lambda_{{{at}}}$",
        "pressure": rf"$P({at}\,\rho_\mathrm{{sat}})$",
    }
    return symbol[quantity] + _UNITS[quantity]


def _curve(
    summary: Injected, part: str, quantity: str, at: str | None
) -> tuple[list[int], list[float]]:
    rows: list[Any] = list(summary["segments"].values())
    return [row["parameters"] for row in rows], [value_of(row[part], quantity, at) for row in rows]


def _whole_numbers(panel: Any) -> None:
    panel.xaxis.set_major_locator(mpl.ticker.MaxNLocator(5, integer=True, min_n_ticks=1))


@styled
def parts(summary: Injected) -> Figure:
    """Draw each quantity's 95% errors by part, and under them the coverage."""
    findings = summary["findings"][:8]
    figure = Figure((1.9 * len(findings) + 0.4, 4), dpi=150, layout="constrained")
    axes = figure.subplots(2, len(findings), sharex=True, squeeze=False, height_ratios=(2, 1))
    for (upper, lower), finding in zip(axes.T, findings, strict=True):
        quantity = finding["quantity"], finding["at"]
        for (part, stroke), colour, marker in zip(_STROKES.items(), COLOURS, MARKERS, strict=False):
            upper.plot(
                *_curve(summary, part, *quantity), stroke, color=colour, marker=marker, label=part
            )
        upper.set(title=_label(*quantity), ylim=(0, None))
        lower.plot(*_curve(summary, "coverage", *quantity), "ko-")
        lower.axhline(NOMINAL, **GUIDE)
        lower.set(xlabel="Free parameters", ylim=(0, 1.05))
        _whole_numbers(lower)
    axes[0, 0].set_ylabel("95% error")
    axes[1, 0].set_ylabel("Coverage")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


@styled
def ranks(ds: xr.Dataset) -> Figure:
    """Draw where in their posteriors the truths lie. Calibrated intervals give the diagonal."""
    figure = Figure((7.4, 2.5), dpi=150, layout="constrained")
    counts = np.atleast_1d(ds["segments"]).tolist()
    for panel, (quantity, usual) in zip(figure.subplots(1, 3, sharey=True), _HEADLINE, strict=True):
        found, at = ds[f"{quantity}_rank"], None
        for dim in {"mass", "density"} & set(found.coords):
            found = (
                found.sel({dim: float(usual or 0)}, method="nearest")
                if dim in found.dims
                else found
            )
            at = (
                f"{found[dim].item():g}"
                if dim == {"radius": "mass", "pressure": "density"}.get(quantity)
                else at
            )
        for place, count in enumerate(counts):
            values = (found.sel(segments=count) if "segments" in found.dims else found).values
            if (known := np.isfinite(values)).any():
                panel.ecdf(
                    values[known],
                    ds["weight"].values[known],
                    color=COLOURS[place % len(COLOURS)],
                    label=f"$n$ = {count}",
                )
        panel.plot([0, 1], [0, 1], **GUIDE, label="calibrated")
        panel.set(xlim=(0, 1), xlabel=f"Rank of the true {_label(quantity, at).split(' (')[0]}")
    figure.axes[0].set_ylabel("Cumulative share of truths")
    figure.axes[0].legend()
    return figure


@styled
def finding(summaries: Mapping[str, Mapping[str, Injected]]) -> Figure:
    """Draw the three parts for each quantity (rows), each setting (columns) and each family."""
    figure = Figure((1.75 * len(summaries) + 0.5, 6.6), dpi=150, layout="constrained")
    axes = figure.subplots(3, len(summaries), sharex=True, sharey="row", squeeze=False)
    for column, (title, by_family) in zip(axes.T, summaries.items(), strict=True):
        column[0].set_title(title)
        for panel, quantity in zip(column, _HEADLINE, strict=True):
            for summary, colour, marker in zip(by_family.values(), COLOURS, MARKERS, strict=False):
                for part, stroke in _STROKES.items():
                    counts, errors = _curve(summary, part, *quantity)
                    face = {"data": "white", "inversion": "0.7", "parametrization": colour}[part]
                    width = 1.5 if part == "parametrization" else 0.8
                    panel.plot(
                        counts,
                        errors,
                        stroke,
                        color=colour,
                        linewidth=width,
                        marker=marker,
                        markerfacecolor=face,
                        markeredgewidth=0.6,
                    )
            panel.set_yscale("log")
            panel.yaxis.set_major_locator(mpl.ticker.LogLocator(subs=(1, 2, 5)))
            panel.yaxis.set_major_formatter("{x:g}")
            panel.yaxis.set_minor_formatter("")
        column[-1].set_xlabel("Free parameters")
        _whole_numbers(column[-1])
    for panel, quantity in zip(axes[:, 0], _HEADLINE, strict=True):
        panel.set_ylabel(f"95% error in {_label(*quantity)}")
    names = next(iter(summaries.values()))
    keys = [
        Line2D([], [], color=c, marker=m, label=literal(n))
        for n, c, m in zip(names, COLOURS, MARKERS, strict=False)
    ]
    keys += [
        Line2D([], [], color="0.2", linestyle=stroke, marker="o", markerfacecolor=face, label=part)
        for (part, stroke), face in zip(_STROKES.items(), ("white", "0.7", "0.2"), strict=True)
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
    return figure
