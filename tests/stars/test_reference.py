"""Both engines against an independent solver."""

import numpy as np
import pytest
from support import ENGINES, reference

import study
from study.eos import _catalogue
from study.eos._batch import Batch
from study.stars._observables import observe
from study.stars._status import Status
from study.studies._model import fiducial
from study.studies.residuals import _plan
from study.studies.residuals._work import parametrized

each_engine = pytest.mark.parametrize("engine", ENGINES)
COLUMNS = ["max_mass", "radius_1.4", "radius_1.6", "radius_1.8", "inertia_1.338", "tidal_1.4"]
ABSOLUTE, RELATIVE = np.array([[3e-4, 3e-3, 3e-3, 3e-3, 0, 0], [0, 0, 0, 0, 5e-4, 3e-3]])


def columns(stars):
    return np.column_stack(
        [
            stars.max_mass,
            stars.radius[:, 1:],
            stars.moment_of_inertia[:, 0],
            stars.tidal_deformability[:, 1],
        ]
    )


def check(batch, rows, engine):
    """Check rows that all have the same number of segments."""
    chosen = study.Study(engine=engine)
    if rows[0]["segments"] == "full":
        stars = observe(batch, engine=engine)
    else:
        stars = parametrized(batch, fiducial(chosen, int(rows[0]["segments"])), chosen)
    for row, found in zip(rows, columns(stars), strict=True):
        wanted = np.array([float(row[name] or "nan") for name in COLUMNS])
        close = np.isclose(found, wanted, RELATIVE, ABSOLUTE, equal_nan=True)
        assert (close | [not row[name] for name in COLUMNS]).all(), (row, found)
    return stars.status


def number(row):
    if "transition_start" not in row:
        return int(row["mock"])
    start, length = int(row["transition_start"]), int(row["transition_length"])
    return 65536 * (sum(15 - i for i in range(start)) + length - 1) + int(row["mock"])


@each_engine
@pytest.mark.parametrize("name", ["mocks", "transitions"])
def test_observe__matches_every_reference_row(name, engine):
    population, flagged, several = _plan.make(study.Study(population=name)).population, [], []
    for count in {row["segments"] for row in reference(name)}:
        rows = [row for row in reference(name) if row["segments"] == count]
        for places, batch in population.batches(np.array(list(map(number, rows)))):
            own = [rows[place] for place in places]
            flagged += list(check(batch, own, engine) & Status.SEVERAL_PEAKS > 0)
            several += [int(row["peaks"]) > 1 for row in own]
    flagged, several = np.array(flagged), np.array(several)
    assert len(flagged) == len(reference(name))
    # A shallow dip far from any mass asked for changes no result, and may go unseen.
    assert flagged[several].mean() > 0.7
    assert flagged[~several].mean() < 0.02


@each_engine
def test_observe__matches_the_reference_tables(engine):
    for row in reference("tables"):
        check(Batch.of(_catalogue.table(row["name"]).segments), [row], engine)


@each_engine
def test_solve__matches_the_reference_polytrope(engine):
    eos = study.Eos.piecewise_polytrope(
        3.99874e-8 * 2.99792458e10**2, [1.35692, 3.005, 2.988, 2.851], [1.46e14, 10**14.7, 1e15]
    )
    found = study.solve(eos, engine=engine, rtol=1e-9)
    values = [
        found["max_mass"],
        *(found["radius"][mass] for mass in ("1.4", "1.6", "1.8")),
        found["moment_of_inertia"]["1.338"],
        found["tidal_deformability"]["1.4"],
    ]
    wanted = [2.061745, 11.467322, 11.380266, 11.169798, 1.298785, 308.3496]
    np.testing.assert_allclose(values, wanted, rtol=1e-5)


@pytest.mark.parametrize("name", ["mocks", "transitions", "smooth"])
def test_engines__agree(name):
    found = [
        study.dataset(name, sample=600, segments=5, engine=engine).compute() for engine in ENGINES
    ]
    for variable, limit in {"max_mass": 3e-4, "radius": 3e-3}.items():
        for key in (variable, f"{variable}_residual"):
            close = np.isclose(found[0][key], found[1][key], 0, limit, equal_nan=True)
            assert close.mean() >= 0.999, key


def quantiles(found):
    radii = list(found["radius"].values())[1:]
    return [found["max_mass"], *radii, found["moment_of_inertia"]["1.338"]]


@pytest.mark.parametrize(
    ("population", "family", "settings", "tolerance"),
    [
        ("mocks", "polytrope", {}, 0.004),
        ("mocks", "linear", {"segments": 5}, 0.004),
        ("transitions", "polytrope", {"segments": 5, "sample": 120_000}, 0.025),
    ],
)
def test_run__gives_the_reference_quantiles(run, tmp_path, population, family, settings, tolerance):
    ds = run(population, tmp_path / "s.zarr", family=family, **settings)
    # The reference keeps 4 more mocks than a tight tolerance does. One mock more or less
    # moves a quantile that lies at a gap between the values, so 4 in 52,855 are allowed for.
    found, low, high = (study.summary(ds, quantile=0.95 + shift) for shift in (0, -8e-5, 8e-5))
    rows = [
        r for r in reference("quantiles") if (r["population"], r["family"]) == (population, family)
    ]
    assert {row["segments"] for row in rows} == set(found["segments"])
    for row in rows:
        wanted = np.array([float(row[c]) for c in COLUMNS[:5]])
        least, most = (quantiles(one["segments"][row["segments"]]) for one in (low, high))
        np.testing.assert_allclose(wanted.clip(least, most), wanted, 0, tolerance)
        # Two samples of this size differ by 235 in the count, at one standard deviation.
        assert abs(found["kept"] - int(row["kept"])) <= (700 if "sample" in settings else 30)
