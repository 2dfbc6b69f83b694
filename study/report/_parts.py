"""Where the error of an inferred EoS comes from: the numbers, tables and sentences."""

from collections import Counter
from itertools import product

from study._types import Json
from study.report._coverage import PRESSURES, QUANTITIES, STARS, UNITS, entry, percent, sized
from study.report._studies import CAMPAIGNS, PRIORS, SPLIT_PRIORS, SPLIT_TRUTHS, TRUTHS, Results
from study.report._tables import Printed
from study.studies.injection._verdicts import pick

_PARTS = ("data", "inversion", "parametrization")
_UNKNOWN = "cannot tell"
_MANY_OUTSIDE = 0.25  # share of the twins


def _studies(results: Results) -> dict[tuple[str, str, str], Json]:
    keys = product(CAMPAIGNS, SPLIT_TRUTHS, SPLIT_PRIORS)
    return {key: results.injected("parts", *key) for key in keys}


def _sizes(row: Json, label: str) -> Json:
    return {part: pick(row[part], *QUANTITIES[label]) for part in _PARTS}


def _largest(row: Json, label: str) -> str:
    """Name the largest part. There is none if one has no bound, or if the prior fixes the value."""
    sizes = _sizes(row, label)
    if None in sizes.values() or max(sizes.values()) < 1e-4:
        return _UNKNOWN
    return max(sizes, key=sizes.__getitem__)


def tally(results: Results) -> dict[str, dict[str, int]]:
    """Count each quantity's studies by their largest part, and by the side of their misses."""
    found = {}
    for label in QUANTITIES:
        counts = dict.fromkeys(
            (*_PARTS, _UNKNOWN, "short, more above", "short, more below", "short, even"), 0
        )
        for row in _studies(results).values():
            counts[_largest(row, label)] += 1
            if (one := entry(row, label))["falls_short"]:
                side = "more above" if one["above"] > one["below"] else "more below"
                counts[f"short, {'even' if one['above'] == one['below'] else side}"] += 1
        found[label] = counts
    return found


def numbers(results: Results) -> Json:
    kept = ("kept", "flagged", "no_twin", "twins_outside_prior", "twin_max_mass")
    studies = [
        dict(zip(("campaign", "truths", "prior"), key, strict=True))
        | {name: row[name] for name in kept}
        | {
            label: _sizes(row, label) | {"largest": _largest(row, label)} | entry(row, label)
            for label in QUANTITIES
        }
        for key, row in _studies(results).items()
    ]
    return {"tally": tally(results), "verdict": verdict(results), "studies": studies}


def what_was_run(results: Results) -> str:
    studies = _studies(results)
    kept = [row["kept"] for row in studies.values()]
    campaigns = {
        CAMPAIGNS[key[0]].lower(): row["in_words"]["campaign"] for key, row in studies.items()
    }
    return (
        f"There are {len(studies)} studies, each of {min(kept)} to {max(kept)} truths. The priors "
        f"are {', '.join(PRIORS[prior].title for prior in SPLIT_PRIORS)}, each with five "
        f"parameters and {results.draws:,} draws. The truths are "
        f"{', '.join(TRUTHS[truths].title for truths in SPLIT_TRUTHS)}. "
        + " ".join(f"The campaign “{title}”: {text}." for title, text in campaigns.items())
    )


def verdict(results: Results) -> str:
    counts, sentences = tally(results), []
    groups = {label: [label] for label in STARS}
    groups[f"the pressure, at all {len(PRESSURES)} densities together"] = list(PRESSURES)
    for title, labels in groups.items():
        total = {part: sum(counts[label][part] for label in labels) for part in _PARTS}
        sentences.append(
            f"For {title}, the parametrization is the largest part in {total['parametrization']} "
            f"of the {sum(total.values())} cases that can be told, the inversion in "
            f"{total['inversion']} and the data in {total['data']}."
        )
    return " ".join(sentences)


def tally_table(results: Results) -> Printed:
    rows = [(label, *counts.values()) for label, counts in tally(results).items()]
    sides = ("more truths above", "more below", "as many on each side")
    return Printed(
        (
            "Quantity",
            *map(str.capitalize, (*_PARTS, _UNKNOWN)),
            *(f"Too few held: {side}" for side in sides),
        ),
        rows,
    )


def _twins(results: Results) -> dict[tuple[str, str], Json]:
    """Return a study to each prior and set of truths. The twins do not depend on the campaign."""
    keys = product(SPLIT_PRIORS, SPLIT_TRUTHS)
    return {
        (prior, truths): results.injected("parts", "default", truths, prior)
        for prior, truths in keys
    }


def twins_table(results: Results) -> Printed:
    rows = [
        (
            PRIORS[prior].title,
            TRUTHS[truths].title,
            *(sized(row["twin_max_mass"][key]) for key in ("as_it_is", "with_causal_end")),
            f"{row['twins_outside_prior']} of {row['kept']}",
        )
        for (prior, truths), row in _twins(results).items()
    ]
    headings = "Twin's ΔM_max (M☉)", "With the causal end", "Twins outside the prior"
    return Printed(("Prior", "Truths", *headings), rows)


def on_the_box(results: Results) -> str:
    """Name the priors whose ranges leave out many of their own twins."""
    outside: Counter[str] = Counter()
    kept: Counter[str] = Counter()
    for (prior, _), row in _twins(results).items():
        outside[prior] += row["twins_outside_prior"] or 0
        kept[prior] += row["kept"]
    named = [
        f"{PRIORS[prior].title} ({outside[prior] / kept[prior]:.0%})"
        for prior in kept
        if outside[prior] > _MANY_OUTSIDE * kept[prior]
    ]
    if not named:
        return f"No prior's ranges leave out over {_MANY_OUTSIDE:.0%} of its twins."
    return (
        f"Over {_MANY_OUTSIDE:.0%} of the twins lie outside the prior for {', '.join(named)}. "
        "There the results measure our choice of ranges as much as the family."
    )


def error_tables(results: Results) -> dict[str, Printed]:
    found = {}
    sides = ("coverage", "above", "below")
    headings = ("Quantity", *map(str.capitalize, _PARTS), "Inside", "Above", "Below")
    for (campaign, truths, prior), row in _studies(results).items():
        rows = [
            (
                label,
                *(sized(size) + UNITS[quantity] for size in _sizes(row, label).values()),
                *(percent(entry(row, label)[side]) for side in sides),
            )
            for label, (quantity, _) in QUANTITIES.items()
        ]
        title = (
            f"{CAMPAIGNS[campaign]}, {TRUTHS[truths].title}, {PRIORS[prior].title}: "
            f"{row['flagged']} of {row['kept']} truths flagged"
        )
        found[title] = Printed(headings, rows)
    return found
