"""The report's tables, other than that of the claims."""

from typing import Any, NamedTuple

import numpy as np

from study.eos import _catalogue, families
from study.eos._batch import Batch
from study.eos._units import SATURATION
from study.report._claims import ERRORS, GOALS, PAPER, five
from study.report._figures import FAMILY_GOALS
from study.report._studies import ARENAS, SPACINGS, Results
from study.statistics._coverage import value_of
from study.statistics._results import error_of, verdict
from study.studies import _goals
from study.studies._residuals import twins_of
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
    edges, rows = PAPER.fiducial(5), []
    density = np.geomspace(edges[0], edges[-1], 201)
    for number in ds.eos.values[np.argsort(-badness.values)[:6]]:
        name = ds["name"].sel(eos=number).item()
        full = Batch.of(_catalogue.table(name).segments)
        twins = twins_of(full, edges, PAPER.family)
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
    return Table(
        ("EoS", "Largest |ΔR| (km)", "ΔM_max (M☉)", "Worst error in P", "True Γ in that segment"),
        rows,
    )


def joins() -> Table:
    found = map(families.get, families.names())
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
            *_shown([error_of(row["with_misses"], goal) for goal in FAMILY_GOALS]),
            *(
                f"{weight / max(found['kept'], 1):.1%}"
                for weight in (row["acausal"], row["failed"])
            ),
        )
        for title, found in results.by_family(population).items()
        for count, row in found["segments"].items()
    ]
    return Table(
        ("Family", "Parameters", ERRORS[0], *ERRORS[3:], "ΔΛ/Λ at 1.4 M☉", "Acausal", "Failed"),
        rows,
    )


def recommended(results: Results) -> Table:
    rows = []
    for arena in ARENAS:
        found = results.summaries[f"recommended-{arena}"]
        (row,) = found["segments"].values()
        errors = [error_of(row["with_misses"], goal) for goal in GOALS]
        rows.append((arena, *_shown(errors), "yes" if found["fewest_segments"] else "no"))
    return Table(("Population", *ERRORS, "Meets all"), rows)


_INFERRED = {
    "R at 1.4 M☉": ("radius", "1.4"),
    "M_max": ("max_mass", None),
    "P at 2 ρ_sat": ("pressure", "2"),
}


def injection_verdicts(results: Results) -> Table:
    """Return the fewest parameters at which the parametrization is not the largest part."""
    rows = []
    for setting, by_model in results.injected.items():
        cells = []
        for summary in by_model.values():
            fewest = {(f["quantity"], f["at"]): f["fewest_parameters"] for f in summary["findings"]}
            cells.append(" / ".join(str(fewest[key] or "–") for key in _INFERRED.values()))
        rows.append((setting, *cells))
    return Table(("Truths, campaign", *by_model), rows)


def injection_errors(results: Results, setting: str) -> Table:
    rows = []
    for title, summary in results.injected[setting].items():
        for found in summary["segments"].values():
            cells = [
                " / ".join(
                    f"{value_of(part, *key):.2f}"
                    for part in (found["data"], found["inversion"], found["parametrization"])
                )
                + f", {value_of(found['coverage'], *key):.0%}"
                for key in _INFERRED.values()
            ]
            rows.append(
                (title, found["parameters"], *cells, f"{found['flagged']} of {summary['kept']}")
            )
    return Table(("Model", "Parameters", *_INFERRED, "Flagged"), rows)


def injection_tally(results: Results) -> Table:
    """Return, over all settings and models, how often each part is the largest."""
    rows = []
    for label, key in _INFERRED.items():
        summaries = [one for by_model in results.injected.values() for one in by_model.values()]
        found = [f for one in summaries for f in one["findings"] if (f["quantity"], f["at"]) == key]
        largest = [part for finding in found for part in finding["dominant"].values()]
        narrow = [
            said == "too narrow" for finding in found for said in finding["intervals"].values()
        ]
        counts = map(largest.count, ("data", "inversion", "parametrization", None))
        rows.append((label, *counts, f"{sum(narrow)} of {len(narrow)}"))
    return Table(
        ("Quantity", "Data", "Inversion", "Parametrization", "Cannot tell", "Intervals too narrow"),
        rows,
    )
