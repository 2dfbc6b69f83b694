"""The results of the commands that make no store, as text."""

from study._progress import printable
from study._text import Result, number, paragraph, tabulated
from study.stars._observables import AT_MASS
from study.studies.residuals._text import SHOWN, errors, fewest, goal_in_words, has_own_masses

_MOST_PARAMETERS = 24  # that are printed; the JSON has them all


def _stars(stars: Result) -> str:
    rows = [
        (mass, *(number(stars[name][mass], SHOWN[name][2]) for name in AT_MASS))
        for mass in stars["radius"]
    ]
    return tabulated(rows, ["M\nM☉", *("\n".join(SHOWN[name][:2]) for name in AT_MASS)])


def solved(result: Result) -> str:
    parts = [f"M_max = {number(result['max_mass'], '.4f')} M☉", _stars(result)]
    branches = result.get("branches", [])
    for place, branch in enumerate(branches if len(branches) > 1 else [], 1):
        parts.append(
            f"Stable branch {place}: {branch['min_mass']:.4f} to {branch['max_mass']:.4f} M☉"
        )
        if any(branch["radius"].values()):
            parts.append(_stars(branch))
    return "\n\n".join(parts)


def compared(result: Result, shown: int) -> str:
    fit = result["segments"][str(shown)]
    points = zip(fit["densities"], fit["pressures"], [*fit["gammas"], None], strict=True)
    rows = [
        (f"{density:.3f}", number(p, ".5e"), number(gamma, ".3f")) for density, p, gamma in points
    ]
    parts = [
        solved(result["full"]),
        f"Residuals, {printable(result['family'])} minus full:",
        errors(result, "+", has_own_masses(result)),
    ]
    if len(fit["parameters"]) > _MOST_PARAMETERS:
        parts.append(f"The {len(fit['parameters'])} parameters are printed with --json.")
    else:
        named = ((printable(name), number(v, ".8g")) for name, v in fit["parameters"].items())
        parts += [f"With n = {shown}:", tabulated(named, ["parameter", "value"])]
        parts += [paragraph(result["caveat"])] if result["caveat"] else []
        parts.append(tabulated(rows, ["ρ\nρ_sat", "P\ndyn/cm²", "Γ to\nthe next"]))
    return "\n\n".join([*parts, fewest(result)])


def optimized(result: Result) -> str:
    def interval(goal: Result, key: str) -> str:
        low, high = (number(end, ".3f") for end in goal[f"{key}_interval"])
        return f"{number(goal[key], '.3f')} ({low} to {high})"

    parts = [
        "Densities, in ρ_sat: " + ", ".join(f"{density:.4g}" for density in result["densities"]),
        "Worst ratio of 95% error to its limit, in training: "
        f"{number(result['ratio_before'], '.3f')} "
        f"before, {number(result['ratio'], '.3f')} after. With 95% intervals (– is no bound):",
    ]
    for population in result["populations"]:
        rows = [
            (goal_in_words(g), interval(g, "before"), interval(g, "after"), g["change"])
            for g in population["goals"]
        ]
        seen = "trained on" if population["trained"] else "never seen"
        parts.append(
            tabulated(
                rows,
                [f"{printable(population['name'])} ({seen})", "before", "after", "change"],
                "left",
            )
        )
    return "\n\n".join(parts)


def listed(result: Result) -> str:
    tables = [
        (name, row["authors"], f"{row['top_density']:.1f}", row["left_out"])
        for name, row in result["eos"].items()
    ]
    return "\n\n".join(
        [
            tabulated(
                tables, ["EoS", "model", "top, ρ_sat", "why not in the study `proposed`"], "left"
            ),
            tabulated(result["studies"].items(), ["study", ""], "left"),
            tabulated(result["families"].items(), ["family", ""], "left"),
            tabulated(result["inferences"].items(), ["for infer", ""], "left"),
            tabulated(result["observations"].items(), ["observation", ""], "left"),
            tabulated(result["campaigns"].items(), ["for inject", ""], "left"),
        ]
    )
