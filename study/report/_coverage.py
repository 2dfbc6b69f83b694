"""How often each prior's 90% intervals hold the truth: the numbers, tables and sentences."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from study._types import Json
from study.inference._inversion import NOMINAL
from study.report._studies import CAMPAIGNS, DENSITIES, PRIORS, TRUTHS, WIDE, Results
from study.report._tables import Printed
from study.studies.injection._verdicts import pick

Column = tuple[str, str | None]
STARS: dict[str, Column] = {
    "R₁.₄": ("radius", "1.4"),
    "M_max": ("max_mass", None),
    "Λ₁.₄": ("tidal_deformability", "1.4"),
}
PRESSURES: dict[str, Column] = {f"P({at:g} ρ_sat)": ("pressure", f"{at:g}") for at in DENSITIES}
QUANTITIES = STARS | PRESSURES
UNITS = {"radius": " km", "max_mass": " M☉", "tidal_deformability": "", "pressure": " dex"}
_KEYS = ("coverage", "coverage_interval", "above", "below", "width")


class Short(str):
    """The text of a cell whose coverage falls short."""

    __slots__ = ()


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.0%}"


def sized(value: float | None) -> str:
    return "–" if value is None else f"{value:.0f}" if value >= 10 else f"{value:.2f}"


def entry(row: Json, label: str) -> Json:
    """Return one quantity's coverage. It falls short if all of its own interval is under 90%."""
    found = {key: pick(row[key], *QUANTITIES[label]) for key in _KEYS}
    high = found["coverage_interval"][1]
    return found | {"falls_short": high is not None and high < NOMINAL}


def of(results: Results, campaign: str, truths: str, prior: str) -> dict[str, Json]:
    row = results.injected("coverage", campaign, truths, prior)
    return {label: entry(row, label) for label in QUANTITIES}


def numbers(results: Results) -> Json:
    """Return every number of the page: by campaign, truths and prior."""
    found: Json = {}
    for campaign, truths, prior in product(CAMPAIGNS, TRUTHS, PRIORS):
        row = results.injected("coverage", campaign, truths, prior)
        found.setdefault(campaign, {}).setdefault(truths, {})[prior] = {
            "kept": row["kept"],
            "flagged": row["flagged"],
            "quantities": of(results, campaign, truths, prior),
        }
    return {"sample": results.sample, "draws": results.draws, "campaigns": found}


def _measured(results: Results, campaign: str, prior: str, labels: Iterable[str]) -> list[Json]:
    """Return a prior's entries on all sets of truths, less those that no truth has."""
    found = [of(results, campaign, truths, prior) for truths in TRUTHS]
    return [one[label] for one in found for label in labels if one[label]["coverage"] is not None]


def _span(entries: list[Json]) -> str:
    shares = [one["coverage"] for one in entries]
    return f"{min(shares):.0%} to {max(shares):.0%}" if shares else "–"


def overview(results: Results, campaign: str) -> Printed:
    rows = []
    for prior, (title, _) in PRIORS.items():
        groups: list[Iterable[str]] = [*([label] for label in STARS), PRESSURES]
        spans = [_span(_measured(results, campaign, prior, labels)) for labels in groups]
        every = _measured(results, campaign, prior, QUANTITIES)
        studies = [results.injected("coverage", campaign, truths, prior) for truths in TRUTHS]
        flagged, kept = (sum(one[key] for one in studies) for key in ("flagged", "kept"))
        short = sum(one["falls_short"] for one in every)
        rows.append((title, *spans, f"{short} of {len(every)}", f"{flagged} of {kept:,}"))
    return Printed(("Prior", *STARS, "Pressure", "Cases that fall short", "Flagged truths"), rows)


def sentences(results: Results, campaign: str) -> Iterator[str]:
    """Set the wide prior beside the default one."""
    for prior in ("polytrope", WIDE):
        stars, pressures = (
            _span(_measured(results, campaign, prior, labels)) for labels in (STARS, PRESSURES)
        )
        yield (
            f"With {PRIORS[prior].title}, the intervals on R₁.₄, M_max and Λ₁.₄ hold {stars} of "
            f"the truths, and those on the pressure {pressures}."
        )
    ratios = []
    for label in STARS:
        widths = [
            [of(results, campaign, truths, prior)[label]["width"] for truths in TRUTHS]
            for prior in (WIDE, "polytrope")
        ]
        known = [wide / usual for wide, usual in zip(*widths, strict=True) if wide and usual]
        if known:
            ratios.append(f"{np.median(known):.2f} times as wide on {label}")
    if ratios:
        yield f"In the median over the sets of truths, the second's are {', '.join(ratios)}."


def shortfalls(results: Results, campaign: str) -> Printed:
    """Return every case in which the wide prior falls short, the worst first."""
    cases = [
        (TRUTHS[truths].title, label, one)
        for truths in TRUTHS
        for label, one in of(results, campaign, truths, WIDE).items()
        if one["falls_short"]
    ]
    rows = [
        (title, label, _held(one), percent(one["above"]), percent(one["below"]))
        for title, label, one in sorted(cases, key=lambda case: case[2]["coverage"])
    ]
    return Printed(("Truths", "Quantity", "Inside", "Above", "Below"), rows)


def _held(one: Json) -> str:
    low, high = map(percent, one["coverage_interval"])
    return f"{percent(one['coverage'])} ({low} to {high})"


def details(results: Results, campaign: str, truths: str) -> Printed:
    found = [of(results, campaign, truths, prior) for prior in PRIORS]
    rows = []
    for label, (quantity, _) in QUANTITIES.items():
        cells = []
        for one in (by_label[label] for by_label in found):
            text = (
                f"{_held(one)}\n↑ {percent(one['above'])}  ↓ {percent(one['below'])}\n"
                f"{sized(one['width'])}{UNITS[quantity]} wide"
            )
            cells.append(Short(text) if one["falls_short"] else text)
        rows.append((label, *cells))
    studies = [results.injected("coverage", campaign, truths, prior) for prior in PRIORS]
    rows.append(("Flagged", *(f"{one['flagged']} of {one['kept']}" for one in studies)))
    return Printed(("Quantity", *(prior.title for prior in PRIORS.values())), rows)
