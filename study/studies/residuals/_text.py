"""Residuals as text."""

from study._progress import printable
from study._text import Result, number, tabulated

# Symbol, unit, and the formats of a value and of an error.
SHOWN = {
    "max_mass": ("M_max", "M☉", ".4f", ".4f"),
    "radius": ("R", "km", ".3f", ".4f"),
    "moment_of_inertia": ("I", "1e45 g cm²", ".4f", ".4f"),
    "tidal_deformability": ("Λ", "", ".5g", ".4f"),
}
_MOST_LEFT_OUT = 30  # that are listed


def goal_in_words(goal: Result) -> str:
    symbol, unit, *_ = SHOWN[goal["observable"]]
    at = f" at {goal['mass']:g} M☉" if goal["mass"] else ""
    return f"Δ{symbol}{'' if unit else '/Λ'} < {goal['limit']:g} {unit}".strip() + at


def errors(result: Result, sign: str = "", every_mass: bool = False) -> str:
    """Return the errors by n, at the goals' masses, or else at all or the one nearest 1.4 M☉."""
    segments = result["segments"]
    masses = list(next(iter(segments.values()))["radius"])
    usual = [min(masses, key=lambda mass: abs(float(mass) - 1.4))]
    columns = {}
    for name in ("radius", "max_mass", "moment_of_inertia", "tidal_deformability"):
        symbol, unit, _, form = SHOWN[name]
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
    return tabulated(zip(segments, *columns.values(), strict=True), ["n", *columns])


def _with_misses(result: Result, every_mass: bool) -> list[str]:
    """Return the errors by which goals are judged, for each n at which they are others."""
    differing = {
        count: row["with_misses"]
        for count, row in result["segments"].items()
        if any(row[name] != counted for name, counted in row["with_misses"].items())
    }
    if not differing:
        return []
    return [
        "Goals count falling short as a miss. That gives (– is an error without bound):",
        errors({**result, "segments": differing}, every_mass=every_mass),
    ]


def has_own_masses(result: Result) -> bool:
    masses = list(next(iter(result["segments"].values()))["radius"])
    return masses != ["1.338", "1.4", "1.6", "1.8"]


def fewest(result: Result) -> str:
    def count(found: Result) -> str:
        if found.get("applies", True):
            return str(found["fewest_segments"] or "none of these")
        return "no such star" if result["kept"] else "no EoS is kept"

    rows = [(goal_in_words(goal), count(goal)) for goal in result["goals"]]
    return tabulated([*rows, ("all of them", count(result))], ["goal", "fewest segments"], "left")


def summary(result: Result) -> str:
    parts = [
        f"{result['population']}, {printable(result['family'])}: {result['kept']:,} of "
        f"{result['total']:,} "
        "EoS kept. "
        f"{100 * result['quantile']:g}% quantiles of the absolute errors:",
        errors(result, every_mass=has_own_masses(result)),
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
            tabulated(rows, ["n", *masses, "failed"]),
            *_with_misses(result, has_own_masses(result)),
        ]
    if left_out := result.get("left_out"):
        named = [(printable(name), printable(why)) for name, why in left_out.items()]
        more = [(f"and {len(named) - _MOST_LEFT_OUT:,} more", "")] if named[_MOST_LEFT_OUT:] else []
        parts.append(tabulated(named[:_MOST_LEFT_OUT] + more, ["left out", "why"], "left"))
    return "\n\n".join([*parts, fewest(result)])
