"""What a user asks of an inference: its file, checked and resolved."""

import json
import os
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from study import _checks
from study._errors import StudyError, StudyWarning, unknown
from study._types import Json
from study.eos._eos import low_source
from study.eos._model import TOP_DENSITY, model
from study.eos._own_family import FamilyLike, describe, family_of
from study.eos._units import SATURATION
from study.eos.readers._source import beside
from study.inference import _entries
from study.inference._likelihood import Likelihood
from study.inference._observations import Observation
from study.inference._prior import FamilyPrior, PopulationPrior, Prior
from study.inference._stars import CAUSALITY, MASS_PRIORS, Rules
from study.stars import _engine
from study.studies import _plan, _study_file
from study.studies._settings import PAPER_COUNT

FileLike = str | os.PathLike[str] | Mapping[str, Any] | None
METHODS = ("auto", "prior", "sampler")
_OF_FAMILY = ("family", "segments", "densities", "low_density", "top", "prior")
_OF_POPULATION = (
    "population",
    "recipe",
    "sample",
    "files",
    "crust",
    "columns",
    "units",
    "self_bound",
)
_KEYS = (
    *_OF_FAMILY,
    *_OF_POPULATION,
    *Rules._fields,
    *("observations", "masses", "seed", "effective_samples", "method"),
)
_MASSES = (1.2, 1.338, 1.4, 1.6, 1.8, 2.0)


@dataclass(frozen=True)
class Problem:
    likelihood: Likelihood
    seed: int
    effective_samples: int
    method: str
    described: Json  # as its file would hold it, with defaults filled in
    identity: Json


def _rebased(table: Json, folder: Path) -> Json:
    """Return a file's table with its paths, which are relative to that file, made absolute."""
    table = _study_file.rebased(table, folder)
    if isinstance(table.get("low_density"), str):
        table["low_density"] = beside(folder, table["low_density"])
    entries = table.get("observations")
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict) and isinstance(entry.get("samples"), str):
            entry["samples"] = os.path.abspath(folder / Path(entry["samples"]).expanduser())
    return table


def table_of(file: FileLike, kind: str, settings: Mapping[str, Any]) -> Json:
    """Return a preset's or a file's table, with the settings that are not None in its place."""
    presets = _study_file.presets(kind)
    if file is None or isinstance(file, Mapping):
        table = dict(tomllib.loads(presets["default"]) if file is None else file)
    elif not isinstance(file, str | os.PathLike):
        raise StudyError(f"{type(file).__name__} is no file. Give a name, a path or a dictionary.")
    elif isinstance(file, str) and file.lower() in presets:
        table = tomllib.loads(presets[file.lower()])
    elif Path(file).suffix.lower() == ".toml":
        table = _study_file.read_toml(Path(file), lambda read: _rebased(read, Path(file).parent))
    else:
        cure = f"Give a TOML file, or one of {', '.join(presets)}."
        raise unknown("preset", os.fspath(file), presets, cure)
    changed = {key: value for key, value in settings.items() if value is not None}
    if changed.keys() & {"family", "densities"} and "segments" not in changed:
        fixes_count = "densities" in changed or family_of(changed["family"]).fixed_count
        table = {k: v for k, v in table.items() if k != "segments" or not fixes_count}
    return table | changed


def rules_of(table: Json) -> Rules:
    given = Rules()._asdict() | table
    _engine.check("compiled", given["rtol"])
    return Rules(
        _checks.choice("causality", given["causality"], CAUSALITY),
        _checks.number("max_sound_speed", given["max_sound_speed"], 0.3, 100),
        _checks.choice("mass_prior", given["mass_prior"], MASS_PRIORS),
        _checks.number("min_mass", given["min_mass"], 0.5, 2),
        _checks.number("mass_cut", given["mass_cut"], 0, 10),
        _checks.number("rtol", given["rtol"], 1e-7, 1e-3),
    )


def family_prior(table: Json) -> FamilyPrior:
    form, densities = family_of(table.get("family", "polytrope")), table.get("densities")
    implied = form.fixed_count or (densities is not None and len(_checks.densities(densities)) - 1)
    count = _checks.whole("segments", table.get("segments", implied or PAPER_COUNT), 1, 24)
    if implied and count != implied:
        raise StudyError(f"the family and densities make {implied} segments. Leave segments out.")
    low = low_source(table.get("low_density"))
    chosen = model(form, count, low, densities, table.get("top", TOP_DENSITY))
    return FamilyPrior.of(chosen, table.get("prior", {}))


def prior_identity(prior: FamilyPrior) -> Json:
    chosen, ranges = prior.model, zip(prior.low.tolist(), prior.high.tolist(), strict=True)
    return {
        "family": describe(chosen.family),
        "densities": (chosen.densities / SATURATION).round(10).tolist(),
        "top": round(chosen.top / SATURATION, 10),
        "low_density": f"the one with checksum {_plan.checksum([chosen.crust])}",
        **{f"prior.{name}": list(ends) for name, ends in zip(prior.names, ranges, strict=True)},
    }


def _prior(table: Json) -> tuple[Prior, Json, Json]:
    """Return the prior, its keys in a file, and its identity."""
    if own := {key: table[key] for key in _OF_POPULATION if key in table}:
        if clash := [key for key in _OF_FAMILY if key in table]:
            raise StudyError(
                f"{clash[0]} is of a family, and {next(iter(own))} of a population. The prior is "
                "one or the other: remove one."
            )
        plan = _plan.make(_study_file.from_table(own | {"seed": table.get("seed", 0)}))
        keys = {k: v for k, v in plan.settings.described().items() if k in _OF_POPULATION}
        known = {k: v for k, v in plan.identity.items() if k.split(".")[0] in _OF_POPULATION}
        return PopulationPrior(plan.population), keys, known
    prior = family_prior(table)
    keys = {key: table[key] for key in _OF_FAMILY if key in table}
    keys |= {"family": describe(prior.model.family), "segments": len(prior.model.densities) - 1}
    return prior, keys, prior_identity(prior)


def as_json(table: Json) -> Json:
    """Return settings from Python as a store keeps them: arrays as lists, and paths as text."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(table, default=plain))


def load(file: FileLike = None, **settings: Any) -> Problem:
    table = _checks.keys("inference", table_of(file, "infer", settings), _KEYS)
    entries = table.get("observations", table_of(None, "infer", {})["observations"])
    entries = _checks.listed("observations", entries)
    (prior, keys, identity), rules = _prior(table), rules_of(table)
    masses = _checks.masses(table.get("masses", _MASSES))
    seed = _checks.whole("seed", table.get("seed", 0), 0, 2**32 - 1)
    target = _checks.whole("effective_samples", table.get("effective_samples", 10_000), 100, 10**6)
    method = _checks.choice("method", table.get("method", "auto"), METHODS)
    if method == "sampler" and isinstance(prior, PopulationPrior):
        raise StudyError("a population is summed over, not sampled. Leave method out.")
    observations = _entries.observations(entries)
    shared = rules._asdict() | {"masses": masses, "seed": seed, "method": method}
    identity |= shared | {"observations": [[one.name, one.identity] for one in observations]}
    return Problem(
        Likelihood(prior, rules, observations, masses),
        seed,
        target,
        method,
        as_json(keys | shared | {"effective_samples": target, "observations": entries}),
        as_json(identity),
    )


def stored(attrs: Mapping[Any, Any]) -> Json:
    """Return the table that a posterior's attributes hold."""
    return json.loads(attrs["study"])


def stored_observations(attrs: Mapping[Any, Any]) -> list[Observation]:
    """Return a posterior's observations, with a warning for each file that is gone."""
    found: list[Observation] = []
    for entry in stored(attrs)["observations"]:
        try:
            with warnings.catch_warnings(action="ignore", category=StudyWarning):
                found += _entries.observations([entry])
        except StudyError as error:
            warnings.warn(f"not drawn: {error}", StudyWarning, stacklevel=2)
    return found


def stored_prior(attrs: Mapping[Any, Any], family: FamilyLike | None = None) -> Prior:
    with warnings.catch_warnings(action="ignore", category=StudyWarning):  # given when it was run
        prior, _, identity = _prior(stored(attrs) | ({"family": family} if family else {}))
    then = json.loads(attrs["identity"])
    if changed := [key for key, value in as_json(identity).items() if then.get(key) != value]:
        raise StudyError(f"{changed[0]} has changed since the inference was run. Restore it.")
    return prior
