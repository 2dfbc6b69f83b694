"""The report's tables, other than that of the claims."""

from typing import Any, NamedTuple

import numpy as np

from study.commands._compare import parametrize
from study.commands._eos_of import eos_of
from study.eos import families
from study.eos._units import SATURATION
from study.report._claims import ERRORS, GOALS, five
from study.report._figures import FAMILY_GOALS
from study.report._studies import ARENAS, SPACINGS, Results, family_names
from study.statistics._results import error_of, verdict
from study.studies import _goals
from study.studies._study import Study


class Table(NamedTuple):
    headings: tuple[str, ...]
    rows: list[tuple[Any, ...]]


def _shown(errors: list[float]) -> list[str]:
    return ["–" if np.isnan(error) else f"{error:.3f}" for error in errors]


def spacings(results: Results) -> Table:
    rows = [(title, *_shown(five(results, name))) for name, title in SPACINGS.items()]
    return Table(("Start and spacing", *ERRORS), rows)


def by_segments(results: Results, name: str) -> Table:
    rows = [
        (count, *_shown([error_of(row, goal) for goal in GOALS]), f"{row['not_reached']['1.8']:,}")
        for count, row in results.summaries[name]["segments"].items()
    ]
    return Table(("n", *ERRORS, "Short of 1.8 M☉"), rows)


def left_out(results: Results) -> Table:
    return Table(
        ("Table", "Why it is left out"), list(results.summaries["proposed"]["left_out"].items())
    )


def largest(results: Results) -> Table:
    """Return the proposed EoS that five polytropes serve worst, and where they miss."""
    ds = results.stores["proposed"].sel(segments=5).compute()
    radius = abs(ds.radius_residual.sel(mass=[1.4, 1.6, 1.8])).max("mass")
    badness = np.fmax(radius / GOALS[0].limit, abs(ds.max_mass_residual) / GOALS[3].limit).fillna(0)
    edges, rows = Study()._fiducial(5), []
    density = np.geomspace(edges[0], edges[-1], 201)
    for number in ds.eos.values[np.argsort(-badness.values)[:6]]:
        eos = eos_of(ds, number)
        true, fitted = (
            np.log(one._batch.at_density(density).pressure[0]) for one in (eos, parametrize(eos, 5))
        )
        worst = int(np.abs(fitted - true).argmax())
        missed = np.expm1(fitted[worst] - true[worst])
        segment = min(worst // 40, 4)
        gammas = (np.diff(true) / np.diff(np.log(density)))[40 * segment : 40 * segment + 40]
        rows.append(
            (
                eos.name,
                *_shown(
                    [float(radius.sel(eos=number)), float(ds.max_mass_residual.sel(eos=number))]
                ),
                f"{missed:+.0%} at {density[worst] / SATURATION:.1f} ρ_sat",
                f"{gammas.min():.1f} to {gammas.max():.1f}",
            )
        )
    return Table(
        ("EoS", "Largest |ΔR| (km)", "ΔM_max (M☉)", "Worst error in P", "True Γ in that segment"),
        rows,
    )


def joins() -> Table:
    found = map(families.get, family_names())
    return Table(("Family", "At low density"), [(family.title, family.join) for family in found])


def needed(results: Results) -> Table:
    """Return the fewest parameters for the paper's goals and for the next generation's."""
    generations = GOALS, _goals.expand(_goals.NEXT_GENERATION, tuple(Study().masses))
    columns = [
        [
            " / ".join(
                str(verdict(s["segments"], goals)["fewest_segments"] or "–")
                for goals in generations
            )
            for s in results.by_family(name).values()
        ]
        for name in ARENAS
    ]
    return Table(("Family", *ARENAS), list(zip(results.by_family("mocks"), *columns, strict=True)))


def family_errors(results: Results, population: str) -> Table:
    rows = [
        (
            title,
            count,
            *_shown([error_of(row, goal) for goal in FAMILY_GOALS]),
            *(f"{row[key] / max(found['kept'], 1):.1%}" for key in ("acausal", "failed")),
        )
        for title, found in results.by_family(population).items()
        for count, row in found["segments"].items()
    ]
    return Table(
        ("Family", "Parameters", ERRORS[0], *ERRORS[3:], "ΔΛ/Λ at 1.4 M☉", "Acausal", "Failed"),
        rows,
    )
