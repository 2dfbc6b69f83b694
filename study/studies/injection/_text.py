"""An injection study as text."""

from study._progress import printable
from study._text import Result, number, paragraph, tabulated, warning_lines
from study.studies.injection._truths import PARTS
from study.studies.injection._verdicts import pick

_UNITS = {"max_mass": ", M☉", "radius": ", km", "tidal_deformability": "", "pressure": ", dex"}


def summary(result: Result) -> str:
    parts = PARTS[:1] if result["why_null"] else PARTS
    forms = dict.fromkeys((*parts, "width"), "#.3g") | dict.fromkeys(
        ("coverage", "above", "below"), ".0%"
    )
    rows = []
    for finding in result["findings"]:
        name, at = finding["quantity"], finding["at"]
        heading = finding["label"] + _UNITS[name]
        for count, found in result["segments"].items():
            rows.append(
                (heading, count, *(number(pick(found[k], name, at), f) for k, f in forms.items()))
            )
            heading = ""
    words = result["in_words"]
    text = [
        printable(
            f"Truths: {words['truths']}. Prior: {words['prior']}. Campaign: {words['campaign']}."
        ),
        paragraph(
            f"{result['kept']:,} of {result['total']:,} truths kept. {100 * result['quantile']:g}% "
            "quantiles of the absolute errors; then the 90% intervals' median width, and the "
            "shares of the truths inside, above and below them:"
        ),
        tabulated(rows, ["", "n", *forms]),
    ]
    if result["why_null"]:
        text.append(paragraph(f"The error is not split into parts: {result['why_null']}."))
    else:
        headers = ["n", "twin's own\nΔM_max", "with the\ncausal end", "twins outside\nthe prior"]
        twins = [
            (
                n,
                *(number(error, "#.3g") for error in found["twin_max_mass"].values()),
                number(found["twins_outside_prior"], ","),
            )
            for n, found in result["segments"].items()
        ]
        text.append(tabulated(twins, headers))
    counts = [(n, found["flagged"], found["no_twin"]) for n, found in result["segments"].items()]
    if any(flagged or lacking for _, flagged, lacking in counts):
        text.append("Truths that count as misses above (– is an error without bound):")
        text.append(tabulated(counts, ["n", "too few samples", "no twin"]))
    text += [paragraph(finding["text"]) for finding in result["findings"]]
    coverages = list(next(iter(result["segments"].values()))["coverage"]["pressure"].values())
    if len(coverages) == 1 and coverages[0] is not None:
        text.append("The verdict on P is for that one density. --pressures-at takes more.")
    return "\n\n".join(text + warning_lines(result))
