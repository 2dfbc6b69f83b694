"""What a file says in its comments: of units, of the baryon mass, and of the temperature."""

import re
from functools import lru_cache

from study._errors import StudyError
from study.eos._units import BARYON_MASS
from study.eos.readers import _vocabulary as words
from study.eos.readers._layout import Grid, worded
from study.eos.readers._refusals import COLDEST, HOT
from study.eos.readers._text import number, plain
from study.eos.readers._vocabulary import ENERGY, MASS, NUMBER, PRESSURE, Label, Remark

_DENSITY = "density"  # which may be ρ, n or ε
_QUANTITIES = {
    ENERGY: r"(?:mass.)?energy.densit(?:y|ies)|energy(?!.per)|epsilon|eps|e|ε",
    NUMBER: r"(?:baryon.)?number.densit(?:y|ies)|n_?b|n",
    MASS: r"(?:rest.mass|baryon(?:ic)?.mass|rest).densit(?:y|ies)|rho_?b",
    PRESSURE: r"pressures?|press|p",
    _DENSITY: r"densit(?:y|ies)|rho|ρ",
}
_QUANTITY = re.compile(
    "|".join(
        rf"(?<![^\W_])(?P<{role}>{names})(?![^\W_]|_(?!unit))"
        for role, names in _QUANTITIES.items()
    ),
    re.IGNORECASE,
)
# A unit is stated only after one of these. So "B = 60 MeV/fm^3" says nothing of the columns.
_BEFORE_UNIT = re.compile(r"(?i)[(\[:=,;]|\b(?:in|of|are|is|and|units?)\b|^\W*")
_OF_ANOTHER_TABLE = re.compile(
    r"(?i)conver|multipl|divid|original|to get|to obtain|\bwas\b|\bwere\b"
)
_OF_ONE_VALUE = re.compile(r"(?i)(transition|saturation|central|bag|critical|surface)\W*$")
_VALUE = r"\s*(?:[=:]|is|of)\s*(\d[\d.]*(?:[eEdD][-+]?\d+)?)\s*"
_TEMPERATURE = re.compile(rf"(?<![\w/])(?:T|[Tt]emperature){_VALUE}MeV")
_BARYON_MASS = re.compile(rf"(?i)\b(?:baryon.mass|m_?b|m_?u){_VALUE}(MeV|g)\b")
_SOLAR = re.compile(r"(?i)(?=.*\bG\s*=)(?=.*\bc\s*=).*\bM_?\\?(sun|sol|odot|☉|⊙)\s*=\s*(1\b|[cG])")


def _comments(grid: Grid) -> list[str]:
    """Return the text above the rows and, if they are the file's only ones, beneath them."""
    beneath = worded(grid.text[grid.line.max() :][:30]) if grid.text and not grid.name else []
    return [line[:400] for line in grid.preamble[:30] + grid.preamble[30:][-30:] + beneath]


def in_solar_units(line: str) -> bool:
    """Tell whether a comment says that G = c = M☉ = 1."""
    return bool(_SOLAR.match(line) and not _OF_ANOTHER_TABLE.search(line))


def refuse_hot(grid: Grid) -> None:
    found = (_TEMPERATURE.findall(line) for line in _comments(grid))
    stated = [number(values[-1]) for values in found if values]
    if stated and stated[-1] > COLDEST:
        raise StudyError(
            f"a comment says T = {stated[-1]:g} MeV, so {HOT} To read it all the same, name its "
            "columns with --columns."
        )


def applied(grid: Grid, labels: list[Label]) -> list[Label]:
    """Return the labels with what the comments add to them. A column's own unit goes first."""
    lines = _comments(grid)
    if not lines:
        return labels
    specific: dict[str, list[Remark]] = {}
    general: dict[str, list[Remark]] = {}
    for line in lines:  # a later line, which is nearer to the rows, overrules an earlier one
        for known, remarks in zip((specific, general), _remarks(line), strict=True):
            known |= {r.role: [o for o in remarks if o.role == r.role] for r in remarks}
    stated = general | specific
    mass = _baryon_mass(lines)
    labels = _with_lone_density(labels, lines)
    return [
        label._replace(
            remarked=() if label.unit and not label.blanket else _about(label, stated),
            baryon_mass=mass or label.baryon_mass,
        )
        for label in labels
    ]


def _about(label: Label, stated: dict[str, list[Remark]]) -> tuple[Remark, ...]:
    roles = words.SYMBOLS if label.roles is None else label.roles
    remarks = [remark for role in roles for remark in stated.get(role, [])]
    if label.roles and MASS in label.roles:  # the column that is called "density" or "rho"
        remarks += [
            remark._replace(role=role)
            for remark in stated.get(_DENSITY, [])
            for role in label.roles
            if role not in stated
        ]
    elif label.roles in (None, (NUMBER,)) and NUMBER not in stated:
        numbers = [one for one in stated.get(_DENSITY, []) if one.unit in words.NUMBER_UNITS]
        remarks += [one._replace(role=NUMBER) for one in numbers if one.unit != "n_sat"]
    return tuple(remarks)


@lru_cache(maxsize=1024)
def _remarks(line: str) -> tuple[list[Remark], list[Remark]]:
    """Return the units that a line gives to named quantities, and those that it gives to all."""
    specific: list[Remark] = []
    general: list[Remark] = []
    if _OF_ANOTHER_TABLE.search(line):
        return specific, general
    if _SOLAR.match(line):
        general += [Remark(role, "Msun-2", 1.0) for role in (PRESSURE, ENERGY, MASS)]
        return specific, general
    line, done = plain(line), 0
    roles: list[str] = []
    for mark in _BEFORE_UNIT.finditer(line):
        unit, scale, length = _leading_unit(line[mark.end() :])
        if mark.start() < done or not unit:
            continue
        before, done = line[done : mark.end()], mark.end() + length
        if re.search(r"[=≈]\s*[-+]?\.?\d[^,;]*$", before) or (mark[0] == "=" and scale != 1):
            # It is the unit of one value.
            continue
        named = [
            str(match.lastgroup)
            for match in _QUANTITY.finditer(before)
            if not _OF_ONE_VALUE.search(before[: match.start()])
            and not before.startswith(" at ", match.end())
        ]
        if named or (roles and re.fullmatch(r"\W*(and|or)?\W*", before)):
            roles = named or roles  # as in "P and ε in dyn/cm2 and g/cm3"
            specific += [Remark(role, unit, scale) for role in roles if _suits(unit, role)]
        elif re.search(r"(?i)\b(units?|all|both|everything|values|quantities|columns)\b", line):
            system = next((name for name in ("cgs", "si") if unit in words.SYSTEMS[name][0]), unit)
            shared = system if scale == 1 else unit
            general += [Remark(r, shared, scale) for r in (PRESSURE, ENERGY) if _suits(unit, r)]
    if len({remark.unit for remark in specific}) > 1:  # each has the one that is its custom
        customary = {PRESSURE: ("g/cm3", "kg/m3"), ENERGY: ("dyn/cm2", "Pa")}
        specific = [
            one
            for one in specific
            if one.unit not in customary.get(one.role, ())
            or sum(other.role == one.role for other in specific) == 1
        ]
    return specific, general


def _leading_unit(text: str) -> tuple[str | None, float, int]:
    """Return the unit with which a text starts, its power of ten, and its length in the text."""
    ends = [match.end() for match in re.finditer(r"[^\s,;)\]]+", text[:40])][:4]
    for end in reversed(ends):
        spelled = text[:end].strip(" .")
        unit, scale = words.unit(spelled)
        is_system = unit in words.SYSTEMS
        # "in nuclear matter" names no system.
        if is_system and (" " in spelled or not re.match(r"(?i)\W*(units?|$)|[)\],;]", text[end:])):
            continue
        if unit and "=" not in spelled:
            return unit, scale, end
    return None, 1.0, 0


def _suits(unit: str, role: str) -> bool:
    if role == _DENSITY:
        return unit in words.UNITS or unit in words.NUMBER_UNITS
    return unit in words.SYSTEMS or unit in words.UNITS_OF[role]


def _baryon_mass(lines: list[str]) -> float | None:
    """Return the baryon mass that a comment states, over ρ/n."""
    for match in filter(None, map(_BARYON_MASS.search, reversed(lines))):
        unit = 1 / BARYON_MASS if match[2].lower() == "g" else words.SHARE_UNITS["MeV"]
        if 0.98 < (mass := number(match[1]) * unit) < 1.02:
            return mass
    return None


def _with_lone_density(labels: list[Label], lines: list[str]) -> list[Label]:
    """Settle whether the density beside P is ρ or ε, if the comments name only one of them."""
    if len(labels) != 2:
        return labels
    spelled = (m for line in lines for m in _QUANTITY.finditer(line) if "densit" in m[0].lower())
    said = {str(match.lastgroup) for match in spelled} & {MASS, ENERGY}
    if len(said) != 1:
        return labels
    role = said.pop()
    if role == MASS and all(label.roles is None for label in labels):
        return [label._replace(roles=(PRESSURE, MASS)) for label in labels]
    return [
        label._replace(roles=(role,)) if {MASS, ENERGY} <= set(label.roles or ()) else label
        for label in labels
    ]
