"""Every fitted family against a global search by SciPy."""

import numpy as np
import pytest
from scipy import optimize
from support import parabola

import study
from study.eos import _expansion, _fitting, _own_family, families, populations
from study.eos._model import low_part, twins_of
from study.eos._units import SATURATION
from study.eos.families import _fitted_polytrope, _metamodel, _read, _sound_speed


def full_eos(size):
    """Yield batches of mocks, of mocks with a phase transition, and of smooth EoS."""
    recipe, starts = populations.Recipe(starting_eos=("SLy",)), (low_part("SLy", SATURATION),)
    for name in ("mocks", "transitions", "smooth"):
        population = populations.get(name)(recipe, sample=size, starts=starts)
        yield from (batch for _, batch in population.batches(population.numbers(0, size)))


def fiducial(count):
    return SATURATION * np.geomspace(1, 7.4, count + 1)


def evolved(squares, bounds):
    """Return the least sum of squares that differential evolution finds, and where."""
    found = optimize.differential_evolution(
        squares, bounds, rng=0, maxiter=120, vectorized=True, updating="deferred", polish=False
    )
    return found.fun, found.x


def gaps(ours, theirs):
    """Return by what share our root-mean-square misfit is above the search's."""
    return np.sqrt((np.array(ours) + 1e-6) / (np.array(theirs) + 1e-6)) - 1


def stepped():
    """Return a family with a steep rise at a density that is free, and so with local minima."""

    def pressure(parameters, density, start_pressure):
        x, at = np.log(density), parameters["at"]
        step = np.tanh((x - at) / 0.15) + np.tanh(at / 0.15)
        return start_pressure * np.exp(parameters["slope"] * x + parameters["rise"] * step)

    return study.Family("stepped", {"slope": (1, 5), "rise": (0, 1), "at": (0.1, 1.9)}, pressure)


@pytest.mark.parametrize(
    ("family", "count", "typical", "worst"),
    [
        ("fitted_polytrope", 5, 0.001, 0.001),
        ("sound_speed", 5, 0.001, 0.001),
        ("spectral", 5, 0.001, 0.001),
        ("lal_spectral", 4, 0.001, 0.001),
        ("read", 4, 0.01, 0.01),
        (parabola(), 2, 0.001, 0.001),
        # These have many minima, and a fit of bounded cost finds the lowest for most EoS.
        (stepped(), 3, 0.01, 0.3),
        ("metamodel", 8, 0.01, 0.3),
    ],
    ids=str,
)
def test_fit__is_as_good_as_a_global_search(family, count, typical, worst, monkeypatch):
    ours, theirs = [], []

    def checked(model, start, low, high, *more):
        found = _fitting.least_squares(model, start, low, high, *more)
        for row, best in enumerate(found):

            def residuals(x, row=row):
                with np.errstate(all="ignore"):
                    misses = model(np.atleast_2d(x.T), np.full(x[0].size, row)).residual
                return np.nan_to_num(misses, nan=1e6).clip(-1e6, 1e6)

            box = np.maximum(low, best - 3), np.minimum(high, best + 3)
            _, x = evolved(lambda x: (residuals(x) ** 2).sum(axis=1), np.transpose(box))
            polished = optimize.least_squares(lambda x: residuals(x)[0], x, bounds=box, max_nfev=30)
            ours.append((residuals(best) ** 2).sum())
            theirs.append(2 * polished.cost)
        return found

    for module in (_expansion, _own_family, _fitted_polytrope, _metamodel, _read, _sound_speed):
        monkeypatch.setattr(module, "least_squares", checked)
    for batch in full_eos(3):
        twins_of(batch, _own_family.family_of(family), fiducial(count))
    assert len(ours) == 9
    assert np.quantile(gaps(ours, theirs), 0.75) < typical and gaps(ours, theirs).max() < worst


@pytest.mark.parametrize("count", [2, 3, 5])
def test_free_joins__are_as_good_as_a_global_search(count):
    """The search moves the joins alone, and finds each Γ by linear least squares."""
    points, ours, theirs = fiducial(48), [], []
    x = np.log(points[1:] / points[0])

    def climbed(joins):
        starts = np.pad(np.sort(joins.T), ((0, 0), (1, 0)))
        return -np.diff(np.maximum(x[:, None] - starts[:, None], 0), append=0)

    for batch in full_eos(4):
        twins = twins_of(batch, families.get("free_polytrope"), fiducial(count))
        full, fitted = (np.log(one.at_density(points).pressure) for one in (batch, twins.batch))
        ours.extend(((fitted - full) ** 2).sum(axis=1))
        for wanted in full[:, 1:] - full[:, :1]:

            def squares(joins, wanted=wanted):
                design = climbed(joins)
                normal = design.swapaxes(1, 2) @ design + 1e-12 * np.eye(count)
                gammas = np.linalg.solve(normal, (wanted @ design)[..., None]).clip(0, 20)
                return (((design @ gammas)[..., 0] - wanted) ** 2).sum(axis=1)

            theirs.append(evolved(squares, [(0, x[-1])] * (count - 1))[0])
    assert len(ours) == 12 and gaps(ours, theirs).max() < 0.03


@pytest.mark.parametrize("count", [1, 30, 48])
def test_free_joins__are_found_for_any_count(count):
    for batch in full_eos(2):
        free, fixed = (
            twins_of(batch, families.get(name), fiducial(count))
            for name in ("free_polytrope", "fitted_polytrope")
        )
        assert free.valid.all()
        misses = [
            np.log(one.batch.at_density(fiducial(48)).pressure)
            - np.log(batch.at_density(fiducial(48)).pressure)
            for one in (free, fixed)
        ]
        assert (misses[0].std(axis=1) < 1.001 * misses[1].std(axis=1) + 1e-3).all()


def test_least_squares__meets_bounds_as_scipy_does():
    generator = np.random.default_rng(0)
    design = generator.normal(size=(20, 6)) * np.logspace(0, -3, 6) @ generator.normal(size=(6, 6))
    wanted = generator.normal(size=(30, 20))

    def model(parameters, rows):
        return _fitting.Misfit(parameters @ design.T - wanted[rows], design)

    found = _fitting.least_squares(model, np.zeros((30, 6)), -1, 1)
    theirs = [2 * optimize.lsq_linear(design, row, (-1, 1), "bvls").cost for row in wanted]
    assert ((found @ design.T - wanted) ** 2).sum(axis=1) == pytest.approx(theirs, rel=1e-6)
