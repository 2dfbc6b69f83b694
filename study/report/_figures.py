"""The report's figures: the paper's eleven, and three that it lacks."""

from matplotlib.figure import Figure

from study.report._studies import ARENAS, Results
from study.studies.injection import _figures as _injection
from study.studies.residuals._goals import NEXT_GENERATION, PAPER, expand
from study.studies.residuals._settings import Study
from study.studies.residuals.figures import _errors, _matter, _population, _stores

# One error of each kind, with the next generation's goals where it has them.
FAMILY_GOALS = tuple(
    goal
    for goal in expand(PAPER | NEXT_GENERATION, tuple(Study.masses))
    if goal.observable != "radius" or goal.mass == 1.4
)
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
        "95% errors against the number of free parameters, and the share of parametrized EoS that "
        "are acausal inside their heaviest star. Dashed: the next generation's goals, and the "
        "paper's for I.",
    ),
    "injection": (
        "",
        "The three parts of the error of an inference, at 95%, for each set of truths and each "
        "campaign. A point is missing where over 5% of the truths are flagged or have no twin.",
    ),
}


def draw(results: Results) -> dict[str, Figure]:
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
        "families": _errors.families(
            {name: results.by_family(name) for name in ARENAS}, FAMILY_GOALS
        ),
        "injection": _injection.finding(results.injected),
    }
    return {name: figure for name, figure in figures.items() if figure}
