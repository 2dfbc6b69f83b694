"""Figures of a study's errors: cumulative distributions, and quantiles against n."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from study.plots._style import COLOURS, GUIDE, MARKERS, canvas, literal, styled
from study.studies.residuals import _rule, _verdicts
from study.studies.residuals._goals import Goal

_LABELS = {
    "radius": r"$|\Delta R|${at} (km)",
    "max_mass": r"$|\Delta M_\mathrm{{max}}|$ ($M_\odot$)",
    "moment_of_inertia": r"$|\Delta I|${at} ($10^{{45}}$ g cm$^2$)",
    "tidal_deformability": r"$|\Delta\Lambda|/\Lambda${at}",
}


def label(goal: Goal) -> str:
    return _LABELS[goal.observable].format(at=rf" at {goal.mass} $M_\odot$")


def _shares(distribution: xr.Dataset, goal: Goal) -> xr.DataArray:
    shares = distribution[f"{_rule.limited_by(goal)}_residual"]
    return shares if goal.mass is None else shares.sel(mass=goal.mass)


def _panels(goals: Sequence[Goal], title: str) -> tuple[Figure, list[Any]]:
    """Return a panel to each goal, and after them an empty one for the legend."""
    figure, axes = canvas(len(goals) // 3 + 1, 3)
    for spare in axes[len(goals) :]:
        spare.set_axis_off()
    figure.suptitle(title.replace("$", r"\$"), fontsize=10)
    return figure, axes


@styled
def cumulative(curves: Mapping[str, xr.Dataset], goals: Sequence[Goal], title: str) -> Figure:
    """Draw the share of EoS under each error: one curve to a distribution, with the goals."""
    figure, axes = _panels(goals, title)
    many = len(curves) > 2
    colours = (
        mpl.colormaps["viridis"](np.linspace(0, 0.92, len(curves))) if many else COLOURS[1::-1]
    )
    for panel, goal in zip(axes, goals, strict=False):
        lowest = goal.limit / 30
        for index, (name, distribution) in enumerate(curves.items()):
            shares = _shares(distribution, goal)
            dashes = "-" if many or not index else (0, (4, 1.5))
            panel.plot(shares.error, shares, color=colours[index], linestyle=dashes, label=name)
            lowest = min(lowest, float(shares.error[int((shares.values >= 0.3).argmax())]))
        panel.axvline(goal.limit, **GUIDE, label="goal")
        panel.axhline(0.95, **GUIDE | {"linestyle": ":"}, label="95%")
        limits = max(lowest, goal.limit / 2000), goal.limit * 8
        panel.set(xscale="log", xlim=limits, ylim=(0, 1.02), xlabel=label(goal))
    for panel in axes[: len(goals) : 3]:
        panel.set_ylabel("Cumulative share of EoS")
    axes[len(goals)].legend(*axes[0].get_legend_handles_labels(), loc="center", ncols=1 + many)
    return figure


def _counts(summary: Mapping[str, Any]) -> list[int]:
    return list(map(int, summary["segments"]))


def _against_count(panel: Any, summaries: Mapping[str, Any], goal: Goal) -> None:
    for index, (name, summary) in enumerate(summaries.items()):
        errors = [
            _verdicts.error_of(row["with_misses"], goal) for row in summary["segments"].values()
        ]
        style = {
            "color": COLOURS[index % len(COLOURS)],
            "marker": MARKERS[index % len(MARKERS)],
            "label": literal(name),
        }
        panel.plot(_counts(summary), errors, **style, zorder=3 + (len(errors) == 1))
    panel.axhline(goal.limit, **GUIDE, label="goal")
    panel.set_yscale("log", nonpositive="mask")
    panel.xaxis.set_major_locator(mpl.ticker.MaxNLocator(5, integer=True, min_n_ticks=1))


@styled
def against_segments(summaries: Mapping[str, Any], goals: Sequence[Goal]) -> Figure:
    """Draw the 95% error against n, one curve to a summary."""
    figure, axes = _panels(goals, "95% error against the number of segments")
    for panel, goal in zip(axes, goals, strict=False):
        _against_count(panel, summaries, goal)
        panel.set(xlabel="Segments", ylabel=label(goal))
    axes[len(goals)].legend(*axes[0].get_legend_handles_labels(), loc="center")
    return figure


@styled
def families(fewest: Mapping[str, Mapping[str, Mapping[str, int | None]]]) -> Figure:
    """Draw the fewest parameters that meet the goals: by goals (panels), population and family."""
    figure = Figure((7.4, 3.7), dpi=150, layout="constrained")
    axes = figure.subplots(1, len(fewest), sharey=True, squeeze=False)[0]
    shades = mpl.colormaps["Blues_r"].with_extremes(bad="white")
    for panel, (title, by_population) in zip(axes, fewest.items(), strict=True):
        counts = np.array([list(one.values()) for one in by_population.values()], float).T
        panel.imshow(counts, cmap=shades, norm=mpl.colors.LogNorm(3, 50), aspect="auto")
        for (row, column), count in np.ndenumerate(counts):
            text, colour = "–" if np.isnan(count) else f"{count:g}", "w" if count < 10 else "k"
            panel.text(column, row, text, color=colour, ha="center", va="center")
        names = list(next(iter(by_population.values())))
        panel.set_yticks(range(len(names)), names)
        panel.set_xticks(range(len(by_population)), by_population, rotation=35, ha="right")
        panel.tick_params(length=0)
        panel.set_title(f"{title}: parameters needed")
    return figure
