"""The injection study: each EoS in turn is the truth, is observed, and is inferred."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from study import _checks
from study._errors import StudyError
from study._types import Array, Json
from study.eos._batch import Batch
from study.eos._units import SATURATION
from study.eos.families import frame_of
from study.inference._campaign import Campaign
from study.inference._inversion import FEWEST, Inversion, Solved, Table, invert
from study.inference._prior import POSTERIOR_STREAM, REFINING_STREAM, Drawn
from study.inference._stars import Rules, Sky
from study.pipeline._work import Index, Shared, Step, Values, Variable, Work, described
from study.studies import _inference, _plan, _residuals, _study_file
from study.studies._inference import FileLike
from study.studies._plan import Chunk, Plan
from study.studies._settings import Settings, resolve
from study.studies._variables import FULL, INDEXES, OBSERVED

PARTS = ("total", "data", "inversion", "parametrization")
# Each quantity's further dimension, in the order of `Inversion.quantities`.
QUANTITIES = {
    "max_mass": (),
    "radius": ("mass",),
    "tidal_deformability": ("mass",),
    "pressure": ("density",),
}
_OWN = ("campaign", "prior", "low_density", "causality", "max_sound_speed", "draws", "pressures_at")
_KEYS = [key for key in (*_study_file.KEYS, *_OWN) if key not in ("goals", "engine")]
_MOST_TRUTHS, _SHARE, _CHUNK = 2**20, 16384, 32  # in a study; draws to a task; truths to a task


@dataclass(frozen=True)
class Injection:
    plan: Plan  # of the truths
    inversions: tuple[Inversion, ...]  # one to each number of segments
    draws: int
    described: Json  # as its file would hold it, with defaults filled in
    identity: Json


class Truths(NamedTuple):
    chunk: Chunk
    inversions: tuple[Inversion, ...]


class Share(NamedTuple):
    """Some of the prior's draws."""

    column: int
    inversion: Inversion
    seed: int
    start: int
    stop: int


def load(file: FileLike = None, chunk_size: int | None = None, **settings: Any) -> Injection:
    table = _checks.keys("injection", _inference.table_of(file, "inject", settings), _KEYS)
    if settings.get("files") or settings.get("population") in ("proposed", "prior"):
        # The default's mocks give way to the truths that are asked for.
        unasked = [key for key in ("population", "recipe", "sample") if settings.get(key) is None]
        table = {k: v for k, v in table.items() if k not in unasked or file is not None}
    own = {key: table.pop(key) for key in _OWN if key in table}
    from_prior = table.get("population") == "prior"
    if from_prior:  # numbered like `smooth`, whose place they take
        table |= {"population": "smooth", "recipe": {"size": table.pop("sample", 1000)}}
    study = _study_file.from_table({"masses": [1.4], "rtol": Rules().rtol} | table)
    if study.segments is None and len(resolve(study).counts) > 1:
        study = replace(study, segments=5)
    plan = _plan.make(study)
    plan = replace(plan, chunk_size=_checks.whole("chunk_size", chunk_size or _CHUNK, 1, 4096))
    if plan.rows > _MOST_TRUTHS:
        raise StudyError(
            f"there are {plan.rows:,} truths, and the limit is {_MOST_TRUTHS:,}. Use --sample."
        )

    chosen, campaign = plan.settings, Campaign.of(own.get("campaign", {}))
    rules = _inference.rules_of(own | {"mass_cut": chosen.mass_cut, "rtol": study.rtol})
    listed = _checks.listed("pressures_at", own.get("pressures_at", [2]))
    densities = tuple(sorted({_checks.number("a density in ρ_sat", x, 0.1, 16) for x in listed}))
    priors = [_inference.family_prior(_model_table(chosen, own, n)) for n in chosen.counts]
    if from_prior:
        if len(priors) > 1:
            raise StudyError("truths from the prior have one number of segments. Give one.")
        plan = replace(plan, population=Drawn(chosen.recipe, study.seed, prior=priors[0]))
    draws = _checks.whole("draws", own.get("draws", 2**18), 1024, 2**22)

    shared = own | {
        "campaign": _written(campaign),
        "causality": rules.causality,
        "max_sound_speed": rules.max_sound_speed,
        "draws": draws,
        "pressures_at": densities,
    }
    keys = {key: value for key, value in chosen.described().items() if key in _KEYS}
    identity = plan.identity | shared | {"seed": study.seed}
    identity["low_density"] = _inference.prior_identity(priors[0])["low_density"]
    if from_prior:
        keys |= {"population": "prior", "sample": keys.pop("recipe")["size"]}
        identity["population"] = "prior"
    return Injection(
        plan,
        tuple(Inversion(prior, rules, campaign, chosen.masses, densities) for prior in priors),
        draws,
        _inference.as_json(keys | shared),
        _inference.as_json(identity),
    )


def _written(campaign: Campaign) -> Json:
    """Return a campaign's table, without the measurements that it does not make."""
    table = asdict(campaign)
    unmade = tuple(key.split("_")[0] for key, value in table.items() if value is None)
    return {key: value for key, value in table.items() if not key.startswith(unmade)}


def _model_table(chosen: Settings, own: Json, count: int) -> Json:
    """Return the model with so many segments, as an inference's file would give it."""
    study, names = chosen.study, [p.name for p in chosen.family.parameters(max(chosen.counts))]
    given = _checks.keys("prior", own.get("prior", {}), [*names, "chiral"])
    unused = set(names) - {parameter.name for parameter in chosen.family.parameters(count)}
    table = {
        "family": study.family,
        "segments": count,
        "low_density": own.get("low_density"),
        "prior": {name: ends for name, ends in given.items() if name not in unused},
    }
    if study.densities or (study.start, study.end, study.spacing) != (1.0, 7.4, "log"):
        table["densities"] = (chosen.fiducial(count) / SATURATION).tolist()
    return table


def stored(attrs: Mapping[Any, Any], family: Any = None) -> Injection:
    return load(json.loads(attrs["study"]), family=family)


def solve_share(share: Share) -> tuple[int, list[Solved]]:
    unit = share.inversion.prior.unit_draws(share.seed, POSTERIOR_STREAM, share.start, share.stop)
    return share.column, share.inversion.solve(unit)


def label(truths: Truths) -> Values:
    return _residuals.label(truths.chunk)


class _Seen(NamedTuple):
    """EoS as a campaign would see them without noise. NaN where there is none."""

    quantities: Array
    data: Array


def _see(batch: Batch, quantiles: Array, truths: Truths) -> _Seen:
    inversion = truths.inversions[0]
    # A truth is taken as it is, unless it is a draw from the prior, which obeys the prior's rules.
    drawn = isinstance(truths.chunk.population, Drawn)
    rules = inversion.rules if drawn else inversion.rules._replace(causality=None)
    sky = Sky(batch, rules._replace(rtol=min(rules.rtol, 1e-5), mass_cut=0.0), inversion.lightest)
    seen = _Seen(inversion.quantities(sky), inversion.campaign.exact_data(sky, quantiles))
    seen.data[~sky.allowed | ~(sky.max_mass > inversion.campaign.masses[0])] = np.nan
    return seen


def _twins(batch: Batch, quantiles: Array, inversion: Inversion, truths: Truths) -> _Seen:
    """See the parametrized twins, on the prior's own low-density part."""
    model, size = inversion.prior.model, len(batch)
    seen = _Seen(
        np.full((size, _width(inversion)), np.nan),
        np.full((size, len(inversion.campaign.errors)), np.nan),
    )
    if batch.covers(model.densities[0], model.densities[-1]).any():
        frame = replace(model.frame(np.full(size, 0.5)), top=frame_of(batch, model.densities).top)
        twins = model.family.parametrize(batch, frame)
        if twins.valid.any():
            for whole, part in zip(
                seen, _see(twins.batch, quantiles[twins.valid], truths), strict=True
            ):
                whole[twins.valid] = part
    return seen


def _width(inversion: Inversion) -> int:
    return 1 + 2 * len(inversion.masses) + len(inversion.densities)


def inject(truths: Truths, shares: list[tuple[int, list[Solved]]]) -> Values:
    chunk, inversions = truths
    numbers, campaign, seed = chunk.numbers, inversions[0].campaign, chunk.settings.study.seed
    dice, shape = campaign.dice(seed, numbers), (len(numbers), len(inversions))
    true = np.full((len(numbers), _width(inversions[0])), np.nan)
    errors = np.full((*shape, len(PARTS), true.shape[1]), np.nan)
    ranks, effective = np.full((*shape, true.shape[1]), np.nan), np.full(shape, np.nan)
    kept, built = chunk.population.admitted(numbers), []
    for rows, batch in chunk.population.batches(numbers):
        built.append((rows, batch, _see(batch, dice.quantiles[rows], truths)))
        true[rows] = built[-1][2].quantities
        kept[rows] &= np.isfinite(built[-1][2].data[:, 0])
    kept &= true[:, 0] >= chunk.settings.mass_cut

    for column, inversion in enumerate(inversions if kept.any() else ()):
        parts = [part for own, some in shares if own == column for part in some]
        if not sum(len(part.unit) for part in parts):
            raise StudyError(
                "no draw from the prior passes the mass cut. Lower it, or widen the prior."
            )
        table = Table(parts, campaign)
        for rows, batch, seen in built:
            twins = _twins(batch, dice.quantiles[rows], inversion, truths)
            for place in np.flatnonzero(kept[rows]):
                row, exact = rows[place], seen.data[place]
                cases = [(exact + dice.noise[row] * campaign.errors, true[row]), (exact, true[row])]
                if np.isfinite(twins.data[place, 0]):
                    cases.append((twins.data[place], twins.quantities[place]))
                stream = [seed, REFINING_STREAM, int(numbers[row])]
                found = invert(inversion, table, cases, stream)
                off = [one.median - case[1] for one, case in zip(found, cases, strict=True)]
                total, clean, twin = (*off, np.full(true.shape[1], np.nan))[:3]
                errors[row, column] = total, total - clean, twin, clean - twin
                ranks[row, column] = found[0].rank
                effective[row, column] = min(one.effective for one in found)

    values = {"kept": kept, "effective_samples": effective, "flagged": effective < FEWEST}
    for suffix, array in (("", true), ("_error", errors), ("_rank", ranks)):
        ends = np.cumsum([1, len(inversions[0].masses), len(inversions[0].masses)])
        for name, part in zip(QUANTITIES, np.split(array, ends, axis=-1), strict=True):
            values[name + suffix] = part if QUANTITIES[name] else part[..., 0]
    return values | {"pressure": 10 ** values["pressure"]}


def _variables() -> dict[str, Variable]:
    about = OBSERVED | {"pressure": described("pressure", "dyn cm-2")}
    both = ("eos", "segments")
    found = {
        "kept": FULL["kept"],
        "effective_samples": Variable(both, "<f4", described("the fewest of its three inferences")),
        "flagged": Variable(both, "?", described("has too few effective samples to be trusted")),
    }
    for name, dims in QUANTITIES.items():
        what, unit = about[name]["long_name"], "dex" if name == "pressure" else about[name]["units"]
        found |= {
            name: Variable(("eos", *dims), "<f8", about[name]),
            f"{name}_error": Variable(
                (*both, "part", *dims), "<f4", described(f"error in {what}", unit)
            ),
            f"{name}_rank": Variable(
                (*both, *dims), "<f4", described(f"posterior share below the true {what}")
            ),
        }
    return found


def work(injection: Injection) -> Work:
    plan, inversions, draws = injection.plan, injection.inversions, injection.draws
    labels, seed = _residuals.labels(plan), plan.settings.study.seed
    shares = [
        Share(column, inversion, seed, start, min(start + _SHARE, draws))
        for column, inversion in enumerate(inversions)
        for start in range(0, draws, _SHARE)
    ]
    return Work(
        title="inject",
        unit="truths",
        format_version=2,
        identity=injection.identity,
        attrs={
            "command": "inject",
            "study": json.dumps(injection.described),
            "parameters": json.dumps([int(one.prior.free.sum()) for one in inversions]),
        },
        indexes={
            "eos": Index(plan.population.numbers(0, plan.rows), INDEXES["eos"]),
            "segments": Index(np.array(plan.settings.counts), INDEXES["segments"]),
            "part": Index(np.array(PARTS), described("part of the error")),
            "mass": Index(np.array(inversions[0].masses), INDEXES["mass"]),
            "density": Index(np.array(inversions[0].densities), INDEXES["density"]),
        },
        chunk_size=min(plan.chunk_size, plan.rows),
        chunk=lambda start, stop: Truths(plan.chunk(start, stop), inversions),
        steps=(
            Step("label-eos", label, labels),
            Step("infer-truths", inject, _variables(), ("solve-prior-draws",)),
        ),
        coordinates=tuple(name for name in labels if name != "weight"),
        shared=Shared("solve-prior-draws", solve_share, shares),
    )
