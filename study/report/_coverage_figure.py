"""The figure of the page on coverage."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from study.inference._inversion import NOMINAL
from study.plots._style import COLOURS, DENSITY, GUIDE, MARKERS, styled
from study.report import _coverage
from study.report._coverage import PRESSURES, STARS
from study.report._studies import CAMPAIGNS, DENSITIES, PRIORS, TRUTHS, WIDE, Results
from study.studies.injection._figures import symbol

_COLOURS = dict(zip(PRIORS, (*COLOURS[1:4], COLOURS[5], "0.5", COLOURS[0]), strict=False))


def _shares(results: Results, campaign: str, prior: str, labels: list[str]) -> Any:
    """Return the coverage in percent, by truths and quantity."""
    found = [_coverage.of(results, campaign, truths, prior) for truths in TRUTHS]
    return 100 * np.array([[one[label]["coverage"] for label in labels] for one in found], float)


def _stars(panel: Any, results: Results, campaign: str, label: str) -> None:
    for row, prior in enumerate(PRIORS):
        shares, colour = _shares(results, campaign, prior, [label])[:, 0], _COLOURS[prior]
        panel.plot(shares, np.full(len(shares), row), color=colour, linewidth=0.8)
        for share, marker in zip(shares, MARKERS, strict=False):
            panel.plot(share, row, marker, color=colour, markersize=3.2, clip_on=False)
        if prior == WIDE:
            panel.axhspan(row - 0.5, row + 0.5, color=colour, alpha=0.13, linewidth=0)
    panel.axvline(100 * NOMINAL, **GUIDE)
    panel.set(xlim=(-5, 103), xticks=(0, 50, 90), ylim=(len(PRIORS) - 0.5, -0.5))
    panel.set(title=symbol(*STARS[label]), yticks=[])
    panel.tick_params(left=False, right=False, top=False)


def _pressure(panel: Any, results: Results, campaign: str) -> None:
    for prior in PRIORS:
        lowest = np.fmin.reduce(_shares(results, campaign, prior, list(PRESSURES)))
        style = {"linewidth": 2.4, "marker": "o"} if prior == WIDE else {"linewidth": 0.9}
        panel.plot(DENSITIES, lowest, color=_COLOURS[prior], **style)
    panel.axhline(100 * NOMINAL, **GUIDE)
    panel.set(ylim=(-3, 103), yticks=(0, 25, 50, 75, 90), xlabel=DENSITY)
    panel.set_title("Pressure, on each prior's worst set of truths")


@styled
def draw(results: Results) -> Figure:
    figure = Figure((7.4, 4.9), dpi=150, layout="constrained")
    grid = figure.add_gridspec(3, 3 * len(CAMPAIGNS), height_ratios=(0.01, 1, 1.05))
    for place, (campaign, title) in enumerate(CAMPAIGNS.items()):
        columns = slice(3 * place, 3 * place + 3)
        heading = figure.add_subplot(grid[0, columns])
        heading.set_axis_off()
        heading.set_title(title, fontweight="bold", fontsize=10, pad=0)
        upper = [figure.add_subplot(grid[1, 3 * place + column]) for column in range(3)]
        for panel, label in zip(upper, STARS, strict=True):
            _stars(panel, results, campaign, label)
        upper[1].set_xlabel("Truths held (%)")
        lower = figure.add_subplot(grid[2, columns])
        _pressure(lower, results, campaign)
        if not place:
            lower.set_ylabel("Truths held (%)")
            upper[0].set_yticks(range(len(PRIORS)), [prior.title for prior in PRIORS.values()])
            for text, prior in zip(upper[0].get_yticklabels(), PRIORS, strict=True):
                text.set(color=_COLOURS[prior], fontweight="bold" if prior == WIDE else "normal")
    keys = [
        Line2D([], [], color="0.3", marker=marker, linestyle="", label=truths.title)
        for truths, marker in zip(TRUTHS.values(), MARKERS, strict=False)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    figure.suptitle("How often a prior's 90% interval holds the truth", fontsize=11)
    return figure
