"""The work of an injection study: the prior is solved once, and weighed for every truth."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from study import _checks
from study.inference._inversion import Inversion, SolvedDraws
from study.inference._prior import POSTERIOR_STREAM
from study.pipeline._work import Index, Shared, Step, Values, Variable, Work, described
from study.studies import _model, _population
from study.studies._variables import FULL, INDEXES, OBSERVED
from study.studies.injection._plan import Plan
from study.studies.injection._truths import PARTS, QUANTITIES, Truths, inject

FORMAT_VERSION = 3
OUTDATED = (
    "its inferences saw only the first stable branch of each EoS, and pressures past the causal "
    "end, so further truths would be inferred in another way."
)
_SHARE, _CHUNK = 32768, 32  # draws to a task; truths to a task


class Share(NamedTuple):
    """Some of the prior's draws."""

    column: int
    inversion: Inversion
    seed: int
    start: int
    stop: int


def solve_share(share: Share) -> tuple[int, list[SolvedDraws]]:
    unit = share.inversion.prior.unit_draws(share.seed, POSTERIOR_STREAM, share.start, share.stop)
    return share.column, share.inversion.solve(unit)


def label(truths: Truths) -> Values:
    return _population.label(truths.plan.population, truths.numbers)


def _variables() -> dict[str, Variable]:
    about = OBSERVED | {"pressure": described("pressure", "dyn cm-2")}
    row, both = ("eos",), ("eos", "segments")
    found = {
        "kept": FULL["kept"],
        "acausal": Variable(row, "?", described("passes max_sound_speed in its heaviest star")),
        "low_density_ratio": Variable(row, "<f4", described("its P over the low-density part's")),
        "effective_samples": Variable(both, "<f4", described("the fewest of its inferences")),
        "flagged": Variable(both, "?", described("has too few effective samples to be trusted")),
        "twin_outside_prior": Variable(both, "?", described("its twin is outside the prior")),
        "twin_max_mass_residual": Variable(both, "<f4", described("twin minus truth", "Msun")),
        "ended_twin_max_mass_residual": Variable(
            both, "<f4", described("twin up to its causal end, minus truth", "Msun")
        ),
    }
    for name, dims in QUANTITIES.items():
        what, unit = about[name]["long_name"], "dex" if name == "pressure" else about[name]["units"]
        found |= {
            name: Variable((*row, *dims), "<f8", about[name]),
            f"{name}_error": Variable(
                (*both, "part", *dims), "<f4", described(f"error in {what}", unit)
            ),
            f"{name}_rank": Variable(
                (*both, *dims), "<f4", described(f"posterior share below the true {what}")
            ),
            f"{name}_width": Variable(
                (*both, *dims), "<f4", described(f"width of the 90% interval on {what}", unit)
            ),
        }
    return found


VARIABLES = _variables()


def work(plan: Plan, chunk_size: int | None = None) -> Work:
    settings, population, inversions = plan.settings, plan.population, plan.inversions
    labels = _population.label_variables(population)
    shares = [
        Share(column, inversion, settings.seed, start, min(start + _SHARE, settings.draws))
        for column, inversion in enumerate(inversions)
        for start in range(0, settings.draws, _SHARE)
    ]
    indexes = {
        "eos": population.numbers(0, population.rows),
        "segments": np.array(settings.counts),
        "part": np.array(PARTS),
        "mass": np.array(settings.masses),
        "density": np.array(settings.pressures_at),
    }
    chunk_size = _checks.whole("chunk_size", _CHUNK if chunk_size is None else chunk_size, 1, 4096)
    return Work(
        title="inject",
        unit="truths",
        format_version=FORMAT_VERSION,
        outdated=OUTDATED,
        identity=plan.identity,
        attrs={
            "command": settings.command,
            "study": json.dumps(settings.written()),
            "parameters": json.dumps([_free_parameters(one) for one in inversions]),
            "has_matter": json.dumps(population.has_matter),
        },
        indexes={name: Index(values, INDEXES[name]) for name, values in indexes.items()},
        chunk_size=min(chunk_size, population.rows),
        chunk=lambda start, stop: Truths(
            replace(plan, population=population.part(start, stop)), start, stop
        ),
        steps=(
            Step("label-eos", label, labels),
            Step("infer-truths", inject, VARIABLES, ("solve-prior-draws",)),
        ),
        coordinates=tuple(name for name in labels if name != "weight"),
        shared=Shared("solve-prior-draws", solve_share, shares, _identity_of_draws(plan)),
        recheck=_model.recheck(settings, {"radius_error": 1e-3, "max_mass_error": 1e-3}),
    )


def _identity_of_draws(plan: Plan) -> str:
    """Return all that the prior's solved draws depend on, so that other truths can reuse them."""
    priors, first = (
        [_model.prior_identity(one.prior) for one in plan.inversions],
        plan.inversions[0],
    )
    asked = first.rules, first.campaign, first.masses, first.densities
    return repr((priors, asked, plan.settings.seed, plan.settings.draws))


def _free_parameters(inversion: Inversion) -> int:
    prior = inversion.prior
    return len(prior.names) - int((~prior.free).sum())
