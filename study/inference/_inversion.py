"""Many inferences from one set of the prior's draws, each by giving those new weights."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from study._types import Array
from study.inference._campaign import Campaign
from study.inference._prior import FamilyPrior
from study.inference._stars import AllowedStars, Rules
from study.statistics import _weighted

ENOUGH, FEWEST = 100, 50  # effective samples: under the first is refined, under the second flagged
NOMINAL = 0.9  # the share that an interval is meant to hold
_REFINING = (1024, 2048, 4096, 8192, 8192, 16384)  # draws in each further round
_ROUNDING = 3e-7  # of a quantity, which is held in 32 bits


class Columns(NamedTuple):
    """Draws that have any prior weight, a row to each."""

    normal: Array  # the place in the prior's unit cube, as standard normal numbers
    max_mass: Array
    quantities: Array
    radii: Array  # (draws, branches, cells of mass), like the next
    filled: Array  # the share of a cell's stars that is on a branch
    logarithms: Array  # (draws, branches, measurements)


class Estimate(NamedTuple):
    median: Array  # of each quantity
    width: Array  # of its interval
    rank: Array  # the posterior's share below the truth
    effective: float


class SolvedDraws:
    """Draws with one number of branches, laid out to be weighed again and again."""

    def __init__(self, columns: Columns, campaign: Campaign) -> None:
        from study.inference._star_kernel import BLOCK  # here, since it needs Numba

        # In order of radius, so that most blocks are far from any one truth's stars as a whole.
        typical = columns.radii[:, :, columns.radii.shape[2] // 3].max(axis=1)
        order = np.argsort(typical)
        self.normal, self.max_mass, self.quantities, radii, filled, self._logarithms = (
            column[order] for column in columns
        )

        def blocks(cells: Array) -> Array:
            padded = np.pad(cells.reshape(len(cells), -1), ((0, -len(cells) % BLOCK), (0, 0)))
            shaped = padded.reshape(-1, BLOCK, padded.shape[1]).swapaxes(1, 2)
            return np.ascontiguousarray(shaped, np.float32)

        self._radii, self._filled = blocks(radii), blocks(filled)
        self._campaign, self._branches = campaign, radii.shape[1]
        self._typical, (low, high) = typical[order][::BLOCK], campaign.masses
        self._log_prior = -campaign.stars * np.log(np.minimum(self.max_mass, high) - low)
        self.log_excess: Array = np.zeros(len(order))  # of their density over the prior's

    def weigh(self, data: Array, shares: Array, best: float) -> tuple[Array, Array, float]:
        """Return the rows that are not far under the best fit, their ln L, and that fit."""
        from study.inference import _star_kernel

        campaign = self._campaign
        radius = data[campaign.stars : 2 * campaign.stars]
        product = _star_kernel.star_likelihoods(
            self._radii,
            self._filled,
            np.argsort(np.abs(self._typical - radius.mean())),
            np.tile(shares, self._branches),
            radius.astype(np.float32),
            best,
            campaign.radius_error,
        ).ravel()
        rows = np.flatnonzero(product)
        logs = np.log(product[rows]) + self._log_prior[rows]
        logs += campaign.log_of_extras(data, self.max_mass[rows], self._logarithms[rows])
        return rows, logs, max(best, product.max())


class Weighed:
    """Draws from one distribution, weighed by one set of data."""

    def __init__(self, parts: list[SolvedDraws], campaign: Campaign, data: Array) -> None:
        mass = data[: campaign.stars, None]
        shares = np.diff(ndtr((campaign.edges - mass) / campaign.mass_error))
        shares = (shares / (shares.sum(axis=1, keepdims=True) + 1e-300)).astype(np.float32)
        self._parts, self._rows, logs, best = parts, [], [np.empty(0)], 0.0
        for part in parts:
            rows, own, best = part.weigh(data, shares, best)
            self._rows.append(rows)
            logs.append(own)
        self._log_likelihood = np.concatenate(logs)
        self._log_excess = self.column("log_excess", np.ones(len(self._log_likelihood), bool))
        self.weights = self.weights_at(1.0)
        self.effective = self.weights.sum()

    def weights_at(self, power: float) -> Array:
        """Return the weights under a power of the likelihood. They add up to their effective size.

        With that sum, sets of draws pool into one whose effective size is the sum of theirs.
        """
        weights = _weighted.from_logs(power * self._log_likelihood - self._log_excess)
        return weights * _weighted.effective_size(weights) / (weights.sum() or 1)

    def column(self, name: str, chosen: Array) -> Array:
        masks = np.split(chosen, np.cumsum([len(rows) for rows in self._rows])[:-1])
        parts = zip(self._parts, self._rows, masks, strict=True)
        return np.concatenate([getattr(part, name)[rows[mask]] for part, rows, mask in parts])


@dataclass(frozen=True)
class Inversion:
    prior: FamilyPrior
    rules: Rules
    campaign: Campaign
    masses: tuple[float, ...]  # at which R and Λ are inferred
    densities: tuple[float, ...]  # at which P is

    @property
    def lightest(self) -> float:
        return min(self.campaign.lightest, *self.masses)

    @property
    def width(self) -> int:
        return 1 + 2 * len(self.masses) + len(self.densities)

    def quantities(self, stars: AllowedStars) -> Array:
        """Return (EoS, quantities): M_max, R and Λ at each mass, and log₁₀ P at each density."""
        found = stars.sequences.at(np.array(self.masses))
        log_p = np.full((stars.size, len(self.densities)), np.nan)
        if stars.matter:
            log_p = np.log10(stars.matter.pressure(np.array(self.densities)))
        return np.column_stack([stars.max_mass, found.radius, found.tidal_deformability, log_p])

    def _cells(self, stars: AllowedStars) -> tuple[Array, Array]:
        """Return `radii` and `filled`, of `Columns`."""
        edges, (row, lightest, heaviest) = self.campaign.edges, stars.sequences.branches
        within = edges.clip(lightest[:, None], heaviest[:, None])
        middles = (within[:, 1:] + within[:, :-1]) / 2
        radii = stars.by_branch(stars.sequences.on_branches(np.arange(len(row)), middles).radius)
        widths = np.where(np.isnan(radii), 0, stars.by_branch(np.diff(within)))
        reached = ((stars.max_mass[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1)
        filled = widths * (reached / (widths.sum(axis=1) + 1e-300))[:, None]
        return np.where(filled > 0, radii, 0).astype(np.float32), filled.astype(np.float32)

    def solve(self, unit: Array) -> list[SolvedDraws]:
        """Return the draws at points of the unit cube, without those that can have no weight."""
        groups: dict[int, list[Columns]] = {}
        for rows, stars in self.prior.stars(self.prior.from_unit(unit), self.rules, self.lightest):
            normal = ndtri(unit[rows].clip(1e-15, 1 - 1e-15)).astype(np.float32)
            plain = normal, stars.max_mass, self.quantities(stars).astype(np.float32)
            layered = *self._cells(stars), self.campaign.logarithms(stars)
            counts = np.bincount(stars.sequences.branches.row, minlength=stars.size)
            counts[~(stars.allowed & (stars.max_mass > self.campaign.masses[0]))] = 0
            for count in np.unique(counts[counts > 0]).tolist():
                own = counts == count
                columns = Columns(*(v[own] for v in plain), *(v[own, :count] for v in layered))
                groups.setdefault(count, []).append(columns)
        return [
            SolvedDraws(Columns(*map(np.concatenate, zip(*group, strict=True))), self.campaign)
            for _, group in sorted(groups.items())
        ]

    def invert(
        self, draws: list[SolvedDraws], cases: list[tuple[Array, Array]], seed: list[int]
    ) -> list[Estimate]:
        """Infer from each (data, truth). If few draws have weight, draw more of them near those.

        The cases are of one truth, and lie close together, so each uses the draws of all before it.
        """
        generator, sets, found = np.random.default_rng(seed), [draws], []
        for data, truth in cases:
            weighed = [Weighed(parts, self.campaign, data) for parts in sets]
            # In many dimensions a small round finds too little to learn from.
            for size in (n for n in _REFINING if n > 100 * self.prior.free.sum()):
                if sum(one.effective for one in weighed) >= ENOUGH:
                    break
                proposal = _proposal(weighed, generator)
                if proposal is None or not (more := self._drawn_from(proposal, size)):
                    break
                sets.append(more)
                weighed.append(Weighed(more, self.campaign, data))
            found.append(_estimate(weighed, truth))
        return found

    def _drawn_from(self, proposal: Any, size: int) -> list[SolvedDraws]:
        unit = ndtr(proposal.rvs(size).reshape(size, -1))
        parts = self.solve(unit[self.prior.holds(self.prior.transform(unit))])
        for part in parts:
            part.log_excess = proposal.logpdf(part.normal) + 0.5 * (part.normal**2).sum(axis=1)
        return parts


def _estimate(weighed: list[Weighed], truth: Array) -> Estimate:
    # Draws that weigh under a thousandth of the mean cannot move a quantile, and are most of them.
    chosen = [one.weights > 1e-3 * one.effective / max(len(one.weights), 1) for one in weighed]
    pairs = list(zip(weighed, chosen, strict=True))
    weights = np.concatenate([one.weights[own] for one, own in pairs])
    quantities = np.concatenate([one.column("quantities", own) for one, own in pairs])
    median, width, rank = np.empty((3, len(truth)))
    for i, values in enumerate(quantities.T.copy()):
        found = _weighted.Distribution(values, weights)
        low, median[i], high = found.quantiles([0.5 - NOMINAL / 2, 0.5, 0.5 + NOMINAL / 2])
        width[i], rank[i] = high - low, found.rank(truth[i], _ROUNDING * abs(truth[i]))
    return Estimate(median, width, rank, sum(one.effective for one in weighed))


def _proposal(weighed: list[Weighed], generator: np.random.Generator) -> Any:
    """Return a broad distribution around the posterior, in the prior's normal numbers."""
    from scipy.stats import multivariate_t

    everything = [np.ones(len(one.weights), bool) for one in weighed]
    pairs = zip(weighed, everything, strict=True)
    points = np.concatenate([one.column("normal", own) for one, own in pairs])
    size = points.shape[1]
    for power in 0.7 ** np.arange(40):  # flattened until enough points share the weight
        weights = np.concatenate([one.weights_at(power) for one in weighed])
        if (effective := weights.sum()) >= 10 + 4 * size:
            break
    if effective < size + 2:
        return None
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points.T, aweights=weights)))
    # A variance that so few points give by chance (Marchenko & Pastur 1967) is the prior's own.
    noise = np.sqrt(size / effective)
    by_chance = (variances > (1 - noise) ** 2) & (variances < (1 + noise) ** 2)
    shape = axes * np.where(by_chance, 1, np.maximum(variances, 1e-10)) @ axes.T
    centre = np.average(points, 0, weights)
    return multivariate_t(centre, shape, df=max(8, 2 * size), seed=generator)
