"""The names that people give to columns and to their units."""

import re
from functools import lru_cache
from typing import NamedTuple

from study.eos import _units as u
from study.eos.readers._text import plain

PRESSURE, ENERGY, MASS, NUMBER = "pressure", "energy", "rho", "n"
CHEMICAL, SPECIFIC = "mu", "specific_energy"  # each gives ε, together with ρ or n
SYMBOLS = {
    PRESSURE: "P",
    ENERGY: "ε",
    MASS: "ρ",
    NUMBER: "n",
    CHEMICAL: "μ",
    SPECIFIC: "specific energy",
}

_HBAR_C = 197.3269804  # MeV fm
# Each unit in km⁻². A number density counts as the rest-mass density of its baryons.
UNITS = {
    "g/cm3": u.G_PER_CM3,
    "dyn/cm2": u.DYN_PER_CM2,
    "MeV/fm3": u.MEV_PER_FM3,
    "GeV/fm3": 1e3 * u.MEV_PER_FM3,
    "kg/m3": 1e-3 * u.G_PER_CM3,
    "Pa": 10 * u.DYN_PER_CM2,
    "m-2": u.PER_M2,
    "cm-2": 1e4 * u.PER_M2,
    "km-2": 1.0,
    "fm-4": _HBAR_C * u.MEV_PER_FM3,
    "MeV4": u.MEV_PER_FM3 / _HBAR_C**3,
    "Msun-2": u.SOLAR_MASS**-2,
}
NUMBER_UNITS = {
    "fm-3": u.PER_FM3,
    "cm-3": u.PER_CM3,
    "m-3": 1e-6 * u.PER_CM3,
    "n_sat": 0.16 * u.PER_FM3,
}
# Energies per baryon or per mass, as shares of the rest energy.
_MEV = u.MEV_PER_FM3 / u.PER_FM3
SHARE_UNITS = {"c2": 1.0, "MeV": _MEV, "GeV": 1e3 * _MEV, "erg/g": u.C**-2, "J/kg": 1e4 * u.C**-2}
NEUTRON = 939.56542 * _MEV
ALL_UNITS = UNITS | NUMBER_UNITS | SHARE_UNITS
UNITS_OF = dict.fromkeys(SYMBOLS, UNITS) | {
    NUMBER: NUMBER_UNITS,
    CHEMICAL: SHARE_UNITS,
    SPECIFIC: SHARE_UNITS,
}
# The units of (P, ε) that go together, by the name that `--units` takes.
SYSTEMS = {
    "cgs": [("dyn/cm2", "g/cm3"), ("g/cm3", "g/cm3"), ("dyn/cm2", "dyn/cm2")],
    "nuclear": [("MeV/fm3", "MeV/fm3"), ("fm-4", "fm-4"), ("GeV/fm3", "GeV/fm3"), ("MeV4", "MeV4")],
    "si": [("Pa", "kg/m3"), ("Pa", "Pa")],
    "geometric": [("m-2", "m-2"), ("km-2", "km-2"), ("cm-2", "cm-2"), ("Msun-2", "Msun-2")],
}

_SPELLINGS = {
    "g/cm3": r"g(r|m|rams?)?(/?cm-?3|/?cc)",
    "dyn/cm2": r"dyn(es?)?/?cm-?2|ergs?/?cm-?3|ba(rye)?",
    "MeV/fm3": r"mev(/c2)?/?fm-?3",
    "GeV/fm3": r"gev/?fm-?3",
    "kg/m3": r"kg/?m-?3",
    "Pa": r"pa(scals?)?|j/?m-?3|n/m2",
    "m-2": r"m-2|1?/m2",
    "cm-2": r"cm-2|1?/cm2",
    "km-2": r"km-2|1?/km2",
    "fm-4": r"fm-4|1?/fm4",
    "MeV4": r"mev4",
    "Msun-2": r"m(sun|sol|odot|☉|⊙)-2|1?/m(sun|sol|odot|☉|⊙)2",
    "fm-3": r"fm-?3|(1|baryons)?/fm3",
    "cm-3": r"cm-?3|(1|baryons)?/(cm3|cc)",
    "m-3": r"m-?3|(1|baryons)?/m3",
    "n_sat": r"(n|rho|ρ)(0|s|sat|nuc)|saturation(density)?",
    "c2": r"c2",
    "MeV": r"mev(/c2|/baryon|/nucleon)?",
    "GeV": r"gev",
    "erg/g": r"ergs?/g|ergg-1",
    "J/kg": r"j/kg|jkg-1",
}
_SYSTEM_SPELLINGS = {"cgs": "cgs", "si": "si|mks", "nuclear": "nuclear", "geometric": "geom.*"}
# In order: the first that matches decides. No roles at all is a column that is of no use here.
_NAMES = (
    (r"-|skip|index|idx|row|no|i", ()),
    (r"(mu|μ)(b|bar|baryon|n)?|(baryon(ic)?|neutron)?chem(ical)?pot(ential)?", (CHEMICAL,)),
    (r"sed|ea|.*(specific|internal)energy|.*energyper(baryon|particle|nucleon|mass)", (SPECIFIC,)),
    (r"h|t|s|[yx]([epqnl]|mu|eymu)?|mu.*|μ.*|cs.*|[cv]s?2?|gamma\d?|γ|k2|lambda.*|λ|gm1|efr", ()),
    (r"m|r|mass|radius|[mr](grav|sun|eq|km)|temp|(dp|de)(de|dp|deps|dn|drho)|speed", ()),
    (r".*(sound|temperature|fraction|specific|perbaryon|perparticle|enthalpy|entropy|chem).*", ()),
    (r".*(adiabatic|derivative|deformab|compactness|electron|muon|lepton|proton|neutron).*", ()),
    (r"p|p(c2|tot(al)?|gas)|pr|pres+|.*pressure.*", (PRESSURE,)),
    (r"e|en|eps|epsilon|[εϵ]|energy", (ENERGY, SPECIFIC)),
    (
        r"e(c2|d|tot(al)?|den|dens|density)|eps(c2|tot(al)?)|.*epsilon.*|[εϵ]c2|.*energy.*|rhoe|rhoc2",
        (ENERGY,),
    ),
    (r"n|nb|nbar|nbaryon|.*number.*", (NUMBER,)),
    (r"(rho|ρ)(b|0|rest|bar)|rmd|.*baryon.*|.*rest.*", (MASS, NUMBER)),
    (r"rho|ρ|dens|.*density.*", (MASS, NUMBER, ENERGY)),
)


class Label(NamedTuple):
    """What a header or a flag says of one column. None is "nothing"."""

    roles: tuple[str, ...] | None = None
    unit: str | None = None  # a unit, a system of them, or a spelling that is not known
    scale: float = 1.0
    logarithm: float | None = None  # the base, or 0 for plain numbers
    blanket: bool = False  # one unit was given for all, which is not meant for a number density
    name: str = ""  # in lower case, without its unit and its marks
    remarked: tuple["Remark", ...] = ()  # what comments say, for a column with no unit of its own
    baryon_mass: float | None = None  # from which an energy per baryon counts, over ρ/n


class Remark(NamedTuple):
    """A comment's word that a quantity is in a unit, or in a system of units."""

    role: str
    unit: str
    scale: float


def _squeezed(text: str) -> str:
    text = re.sub(
        r"\\(rm|mathrm|text|,)", "", plain(text).lower().replace("per", "/").replace("**", "")
    )
    return re.sub(r"[\s{}^$\\_*·.()]", "", text)


@lru_cache(maxsize=4096)
def unit(text: str) -> tuple[str | None, float]:
    """Return the unit or the system that a text names, and any power of ten before it."""
    text = plain(text.split("=")[0].strip())
    power = re.match(r"[x×]?\s*(?:1[eE]|10(?:\^|\*\*)?)\{?([-+]?\d{1,2})(?!\d)\}?", text)
    squeezed = _squeezed(text[power.end() :] if power else text)
    for name, spelling in (_SPELLINGS | _SYSTEM_SPELLINGS).items():
        if re.fullmatch(spelling, squeezed):
            return name, 10.0 ** int(power[1]) if power else 1.0
    return None, 1.0


@lru_cache(maxsize=4096)
def label(text: str) -> Label:
    """Read a column's heading, such as "log10 P [dyn/cm^2]" or "energy_density_MeV_fm3"."""
    text, base = text.strip()[:200], None
    if log := re.match(r"(?i)(log_?\{?10\}?|log|lg|ln)[\s_]*", text):
        text, base = text[log.end() :], 2.718281828459045 if log[1].lower() == "ln" else 10.0
        text = re.sub(r"^[(\[](.*?)[)\]](\s*[(\[].*)?$", r"\1\2", text)
    name, found, scale = text, None, 1.0
    if bracket := re.search(r"[(\[](.*)[)\]]\s*$", text):
        name, (found, scale) = text[: bracket.start()], unit(bracket[1])
        if found is None and re.search(r"[2-9/]", bracket[1]):
            found = bracket[1]
    else:
        for gap in re.finditer(r"\s+in\s+|[\s_/,]+", text):
            found, scale = unit(text[gap.end() :])
            if found:
                name = text[: gap.start()]
                break
    name = re.sub(r"^\d+[:.)]", "", name.strip())
    name = name if name == "-" else re.sub(r"[\W_]", "", plain(name).lower())
    roles = next((roles for pattern, roles in _NAMES if re.fullmatch(pattern, name)), None)
    if found == "c2" and SPECIFIC not in (roles or ())[:1]:  # as in P/c²
        found = None
    if found == "MeV" and roles and (roles[0] == PRESSURE or roles == (ENERGY,)):  # a shorthand
        found = "nuclear"
    return Label(roles, found, scale, base, name=name)
