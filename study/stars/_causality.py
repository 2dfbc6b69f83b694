"""Where an EoS ends, under a rule on causality."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from study import _checks
from study._types import Array
from study.eos._batch import Batch
from study.stars._observables import OBSERVABLES, Observables, observe
from study.stars._status import Status


class Rule(NamedTuple):
    causality: str
    max_sound_speed: float


NO_RULE = Rule("none", 1.0)


def checked(causality: str | None, max_sound_speed: float) -> Rule:
    return Rule(
        _checks.choice("causality", causality or "none", _checks.CAUSALITY),
        _checks.number("max_sound_speed", max_sound_speed, *_checks.SOUND_SPEEDS),
    )


def end_pressure(batch: Batch, causality: str, max_sound_speed: float) -> Array:
    """Return the pressure at which each EoS ends: its top, or where c_s first passes the limit."""
    if causality == "none":
        return batch.top.pressure
    end = np.maximum(batch.causal_end(max_sound_speed), batch.lowest_pressure() * 1.001)
    return np.minimum(end, batch.top.pressure)


def ended(batch: Batch, causality: str, max_sound_speed: float, past: float = 1.0) -> Batch:
    """Return what is left of each EoS, up to `past` times the pressure at its end."""
    end = past * end_pressure(batch, causality, max_sound_speed)
    cut = end < batch.top.pressure
    return batch.ended_at(np.where(cut, end, np.inf)) if cut.any() else batch


def observe_under(
    rule: Rule, batch: Batch, masses: Sequence[float], engine: str, rtol: float, flag: bool = True
) -> Observables:
    """Solve what a rule leaves. With none, `flag` marks the cores that pass the speed of light."""
    if rule.causality == "none" or not len(batch):
        return observe(batch, masses, engine, rtol, flag)
    left = ended(batch, *rule)
    stars = observe(left, masses, engine, rtol)
    at_top = stars.status & Status.MAXIMUM_AT_TOP_DENSITY.value > 0
    cut_short = at_top & (left.top.pressure < batch.top.pressure * (1 - 1e-12))
    stars.status[cut_short] ^= (Status.MAXIMUM_AT_TOP_DENSITY | Status.ACAUSAL).value
    if rule.causality == "reject":
        for name in OBSERVABLES:
            getattr(stars, name)[cut_short] = np.nan
    return stars
