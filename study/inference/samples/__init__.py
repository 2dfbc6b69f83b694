"""An observation's posterior samples, from a file or built in, as a density."""

from study.inference.samples._built_in import RADIO_MASSES, credits
from study.inference.samples._merger import MergerDensity
from study.inference.samples._sampled import ENTRY_KEYS, Sampled, built_in, read
from study.inference.samples._star import StarDensity

__all__ = [
    "ENTRY_KEYS",
    "RADIO_MASSES",
    "MergerDensity",
    "Sampled",
    "StarDensity",
    "built_in",
    "credits",
    "read",
]
