"""Posteriors and injection studies as text."""

import textwrap

from study._progress import printable
from study.cli._tables import Result, number, table

# The heading of a quantity at a mass or a density, and the format of its values.
_DERIVED = {
    "radius": ("R at {} M☉, km", ".2f"),
    "moment_of_inertia": ("I at {} M☉, 1e45 g cm²", ".3f"),
    "tidal_deformability": ("Λ at {} M☉", ".4g"),
    "pressure": ("P at {} ρ_sat, dyn/cm²", ".2e"),
}
_PARTS = ("total", "data", "inversion", "parametrization")
_ERROR_UNITS = {"max_mass": "M☉", "radius": "km", "tidal_deformability": "", "pressure": "dex"}


def inferred(result: Result) -> str:
    rows = [(printable(name), points, ".4g") for name, points in result["parameters"].items()]
    rows.append(("M_max, M☉", result["max_mass"], ".3f"))
    for name, (heading, form) in _DERIVED.items():
        for at, points in result[name].items():
            share = 1 if name == "pressure" else result["reached"][at]
            where = f" (in the {share:.0%} that reach it)" if share < 0.995 else ""
            rows.append((heading.format(at) + where, points, form))
    source = "the prior" if result["route"] == "prior" else "the sampler"
    return "\n\n".join(
        [
            f"{printable(result['prior'])}, from {printable('; '.join(result['observations']))}.\n"
            f"{result['effective_samples']:,.0f} effective samples of {result['draws']:,} draws "
            "from "
            f"{source}. ln evidence = {number(result['log_evidence'], '.3f')} ± "
            f"{number(result['log_evidence_error'], '.3f')}.",
            table(
                ((name, *(number(x, form) for x in points)) for name, points, form in rows),
                ["", "5%", "median", "95%"],
            ),
            *(f"Warning: {printable(note)}" for note in result["warnings"]),
        ]
    )


def injected(result: Result) -> str:
    rows = []
    for finding in result["findings"]:
        name, at = finding["quantity"], finding["at"]
        heading = f"{finding['label']}, {_ERROR_UNITS[name]}".rstrip(", ")
        for count, found in result["segments"].items():
            *errors, coverage = (
                found[key][name] if at is None else found[key][name][at]
                for key in (*_PARTS, "coverage")
            )
            rows.append(
                (heading, count, *(number(e, "#.3g") for e in errors), number(coverage, ".0%"))
            )
            heading = ""
    counts = [(n, found["flagged"], found["no_twin"]) for n, found in result["segments"].items()]
    parts = [
        f"{result['population']}, {printable(result['family'])}: {result['kept']:,} of "
        f"{result['total']:,} "
        f"truths kept. {100 * result['quantile']:g}% quantiles of the absolute errors, and the "
        "coverage of the 90% intervals:",
        table(rows, ["", "n", *_PARTS, "coverage"]),
    ]
    if any(flagged or lacking for _, flagged, lacking in counts):
        parts.append("Truths that count as misses above (– is an error without bound):")
        parts.append(table(counts, ["n", "too few samples", "no twin"]))
    return "\n\n".join([*parts, *(textwrap.fill(one["text"], 100) for one in result["findings"])])
