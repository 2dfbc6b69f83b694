"""The stars of a batch of EoS as an inference sees them: cut by causality, under a mass prior."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from study._types import Array
from study.eos._batch import Batch
from study.inference._matter import Matter
from study.stars._causality import end_pressure
from study.stars._sequences import Sequences, SolvedSequences, Stars
from study.stars._status import Status

_NARROWEST = 1e-3  # range of mass that counts as holding twin stars, in M☉


class Rules(NamedTuple):
    """The settings of these names."""

    causality: str
    max_sound_speed: float
    mass_cut: float
    rtol: float
    mass_prior: str
    min_mass: float


class Stretches(NamedTuple):
    """Parts of branches, over each of which an EoS has a fixed number of stars of one mass."""

    branch: Array
    row: Array
    low: Array  # in M☉
    high: Array
    share: Array  # 1 over that number

    def take(self, chosen: Array) -> "Stretches":
        return Stretches(*(column[chosen] for column in self))


class Nodes(NamedTuple):
    """Stars as (stretches, points), with weights that average under the mass prior."""

    row: Array
    mass: Array
    stars: Stars
    weight: Array


class AllowedStars:
    """The stable stars of some EoS, and how likely each is to be the one that is observed.

    Attributes
    ----------
    matter : Matter or None
        None for an ensemble that has only stars.
    cut_short : ndarray
        Which EoS have their heaviest star at a causal end.
    in_prior, allowed : ndarray
        Which EoS pass the rule on causality; and which pass the mass cut too.
    """

    def __init__(self, sequences: Sequences, rules: Rules, matter: Matter | None = None) -> None:
        self.sequences, self.rules, self.matter = sequences, rules, matter
        self.max_mass, self.size = sequences.max_mass, len(sequences.max_mass)
        self.cut_short = np.zeros(self.size, bool)
        self.status = np.where(np.isnan(self.max_mass), Status.NO_STABLE_BRANCH.value, 0)
        if matter and isinstance(sequences, SolvedSequences):
            self.cut_short = sequences.at_end & (matter.end_pressure < matter.batch.top.pressure)
            self.status = sequences.status | np.where(self.cut_short, Status.ACAUSAL.value, 0)
        self.in_prior = ~self.cut_short if rules.causality == "reject" else np.ones(self.size, bool)
        self.allowed = self.in_prior & (np.nan_to_num(self.max_mass) >= rules.mass_cut)
        self.stretches = self._all_stretches

    @classmethod
    def solve(cls, batch: Batch, rules: Rules, lightest: float) -> Self:
        """`lightest` is the least mass that will be asked for."""
        end = end_pressure(batch, rules.causality, rules.max_sound_speed)
        sequences = SolvedSequences(batch, end, lightest, rules.rtol)
        return cls(sequences, rules, Matter(batch, end, sequences.peak_pressure))

    def give_up(self, hopeless: Array) -> None:
        """Spend no more work on some EoS. From now on they have no stars to observe."""
        self.stretches = self.stretches.take(~hopeless[self.stretches.row])

    def by_branch(self, values: Array) -> Array:
        """Lay (branches, …) out as (EoS, its branches, …), filled up with NaN."""
        row = self.sequences.branches.row
        place = np.arange(len(row)) - np.searchsorted(row, row)
        found = np.full((self.size, place.max(initial=0) + 1, *values.shape[1:]), np.nan)
        found[row, place] = values
        return found

    def on_every_branch(self, masses: Array, observable: str) -> Array:
        """Return (EoS, its branches, masses), for masses (EoS, masses) or one row for all."""
        row = self.sequences.branches.row
        stars = self.sequences.on_branches(
            np.arange(len(row)), masses[row] if masses.ndim > 1 else masses
        )
        return self.by_branch(getattr(stars, observable))

    @cached_property
    def _all_stretches(self) -> Stretches:
        row, lightest, heaviest = self.sequences.branches
        ends = np.maximum(np.column_stack([lightest, heaviest]), self.rules.min_mass)
        cuts = np.sort(self.by_branch(ends).reshape(self.size, -1))[row]
        low, high = cuts[:, :-1], cuts[:, 1:]
        held = (low >= ends[:, :1]) & (high <= ends[:, 1:]) & (high > low)
        count = np.nansum(self.by_branch(held), axis=1)[row]
        branch = np.nonzero(held)[0]
        return Stretches(branch, row[branch], low[held], high[held], 1 / count[held])

    def has_twin_stars(self) -> Array:
        """Tell which EoS have two stable stars of one mass, above `min_mass`."""
        _, row, low, high, share = self._all_stretches
        return np.bincount(row, (high - low) * share * (share < 1), self.size) > _NARROWEST

    def _unnormalized(self, stretches: Stretches, edges: Array) -> Array:
        """Return the mass prior's integral over the cells between some masses on each stretch."""
        if self.rules.mass_prior != "central_density":
            return stretches.share[:, None] * np.diff(edges)
        assert self.matter, "this prior is refused for an ensemble that has only stars"
        centres = np.exp(self.sequences.on_branches(stretches.branch, edges).log_p)
        state = self.matter.batch.take(stretches.row).at_pressure(centres * (1 - 1e-9))
        return np.maximum(np.diff(np.log(state.energy_density)), 0)

    @cached_property
    def normalization(self) -> Array:
        """The range of M or of ln ε_c over which the mass prior is spread; 1 if there is none."""
        whole = self._all_stretches
        if self.rules.mass_prior == "unnormalized":
            return np.ones(self.size)
        ranges = self._unnormalized(whole, np.column_stack([whole.low, whole.high]))[:, 0]
        total = np.bincount(whole.row, ranges, self.size)
        return np.where(total > 0, total, 1.0)

    def along(self, low: Array | float, high: Array | float, points: int) -> Nodes:
        """Return nodes between two masses, which may differ from stretch to stretch."""
        within = self.stretches._replace(
            low=np.maximum(self.stretches.low, low), high=np.minimum(self.stretches.high, high)
        )
        wide = within.high > within.low
        stretches, top = within.take(wide), self.stretches.high[wide, None]
        # Even in √(top − M), in which a sequence is smooth through its peak.
        far, near = np.sqrt(top - stretches.low[:, None]), np.sqrt(top - stretches.high[:, None])
        masses = top - (far + (near - far) * np.linspace(0, 1, 2 * points + 1)) ** 2
        mass = np.ascontiguousarray(masses[:, 1::2])
        weight = self._unnormalized(stretches, masses[:, ::2])
        weight /= self.normalization[stretches.row, None]
        return Nodes(
            stretches.row, mass, self.sequences.on_branches(stretches.branch, mass), weight
        )

    def at(self, mass: Array, width: Array) -> Nodes:
        """Return nodes at given masses, with the mass prior's mean density over a width there."""
        stretches = self.stretches
        low, high = stretches.low[:, None], stretches.high[:, None]
        density = stretches.share[:, None]
        if self.rules.mass_prior == "central_density":
            around = np.column_stack([mass - width / 2, mass + width / 2]).ravel()
            density = self._unnormalized(stretches, around.clip(low, high))[:, ::2] / width
        weight = ((mass >= low) & (mass < high)) * density / self.normalization[stretches.row, None]
        stars = self.sequences.on_branches(stretches.branch, mass)
        return Nodes(stretches.row, mass, stars, weight)

    def log_sum(self, row: Array, weight: Array, log_terms: Array) -> Array:
        """Return ln Σ weight · exp(log_terms) by EoS, where a term that is NaN counts as 0."""
        log_terms = np.where((weight > 0) & ~np.isnan(log_terms), log_terms, -1e300)
        largest = log_terms.max(axis=1, keepdims=True)
        with np.errstate(divide="ignore"):
            sums = np.log((weight * np.exp(log_terms - largest)).sum(axis=1)) + largest[:, 0]
        total = np.full(self.size, -np.inf)
        np.logaddexp.at(total, row[sums > -1e299], sums[sums > -1e299])
        return total

    def log_total(self, row: Array, terms: Array) -> Array:
        """Return ln Σ terms by EoS."""
        with np.errstate(divide="ignore"):
            return np.log(np.bincount(row, terms.sum(axis=1), self.size))
