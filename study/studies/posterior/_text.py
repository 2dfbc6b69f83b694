"""Posteriors as text: one beside its prior, or several side by side."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from study._progress import printable
from study._text import Result, number, paragraph, tabulated, warning_lines

_MOST_PARAMETERS = 24  # that are printed; the JSON has them all
# The heading of a quantity at a mass or a density, its format, and the shares that reach there.
_DERIVED = {
    "radius": ("R at {} M☉, km", ".2f", "reached"),
    "moment_of_inertia": ("I at {} M☉, 1e45 g cm²", ".3f", "reached"),
    "tidal_deformability": ("Λ at {} M☉", ".4g", "reached"),
    "pressure": ("P at {} ρ_sat, dyn/cm²", ".2e", "pressure_reached"),
    "sound_speed_squared": ("c_s² at {} ρ_sat", ".3f", "pressure_reached"),
}
_CHANCES = {
    "phase_transition": "a phase transition in the heaviest star",
    "above_conformal": "c_s² above 1/3 in the heaviest star",
    "twin_stars": "twin stars",
}


class Row(NamedTuple):
    points: Sequence[float | None]
    form: str
    reached: float | None = 1.0

    @property
    def cells(self) -> list[str]:
        return [number(point, self.form) for point in self.points]

    @property
    def is_fixed(self) -> bool:
        return None not in self.points and self.points[0] == self.points[2]


def _rows(found: Result, parameters: bool) -> dict[str, Row]:
    """Return the intervals by their headings."""
    rows = {}
    if parameters:
        own = found["parameters"]
        shown = [n for n in own if len(own) <= _MOST_PARAMETERS or not n.startswith("cs2_")]
        rows = {printable(name): Row(own[name], ".4g") for name in shown}
    rows["M_max, M☉"] = Row(found["max_mass"], ".3f")
    rows["its central density, ρ_sat"] = Row(found["central_density"], ".2f")
    for name, (heading, form, shares) in _DERIVED.items():
        for at, points in found[name].items():
            rows[heading.format(at)] = Row(points, form, found[shares][at])
    return rows


def _reached(row: Row) -> str:
    return "" if row.reached is None or row.reached >= 0.995 else f"{row.reached:.0%}"


def _chances(columns: Sequence[Result], headers: Sequence[str]) -> list[str]:
    rows = [
        (words, *(number(one["chances"][name], ".0%") for one in columns))
        for name, words in _CHANCES.items()
        if any(one["chances"][name] is not None for one in columns)
    ]
    ends = [one["max_mass_at_causal_end"] for one in columns]
    if any(ends):
        words = "M_max set by the causal end, not by a peak"
        rows.append((words, *(number(share, ".0%") for share in ends)))
    return [tabulated(rows, ["the chance of", *headers])] if rows else []


def _fit(result: Result) -> Iterator[str]:
    if misfits := result["observations"]:
        rows = [(printable(name), number(miss, ".1f")) for name, miss in misfits.items()]
        yield tabulated(rows, ["observation", "misfit, σ"])
        yield paragraph(
            "The misfit is how far an EoS is from a perfect fit, in the standard deviations of a "
            "Gaussian: the median over the posterior. About 1 is usual; over 2, the data pull "
            "against each other or against the prior."
        )
    for name, share in result["ended_below"].items():
        yield paragraph(
            f"{name}: {number(share, '.1%')} of the prior ends below that density, and so gets no "
            "weight."
        )


def one(result: Result) -> str:
    after, before = (_rows(found, parameters=True) for found in (result, result["before_data"]))
    rows, tail = [], 50 * (1 - result["interval"])
    for heading, row in after.items():
        prior = before[heading]
        if any(point is not None for point in (*row.points, *prior.points)):
            assumed = prior.is_fixed and result["prior_draws"] > 1
            beside = "assumed" if assumed else " to ".join(prior.cells[::2])
            rows.append((heading, *row.cells, _reached(row), beside))
    sampled = f"{result['prior_draws']:,} draws from the prior"
    if result["route"] == "sampler":
        sampled = "the sampler's points"
    headers = ["", f"{tail:g}%", "median", f"{100 - tail:g}%", "reached by", "before the data"]
    data = "; ".join(result["observations"]) or "none"
    evidence, error = number(result["log_evidence"], "z.3f"), result["log_evidence_error"]
    evidence += (
        ", summed over every EoS"
        if error == 0 and result["observations"]
        else f" ± {number(error, '.3f')}"
    )
    parts = [
        paragraph(f"Prior: {result['prior_in_words']}. Data: {data}.")
        + f"\n{result['effective_samples']:,.0f} effective samples, from {sampled}. "
        f"ln evidence = {evidence}.",
        tabulated(rows, headers),
        *_chances([result, result["before_data"]], ["after", "before the data"]),
        *_fit(result),
        *([result["advice"]] if result["advice"] else []),
        *warning_lines(result),
    ]
    return "\n\n".join(parts)


def several(results: Sequence[Result], names: Sequence[str]) -> str:
    def cell(row: Row | None, prior: Row | None) -> str:
        if row is None or row.points[1] is None:
            return "–"
        low, median, high = row.cells
        if prior and prior.is_fixed:
            return f"{median} (assumed)"
        return f"{median} ({low} to {high})" + (f" in {_reached(row)}" if _reached(row) else "")

    names = [printable(name) for name in names]
    columns = [_rows(result, parameters=False) for result in results]
    priors = [_rows(result["before_data"], parameters=False) for result in results]
    headings = dict.fromkeys(heading for column in columns for heading in column)
    rows = [
        ["prior", *(printable(result["prior_in_words"]) for result in results)],
        ["effective samples", *(f"{result['effective_samples']:,.0f}" for result in results)],
        ["ln evidence", *(number(result["log_evidence"], "z.2f") for result in results)],
        ["ln Bayes factor", *(number(result["log_bayes_factor"], "+z.2f") for result in results)],
    ]
    for heading in headings:
        pairs = zip(columns, priors, strict=True)
        rows.append(
            [heading, *(cell(own.get(heading), prior.get(heading)) for own, prior in pairs)]
        )
    parts = [
        f"Medians and {100 * results[0]['interval']:g}% intervals. Bayes factors are against "
        f'{names[0]}. "in" gives the share that reaches there.',
        tabulated([row for row in rows if set(row[1:]) != {"–"}], ["", *names]),
        *_chances(results, names),
    ]
    for name, result in zip(names, results, strict=True):
        if why := result["no_bayes_factor"]:
            parts.append(paragraph(f"No Bayes factor for {name}: {why}."))
        parts += [f"Warning: {name}: {printable(note)}" for note in result["warnings"]]
    return "\n\n".join(parts)
