"""From the keys of a model to its densities and its prior, and to what a store knows them by."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array, Json
from study.eos._eos import low_source
from study.eos._model import model
from study.eos._own_family import OwnFamily, describe
from study.eos._units import SATURATION
from study.inference._prior import FamilyPrior
from study.pipeline._work import Recheck, Values
from study.settings._blocks import ModelKeys, PriorKeys
from study.studies._population import checksum

CHANGED = "the function of your family gives other stars than those that are stored"


def fiducial(settings: ModelKeys, count: int) -> Array:
    """Return the fiducial densities in km⁻²."""
    spread = np.geomspace if settings.spacing == "log" else np.linspace
    given = settings.densities or settings.chosen_family.own_densities
    return SATURATION * np.array(given or spread(settings.start, settings.end, count + 1))


def family_prior(settings: PriorKeys, count: int) -> FamilyPrior:
    """Return the prior with so many segments. Ranges that only more segments have are left out."""
    placed = (settings.start, settings.end, settings.spacing)
    densities = None
    if settings.densities or placed != (ModelKeys.start, ModelKeys.end, ModelKeys.spacing):
        densities = settings.densities or (fiducial(settings, count) / SATURATION).tolist()
    family, low = settings.chosen_family, low_source(settings.low_density)
    chosen = model(family, count, low, densities, settings.top)
    every = [one.name for one in family.parameters(max(settings.counts))] + chosen.names
    given, own = settings.prior or {}, family.own_prior
    if own and given.keys() & {*own.names, *chosen.names[: chosen.own_size]}:
        raise StudyError(
            f"the prior of {family.name} is fixed, so [prior] does not apply to its steps or to "
            "the numbers behind them. Remove those."
        )
    given = _checks.keys("prior", given, dict.fromkeys(every))
    return FamilyPrior.of(chosen, {name: given[name] for name in given if name in chosen.names})


def prior_identity(prior: FamilyPrior) -> Json:
    chosen = prior.model
    return {
        "family": describe(chosen.family),
        "densities": (chosen.densities / SATURATION).round(10).tolist(),
        "top": round(chosen.top / SATURATION, 10),
        "low_density": f"the one with checksum {checksum(chosen.crust)}",
        **{f"prior.{name}": ends for name, ends in prior.ranges.items() if name in prior.names},
    }


def fit_identity(settings: ModelKeys) -> Json:
    """Return what keeps twins that were fitted in different ways out of one store.

    A user's family needs nothing, since `recheck` compares its twins with those that are stored.
    """
    family = settings.chosen_family
    if family.revision == 1 or isinstance(family, OwnFamily):
        return {}
    return {"the version of the family's fit": family.revision}


def agree(stored: Values, found: Values, room: Mapping[str, float]) -> bool:
    """Tell whether some variables are equal, to within what another solver might differ by."""
    for name, most in room.items():
        same = np.isclose(stored[name], found[name], rtol=0, atol=most, equal_nan=True)
        if same.mean() < 0.998:  # a star at its very peak may exist to one solver alone
            return False
    return True


def recheck(settings: ModelKeys, room: Mapping[str, float]) -> Recheck | None:
    """Return how to tell that a user's function has changed, of which a store holds only probes."""
    is_own = isinstance(settings.chosen_family, OwnFamily)
    return Recheck(partial(agree, room=room), CHANGED) if is_own else None


def in_words(settings: PriorKeys) -> str:
    family, low = settings.chosen_family, settings.low_density
    words = family.name
    if not family.fixed_count:
        words += f" with n = {', '.join(map(str, settings.counts))}"
    if not family.own_crust:
        words += f" on {_name_of(low)}"
    return words


def _name_of(low_density: Any) -> str:
    return getattr(low_density, "name", low_density or "SLy")
