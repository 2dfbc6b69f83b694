"""The report's tables, other than that of the claims."""

from typing import Any, NamedTuple

import numpy as np

from study.eos import _catalogue, families
from study.eos._batch import Batch
from study.eos._model import twins_of
from study.eos._units import SATURATION
from study.report._claims import ERRORS, GOALS, PAPER, five
from study.report._studies import ARENAS, RANKED, SPACINGS, Results
from study.studies._model import fiducial
from study.studies.residuals import _goals
from study.studies.residuals._settings import Study
from study.studies.residuals._verdicts import error_of, verdict

GENERATIONS = {
    "The paper's goals": GOALS,
    "The next generation's goals": _goals.expand(_goals.NEXT_GENERATION, tuple(Study.masses)),
}
# One error of each kind.
_FAMILY_GOALS = tuple(
    goal
    for goal in _goals.expand(_goals.PAPER | _goals.NEXT_GENERATION, tuple(Study.masses))
    if goal.observable != "radius" or goal.mass == 1.4
)


class Printed(NamedTuple):
    headings: tuple[str, ...]
    rows: list[tuple[Any, ...]]


def _shown(errors: list[float]) -> list[str]:
    return ["–" if np.isnan(error) else f"{error:.3f}" for error in errors]


def spacings(results: Results) -> Printed:
    rows = [(title, *_shown(five(results, name))) for name, title in SPACINGS.items()]
    return Printed(("Start and spacing", *ERRORS), rows)


def by_segments(results: Results, name: str) -> Printed:
    rows = [
        (count, *_shown([error_of(row, goal) for goal in GOALS]), f"{row['not_reached']['1.8']:,}")
        for count, row in results.summaries[name]["segments"].items()
    ]
    return Printed(("n", *ERRORS, "Short of 1.8 M☉"), rows)


def left_out(results: Results) -> Printed:
    return Printed(
        ("Table", "Why it is left out"), list(results.summaries["proposed"]["left_out"].items())
    )


def largest(results: Results) -> Printed:
    """Return the proposed EoS that five polytropes serve worst, and where they miss."""
    ds = results.stores["proposed"].sel(segments=5).compute()
    radius = abs(ds.radius_residual.sel(mass=[1.4, 1.6, 1.8])).max("mass")
    badness = np.fmax(radius / GOALS[0].limit, abs(ds.max_mass_residual) / GOALS[3].limit).fillna(0)
    edges, rows = fiducial(PAPER, 5), []
    density = np.geomspace(edges[0], edges[-1], 201)
    for number in ds.eos.values[np.argsort(-badness.values)[:6]]:
        name = ds["name"].sel(eos=number).item()
        full = Batch.of(_catalogue.table(name).segments)
        twins = twins_of(full, PAPER.chosen_family, edges)
        assert twins, "a proposed EoS spans the paper's densities"
        true, fitted = (np.log(one.at_density(density).pressure[0]) for one in (full, twins.batch))
        worst = int(np.abs(fitted - true).argmax())
        missed = np.expm1(fitted[worst] - true[worst])
        segment = min(worst // 40, 4)
        gammas = (np.diff(true) / np.diff(np.log(density)))[40 * segment : 40 * segment + 40]
        rows.append(
            (
                name,
                *_shown(
                    [float(radius.sel(eos=number)), float(ds.max_mass_residual.sel(eos=number))]
                ),
                f"{missed:+.0%} at {density[worst] / SATURATION:.1f} ρ_sat",
                f"{gammas.min():.1f} to {gammas.max():.1f}",
            )
        )
    return Printed(
        ("EoS", "Largest |ΔR| (km)", "ΔM_max (M☉)", "Worst error in P", "True Γ in that segment"),
        rows,
    )


def joins() -> Printed:
    found = map(families.get, RANKED)
    return Printed(("Family", "At low density"), [(family.title, family.join) for family in found])


def ranking(results: Results) -> dict[str, dict[str, dict[str, int | None]]]:
    """Return the fewest parameters that meet the goals: by goals, population and family."""
    return {
        title: {
            arena: {
                family: verdict(summary["segments"], goals)["fewest_segments"]
                for family, summary in results.by_family(arena).items()
            }
            for arena in ARENAS
        }
        for title, goals in GENERATIONS.items()
    }


def needed(results: Results) -> Printed:
    """Return the ranking, with both generations' goals in each cell."""
    found = ranking(results).values()
    rows = [
        (family, *(" / ".join(str(one[arena][family] or "–") for one in found) for arena in ARENAS))
        for family in results.by_family("mocks")
    ]
    return Printed(("Family", *ARENAS), rows)


def family_errors(results: Results, population: str) -> Printed:
    rows = [
        (
            title,
            count,
            *_shown([error_of(row["with_misses"], goal) for goal in _FAMILY_GOALS]),
            *(
                f"{weight / max(found['kept'], 1):.1%}"
                for weight in (row["acausal"], row["failed"])
            ),
        )
        for title, found in results.by_family(population).items()
        for count, row in found["segments"].items()
    ]
    return Printed(
        ("Family", "Parameters", ERRORS[0], *ERRORS[3:], "ΔΛ/Λ at 1.4 M☉", "Acausal", "Failed"),
        rows,
    )


def recommended(results: Results) -> Printed:
    rows = []
    for arena in ARENAS:
        found = results.summaries[f"recommended-{arena}"]
        (row,) = found["segments"].values()
        errors = [error_of(row["with_misses"], goal) for goal in GOALS]
        rows.append((arena, *_shown(errors), "yes" if found["fewest_segments"] else "no"))
    return Printed(("Population", *ERRORS, "Meets all"), rows)
