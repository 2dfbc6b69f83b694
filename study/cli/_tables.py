"""Results as text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tabulate import tabulate

from study._progress import printable

Result = Mapping[str, Any]  # any of the commands' typed dictionaries
# Symbol, unit, and the formats of a value and of an error.
_SHOWN = {
    "max_mass": ("M_max", "M☉", ".4f", ".4f"),
    "radius": ("R", "km", ".3f", ".4f"),
    "moment_of_inertia": ("I", "1e45 g cm²", ".4f", ".4f"),
    "tidal_deformability": ("Λ", "", ".5g", ".4f"),
}
_AT_MASS = list(_SHOWN)[1:]


def table(rows: Iterable[Sequence[Any]], headers: Sequence[str], align: str = "right") -> str:
    return tabulate(list(rows), headers, disable_numparse=True, stralign=align)


def number(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def _goal(goal: Result) -> str:
    symbol, unit, *_ = _SHOWN[goal["observable"]]
    at = f" at {goal['mass']:g} M☉" if goal["mass"] else ""
    return f"Δ{symbol}{'' if unit else '/Λ'} < {goal['limit']:g} {unit}".strip() + at


def _errors(result: Result, sign: str = "", every_mass: bool = False) -> str:
    """Return the errors by n, at the goals' masses, or else at all or the one nearest 1.4 M☉."""
    segments = result["segments"]
    masses = list(next(iter(segments.values()))["radius"])
    usual = [min(masses, key=lambda mass: abs(float(mass) - 1.4))]
    columns = {}
    for name in ("radius", "max_mass", "moment_of_inertia", "tidal_deformability"):
        symbol, unit, _, form = _SHOWN[name]
        if name == "max_mass":
            columns[f"Δ{symbol}\n{unit}"] = [
                number(row[name], sign + form) for row in segments.values()
            ]
            continue
        key = name if unit else f"{name}_relative"
        aimed = [str(goal["mass"]) for goal in result["goals"] if goal["observable"] == name]
        for mass in masses if every_mass else aimed or usual:
            heading = f"Δ{symbol}{'' if unit else '/Λ'} {mass}\n{unit}"
            columns[heading] = [number(row[key][mass], sign + form) for row in segments.values()]
    return table(zip(segments, *columns.values(), strict=True), ["n", *columns])


def _with_misses(result: Result, every_mass: bool) -> list[str]:
    """Return the errors by which goals are judged, for each n at which they are others."""
    differing = {
        count: row["with_misses"]
        for count, row in result["segments"].items()
        if any(row[name] != errors for name, errors in row["with_misses"].items())
    }
    if not differing:
        return []
    return [
        "Goals count falling short as a miss. That gives (– is an error without bound):",
        _errors({**result, "segments": differing}, every_mass=every_mass),
    ]


def _has_own_masses(result: Result) -> bool:
    masses = list(next(iter(result["segments"].values()))["radius"])
    return masses != ["1.338", "1.4", "1.6", "1.8"]


def _fewest(result: Result) -> str:
    def count(found: Result) -> str:
        return (
            str(found["fewest_segments"] or "none of these")
            if found.get("applies", True)
            else "no such star"
        )

    rows = [(_goal(goal), count(goal)) for goal in result["goals"]]
    return table([*rows, ("all of them", count(result))], ["goal", "fewest segments"], "left")


def summary(result: Result) -> str:
    parts = [
        f"{result['population']}, {printable(result['family'])}: {result['kept']:,} of "
        f"{result['total']:,} "
        "EoS kept. "
        f"{100 * result['quantile']:g}% quantiles of the absolute errors:",
        _errors(result, every_mass=_has_own_masses(result)),
    ]
    segments = result["segments"].values()
    if any(any(row["not_reached"].values()) or row["failed"] for row in segments):
        masses = [f"short of\n{mass} M☉" for mass in next(iter(segments))["not_reached"]]
        rows = [
            (n, *(f"{count:,}" for count in (*row["not_reached"].values(), row["failed"])))
            for n, row in result["segments"].items()
        ]
        parts += [
            "Parametrized EoS that fall short of a mass (left out above), or failed (counted "
            "above):",
            table(rows, ["n", *masses, "failed"]),
            *_with_misses(result, _has_own_masses(result)),
        ]
    if left_out := result.get("left_out"):
        parts.append(
            table(
                ((printable(name), why) for name, why in left_out.items()),
                ["left out", "why"],
                "left",
            )
        )
    return "\n\n".join([*parts, _fewest(result)])


def _stars(stars: Result) -> str:
    rows = [
        (mass, *(number(stars[name][mass], _SHOWN[name][2]) for name in _AT_MASS))
        for mass in stars["radius"]
    ]
    return table(rows, ["M\nM☉", *("\n".join(_SHOWN[name][:2]) for name in _AT_MASS)])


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
    return "\n\n".join(
        [
            solved(result["full"]),
            f"Residuals, {printable(result['family'])} minus full:",
            _errors(result, "+", _has_own_masses(result)),
            f"With n = {shown}:",
            table(
                ((printable(name), number(v, ".8g")) for name, v in fit["parameters"].items()),
                ["parameter", "value"],
            ),
            table(rows, ["ρ\nρ_sat", "P\ndyn/cm²", "Γ to\nthe next"]),
            _fewest(result),
        ]
    )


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
            (_goal(g), interval(g, "before"), interval(g, "after"), g["change"])
            for g in population["goals"]
        ]
        seen = "trained on" if population["trained"] else "never seen"
        parts.append(
            table(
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
            table(
                tables, ["EoS", "model", "top, ρ_sat", "why not in the study `proposed`"], "left"
            ),
            table(result["studies"].items(), ["study", ""], "left"),
            table(result["families"].items(), ["family", ""], "left"),
            table(result["inferences"].items(), ["for infer", ""], "left"),
            table(result["observations"].items(), ["observation", ""], "left"),
            table(result["campaigns"].items(), ["for inject", ""], "left"),
        ]
    )
