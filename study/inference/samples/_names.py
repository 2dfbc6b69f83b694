"""What the headings of columns, and a file's comments, mean."""

import re
from collections.abc import Sequence

_FRAME = r"(source|src|det(ector)?|redshifted)?(frame)?"
_SUN = r"(msun|msol|solar(mass(es)?)?|m)?"


def _mass(name: str) -> str:
    return rf"{_FRAME}({name}){_SUN}{_FRAME}{_SUN}"


_LAMBDA = r"(lambda|λ|l|lam|tidaldeformability)"
ROLES = {
    "mass": rf"(m|mass|(grav|ns)(itational)?mass|mgrav|mns){_SUN}",
    "radius": r"(r|re|req|(eq|equatorial|ns)?(circumferential)?radius|rns)(km)?",
    "weight": r"w|wts?|(sample|posterior|importance)?(weights?|prob(ability)?)|multiplicity",
    "log_weight": r"(log|ln)(w|wts?|weights?)|(w|wts?|weights?)(log|ln)",
    "prior": r"prior(density|pdf|prob(ability)?)?",
    "log_prior": r"(log|ln)prior(density|pdf|prob(ability)?)?",
    "log_likelihood": r"(minus|neg)?2?(log|ln)(l|like|likelihood|lr)|chi2|chisq",
    "mass_1": _mass("m(ass)?1|primarymass"),
    "mass_2": _mass("m(ass)?2|secondarymass"),
    "chirp_mass": _mass("mc|mchirp|chirpmass"),
    "total_mass": _mass("mtot(al)?|totalmass"),
    "mass_ratio": r"q|massratio",
    "symmetric_mass_ratio": r"eta|η|symmetricmassratio",
    "lambda_1": rf"{_LAMBDA}1",
    "lambda_2": rf"{_LAMBDA}2",
    "lambda_tilde": rf"{_LAMBDA}t(ilde)?|tilde{_LAMBDA}",
    "delta_lambda_tilde": rf"(d|delta|δ)({_LAMBDA}t(ilde)?|tilde{_LAMBDA})",
    "redshift": r"z|redshift",
    "distance": r"(luminositydistance|distance|dist|dl)([kmg]pc)?",
    "skip": (
        r"skip|index|i|id|row|unnamed0|chain|walker|step|iteration|lambda|λ|tidaldeformability"
        r"|c|mr|compactness|momentofinertia|mb|baryon(ic)?mass|(cos)?inclination|"
    ),
}
MASSES = ("mass_1", "mass_2", "chirp_mass", "total_mass")  # of a merger, each in some frame
_PATTERNS = {role: re.compile(pattern) for role, pattern in ROLES.items()}
_WEIGHT_LIKE = re.compile(r"^p$|^w\d|weight|wgt|wt|prob|prior|dens|pdf|post|^like|^counts?$")

SUN_IN_KM = 1.476625  # G M☉/c²
# In km, M☉ and Mpc. A radius in M☉ is in units of G M☉/c².
_UNITS = {
    "radius": {"km": 1.0, "m": 1e-3, "cm": 1e-5, "msun": SUN_IN_KM, "gmsunc2": SUN_IN_KM},
    "mass": {"msun": 1.0, "kg": 1 / 1.98841e30, "g": 1 / 1.98841e33},
    "distance": {"mpc": 1.0, "gpc": 1e3, "kpc": 1e-3},
}
_SUBJECTS = {"radius": "radius|radii|r", "mass": "mass|masses|m", "distance": "distances?"}


def _squeezed(text: str) -> str:
    text = text.lower().replace("\u0303", "tilde").replace("☉", "sun").replace("⊙", "sun")
    return re.sub(
        r"[\W_]", "", re.sub(r"\\(mathrm|mathcal|rm|text)", "", text).replace("\\odot", "sun")
    )


def _name(heading: str) -> str:
    return _squeezed(re.sub(r"[(\[].*[)\]]", "", heading[:200]))


def role(heading: str) -> str | None:
    """Return what a column holds, or None if its heading is not known."""
    # In log(weight) and in lambda_1 [log10], what is in brackets is no unit.
    if re.search(r"(?i)(log|ln)\W*[(\[]|[(\[]\W*(log|ln|dex)", heading[:200]):
        name = _squeezed(heading[:200])
    else:
        name = _name(heading)
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(name)), None)


def could_weigh(heading: str) -> bool:
    """Tell whether a heading that is not known sounds like a weight's or a prior's."""
    return bool(_WEIGHT_LIKE.search(_name(heading)))


def is_of_sampler(heading: str) -> bool:
    """Tell whether a column holds what a sampler adds to its parameters."""
    return role(heading) in ("weight", "log_weight", "prior", "log_prior", "log_likelihood")


def may_be_weights(heading: str) -> bool:
    found = role(heading)
    return found in ("weight", "log_weight") or (found is None and could_weigh(heading))


def frame(text: str) -> str | None:
    """Return "source" or "detector", if a heading names the frame of its mass."""
    if re.search("source|src", text.lower()):
        return "source"
    return "detector" if re.search("det|redshifted", text.lower()) else None


def unit(kind: str, heading: str, comments: Sequence[str]) -> float:
    """Return the factor to km, M☉ or Mpc, by a column's heading or else by a comment."""
    stated = re.findall(r"[(\[](.*?)[)\]]", heading[:200])
    if kind == "mass" and "km" in stated:  # of a comment, it may be the radius's
        return 1 / SUN_IN_KM
    if kind == "distance":
        stated.append(_name(heading)[-3:])
    # In "mass and radius in M☉ and km", the unit after "radius" is not its own.
    if kind == "radius" and said(r"\bkm\b", comments):
        stated.append("km")
    subject = rf"(?i)\b(?:{_SUBJECTS[kind]})\s*(?:is |are )?(?:given )?(?:in (?:units of )?|[(\[])"
    for comment in comments:
        stated += re.findall(subject + r"((?:G ?)?[^\s,;)\]]+)", comment)
    words = (
        re.sub(r"^met(er|re)s$", "m", _squeezed(text)).replace("msol", "msun") for text in stated
    )
    return next((_UNITS[kind][word] for word in words if word in _UNITS[kind]), 1.0)


def said(pattern: str, comments: Sequence[str]) -> re.Match[str] | None:
    """Return the first place where a comment says something."""
    matches = (re.search(pattern, comment, re.IGNORECASE) for comment in comments)
    return next(filter(None, matches), None)
