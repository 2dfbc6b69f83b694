"""The report's figures: the paper's eleven, and four that it lacks."""

from matplotlib.figure import Figure

from study.report import _coverage_figure, _tables
from study.report._studies import CAMPAIGNS, TRUTHS, Results
from study.studies.injection import _figures as _injection
from study.studies.residuals._settings import Study
from study.studies.residuals.figures import _errors, _matter, _population, _stores

CAPTIONS = {
    "polytropes": ("1", "Three polytropic segments, each with Γ = 0, 1 or 2."),
    "gammas": (
        "2",
        "Γ between adjacent rows of the catalogue's tables. The two density ranges are our choice.",
    ),
    "pressure-density": ("3", "Every kept mock. Darker means more mocks."),
    "mass-radius": ("4", "Every kept mock, up to its heaviest star, and the causal line."),
    "residuals-mocks": ("5 and 6", "The mock grid's errors, one curve to each number of segments."),
    "residuals-transitions": ("7", "The same for all mocks with a phase transition."),
    "residuals-transitions-sample": ("7", "The same for a sample of the paper's size."),
    "residuals-proposed": ("8", "The same for the proposed EoS."),
    "overlay": (
        "9",
        "Four EoS (solid) and their five polytropes (dashed). Symbols mark the fiducial densities, "
        "and the stars that have them at their centres.",
    ),
    "linear-mocks": ("10", "Five linear segments against five polytropes, on the mock grid."),
    "linear-proposed": ("11", "The same on the proposed EoS."),
    "error-by-segments": ("", "The 95% errors against the number of segments."),
    "families": (
        "",
        "The fewest parameters with which each family meets the goals on each population. Darker "
        "means fewer, and a dash means none of the numbers tried.",
    ),
    "injection": (
        "",
        f"The three parts of the error at 95%, for five polytropes and the {TRUTHS['SLy'].title}. "
        "A part is missing where over 5% of the truths are flagged or have no twin.",
    ),
    "coverage": (
        "",
        "How often each prior's 90% intervals hold the truth. Above: one mark to each set of "
        "truths. Below: the pressure, on the set of truths where it is held least often.",
    ),
}


def of_the_paper(results: Results) -> dict[str, Figure]:
    """Draw the figures that need only the paper's own studies."""
    stores = results.stores
    populations = {name: results.summaries[name] for name in ("mocks", "transitions", "proposed")}
    figures = {
        "polytropes": _matter.polytrope_sketch(),
        "gammas": _matter.gamma_distribution(),
        **_population.population(stores["mocks"], results.traces),
        **{
            f"residuals-{name}": _stores.residuals(stores[name])
            for name in (*populations, "transitions-sample")
        },
        **{
            f"linear-{name}": _stores.side_by_side(stores[name], stores[f"{name}-linear"])
            for name in ("mocks", "proposed")
        },
        "overlay": _stores.examples(stores["proposed"]),
        "error-by-segments": _errors.against_segments(populations, Study().every_goal),
    }
    return {name: figure for name, figure in figures.items() if figure}


def past_the_paper(results: Results) -> dict[str, Figure]:
    by_campaign = {
        title: results.injected("parts", campaign, "SLy", "polytrope")
        for campaign, title in CAMPAIGNS.items()
    }
    return {
        "families": _errors.families(_tables.ranking(results)),
        "injection": _injection.finding(by_campaign),
        "coverage": _coverage_figure.draw(results),
    }
