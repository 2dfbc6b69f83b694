"""Each number and claim of Raithel, Özel & Psaltis (2016), beside what we find."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from study.eos import _catalogue
from study.eos._batch import Batch
from study.eos._units import SATURATION
from study.report._scoring import QUANTILE_ROOM, Claim, given, number, quantile, share
from study.report._studies import SPACINGS, Results
from study.studies._model import fiducial
from study.studies.residuals._settings import Study
from study.studies.residuals._verdicts import error_of
from study.studies.residuals.figures._matter import GAMMA_RANGES, tabulated_gammas
from study.studies.residuals.figures._population import CAUSAL_SLOPE

PAPER = Study()
GOALS = PAPER.every_goal
ERRORS = (
    "ΔR at 1.4 M☉ (km)",
    "ΔR at 1.6 M☉ (km)",
    "ΔR at 1.8 M☉ (km)",
    "ΔM_max (M☉)",
    "ΔI at 1.338 M☉ (10⁴⁵ g cm²)",
)
_RADII, _INERTIA = GOALS[:3], GOALS[4]


def five(results: Results, name: str) -> list[float]:
    """Return a study's five 95% errors with five segments."""
    return [error_of(results.summaries[name]["segments"]["5"], goal) for goal in GOALS]


def _quantiles(results: Results, name: str, paper: str, convention: str) -> Iterator[Claim]:
    for index, (what, printed, ours) in enumerate(
        zip(ERRORS, paper.split(), five(results, name), strict=True)
    ):
        yield quantile(f"95% {what}, five segments", printed, ours, "" if index else convention)


def _within(ds: xr.Dataset, name: str, count: int, limit: float) -> xr.DataArray:
    """Return the percentage of kept EoS whose error is under a limit."""
    error = abs(ds[f"{name}_residual"].sel(segments=count))
    weight = ds.weight * (ds.kept & error.notnull())
    return (100 * (weight * (error < limit)).sum("eos") / weight.sum("eos")).compute()


def _radii_within(what: str, ds: xr.Dataset, count: int) -> Iterator[Claim]:
    shares = _within(ds, "radius", count, 0.5)
    for goal in _RADII:
        yield share(
            f"{what} keep ΔR at {goal.mass} M☉ within 0.5 km",
            "80%",
            float(shares.sel(mass=goal.mass)),
            "The paper says “about”, for all masses at once." if goal == GOALS[0] else "",
        )


def _listed(values: object, form: str = ".3f") -> str:
    return ", ".join(format(value, form) for value in np.ravel(values))  # type: ignore[call-overload]


def method(results: Results) -> Iterator[Claim]:
    densities = fiducial(PAPER, 5) / SATURATION
    printed = np.array([1.0, 1.4, 2.2, 3.3, 4.9, 7.4])
    yield Claim(
        "The five fiducial densities, evenly spaced in the logarithm (ρ_sat)",
        _listed(printed, ".1f"),
        _listed(densities, ".2f"),
        _listed(densities - printed, "+.2f"),
        None,
        "We use the exact ones, which give the paper's errors. The printed ones are cut short, not "
        "rounded; see the table of spacings.",
    )
    tried = [
        name for name in SPACINGS if name not in ("spacing-printed", "optimized", "recommended")
    ]
    errors = np.array([five(results, name) for name in tried])
    for what, column in (("worst ΔR", errors[:, :3].max(axis=1)), ("ΔM_max", errors[:, 3])):
        best = int(column.argmin())
        yield Claim(
            f"The start and spacing with the smallest {what}",
            SPACINGS["mocks"].split(" (")[0],
            SPACINGS[tried[best]].split(" (")[0],
            f"{column[best] - column[0]:+.3f}",
            best == 0,
            "95% errors on the mock grid with five segments. The paper gives no numbers.",
        )
    tables = [Batch.of(_catalogue.table(name).segments) for name in _catalogue.names()]
    pressures = np.array(
        [
            b.at_density(np.array([0.5, 1]) * SATURATION).pressure[0]
            for b in tables
            if b.covers(0.5 * SATURATION, SATURATION)[0]
        ]
    )
    yield number(
        "Factor by which published pressures vary from 0.5 to 1 ρ_sat",
        "5",
        (pressures.max(axis=0) / pressures.min(axis=0)).max(),
        "Quoted from Lattimer & Prakash (2001), for about 30 EoS. Ours is the larger spread at the "
        "two ends, over our catalogue.",
    )
    yield given(
        "Tables in the sample",
        "49",
        len(tables),
        "The paper does not list its tables. Ours are bilby's.",
    )
    for low, high in GAMMA_RANGES:
        gammas = tabulated_gammas(low, high)
        fraction = ((gammas >= 1) & (gammas <= 5)).mean()
        yield Claim(
            f"Tabulated Γ between 1 and 5, from {low:g} to {high:g} ρ_sat",
            "most",
            f"{fraction:.1%}",
            "",
            fraction > 0.5,
            "Every pair of adjacent rows counts once.",
        )


def mocks(results: Results) -> Iterator[Claim]:
    ds, found = results.stores["mocks"], results.summaries["mocks"]
    yield given("Mock EoS", "65,536", found["total"])
    yield number(
        "Mocks that reach 1.9 M☉",
        "53,343",
        found["kept"],
        "The gap of 0.9% lies within how the low-density tables are interpolated, which the paper "
        "does not state: straight lines between their rows, in place of our power laws, keep more "
        "mocks than the paper does.",
    )
    yield from _quantiles(
        results,
        "mocks",
        "0.50 0.44 0.48 0.12 0.17",
        "A mass is read where a rising branch first reaches it. The last polytrope continues to 8 "
        "ρ_sat.",
    )
    yield from _radii_within("Three segments", ds, 3)
    fewest = [goal["fewest_segments"] or np.inf for goal in found["goals"]]
    yield number("Segments needed for ΔR < 0.5 km", "5", max(fewest[:3]))
    yield number(
        "Segments needed for ΔM_max < 0.1 M☉",
        "5",
        fewest[3],
        "The paper says that five meet it “approximately”; its own 0.12 does not.",
    )
    yield Claim(
        "Segments needed for ΔI < 0.1 × 10⁴⁵ g cm²",
        "5–6",
        f"{fewest[4]:g}",
        f"{fewest[4] - 6:+g}",
        fewest[4] in (5, 6),
        "The paper allows for an I above 10⁴⁵ g cm², which loosens a goal of 10%.",
    )
    errors = np.array(
        [[error_of(row, goal) for goal in GOALS] for row in found["segments"].values()]
    )
    rises = int((np.diff(errors, axis=0) > 0).sum())
    yield Claim(
        "More segments give smaller errors",
        "expected",
        f"{rises} of {np.diff(errors, axis=0).size} steps in n give a larger one",
        "",
        rises == 0,
        "It matters where the fiducial densities fall among the mocks' corners.",
    )

    light, slopes = [], []
    for traces in results.traces:
        rows, at = np.arange(len(traces.mass)), (traces.mass >= 1).argmax(axis=1)
        light.append(traces.radius[rows, at])
        slopes.append(traces.mass[:, -1] / traces.radius[:, -1])
    radii, note = (
        np.concatenate(light),
        "The paper says “for M ≲ 1 M☉”. We read the first of 72 stars to reach 1 M☉.",
    )
    yield number("Smallest radius of the mocks (km)", "9", radii.min(), note)
    yield number("Largest radius of the mocks (km)", "17", radii.max())
    yield number(
        "Largest M_max/R (M☉/km)",
        str(CAUSAL_SLOPE),
        np.concatenate(slopes).max(),
        "That bound is for causal matter. A stiff segment's Γ is set at its lower end, so nearly "
        "all mocks pass c within one.",
    )


def transitions(results: Results) -> Iterator[Claim]:
    whole, drawn = results.stores["transitions"], results.stores["transitions-sample"]
    paper = "0.48 0.43 0.46 0.22 0.17"
    yield given(
        "Mocks with a phase transition",
        "7,864,320",
        results.summaries["transitions"]["total"],
        "Each distinct EoS is solved once, and weighted.",
    )
    yield given(
        "Size of the sample (“about 175,000”)",
        "176,839",
        results.summaries["transitions-sample"]["total"],
        "Drawn uniformly. The 1.9 M☉ cut, on which the paper is silent here, keeps "
        f"{results.summaries['transitions-sample']['kept']:,}.",
    )
    yield given(
        "Share of the sample that starts from SLy",
        "50%",
        100 * float((drawn.starting_eos == "SLy").mean()),
        "Before the cut.",
    )
    for name, kind in (("transitions", "whole population"), ("transitions-sample", "sample")):
        for claim in _quantiles(results, name, paper, "Kept EoS only."):
            yield claim._replace(what=f"{claim.what}, {kind}")
    yield share(
        "ΔM_max within 0.1 M☉, five segments", "70%", float(_within(whole, "max_mass", 5, 0.1))
    )
    tail = 100 - _within(whole, "radius", 5, 0.5).sel(mass=[goal.mass for goal in _RADII]).values
    yield Claim(
        "Share in the tail, past 0.5 km, five segments",
        "≲ 5%",
        _listed(tail, ".1f") + "%",
        "",
        bool(tail.max() < 5 * (1 + QUANTILE_ROOM)),
    )

    def largest(ds: xr.Dataset) -> np.ndarray:
        at = abs(ds[["radius_residual", "max_mass_residual"]].sel(segments=5)).max("eos").compute()
        return np.append(
            at.radius_residual.sel(mass=[goal.mass for goal in _RADII]), at.max_mass_residual
        )

    here, there = largest(whole), largest(results.stores["mocks"])
    yield Claim(
        "The tails of ΔR and ΔM_max reach further than without a transition",
        "all four",
        f"largest {_listed(here, '.2f')}",
        _listed(here - there, "+.2f"),
        bool((here > there).all()),
        "The difference is from the mock grid's largest.",
    )


def proposed(results: Results) -> Iterator[Claim]:
    ds, found = results.stores["proposed"], results.summaries["proposed"]
    yield given(
        "Proposed EoS",
        "42",
        found["kept"],
        "The paper's rules, on our catalogue. Causality is judged from row to row, up to 7.4 "
        "ρ_sat.",
    )
    yield given(
        "Tables that end below 7.4 ρ_sat",
        "2",
        sum(why.startswith("ends") for why in found["left_out"].values()),
        "Our catalogue differs.",
    )
    state = Batch.of(_catalogue.table("AP4").segments).at_density(np.array([5.9, 6.1]) * SATURATION)
    yield number(
        "AP4's speed of sound at 6 ρ_sat (c)",
        "1.1",
        np.sqrt(np.diff(state.pressure) / np.diff(state.energy_density)).item(),
        "AP4 is kept all the same.",
    )
    yield from _quantiles(
        results,
        "proposed",
        "0.10 0.12 0.09 0.04 0.02",
        "With so few EoS, a 95% quantile is about the third largest error, so it turns on the "
        "list.",
    )
    at = ds.sel(segments=5, mass=_INERTIA.mass)
    fraction = float(
        abs(at.moment_of_inertia_residual / at.moment_of_inertia)
        .compute()
        .quantile(0.95, method="inverted_cdf")
    )
    yield Claim("95% ΔI/I, five segments", "< 10%", f"{fraction:.1%}", "", fraction < 0.1)


def linear(results: Results) -> Iterator[Claim]:
    yield from _radii_within("Five linear segments", results.stores["mocks-linear"], 5)
    for name in ("mocks", "proposed"):
        ours, theirs = np.array(five(results, name)), np.array(five(results, f"{name}-linear"))
        yield Claim(
            f"Polytropes give smaller ΔR than linear segments: {name}",
            "yes",
            f"{_listed(ours[:3])} against {_listed(theirs[:3])}",
            _listed((ours - theirs)[:3], "+.3f"),
            bool((ours < theirs)[:3].all()),
        )
        if name == "mocks":
            yield Claim(
                "Both do about as well in M_max: mocks",
                "yes",
                f"{ours[3]:.3f} against {theirs[3]:.3f}",
                f"{ours[3] - theirs[3]:+.3f}",
                abs(theirs[3] / ours[3] - 1) < QUANTILE_ROOM,
            )
    met = all(error < goal.limit for error, goal in zip(theirs[:4], GOALS, strict=False))
    yield Claim(
        "Five linear segments meet the goals for R and M_max: proposed",
        "yes",
        _listed(theirs[:4]),
        "",
        met,
    )
    needed = max(
        goal["fewest_segments"] or np.inf for goal in results.summaries["mocks-linear"]["goals"][:3]
    )
    yield Claim(
        "More linear segments would meet the goal for R: mocks",
        "likely",
        f"with {needed:g}",
        "",
        needed < np.inf,
    )


def quoted(_: Results) -> Iterator[Claim]:
    for what, paper in {
        "Read et al. (2009): mean error in log P of four parameters": "0.013, or 3%",
        "Lindblom & Indik (2012): errors in ε with 4–5 spectral parameters": "1–15%",
        "Steiner et al. (2013): largest difference in R between five models": "0.8 km",
        "Read et al. (2009), Özel & Psaltis (2009): pressures matter little above": "7.4 ρ_sat",
        "Radii measured by 2016, and their uncertainty": "about 15, to about 2 km",
        "Expected accuracy of I for PSR J0737−3039A": "10%",
    }.items():
        yield Claim(what, paper, "", "", None)


SECTIONS = {
    "Method": method,
    "The mock grid": mocks,
    "Phase transitions": transitions,
    "Proposed EoS": proposed,
    "Linear segments": linear,
    "Quoted from other work": quoted,
}
