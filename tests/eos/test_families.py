"""Each family: its parameters in and out, and its fit."""

import numpy as np
import pytest
from scipy import integrate
from support import parabola

import study
from study.eos import _own_family, families
from study.eos._eos import batch_of
from study.eos._model import twins_of
from study.eos._units import SATURATION

MEMBERS = {
    "polytrope": [3.2, 2.9, 2.5, 2.2],
    "fitted_polytrope": [3.2, 2.9, 2.5, 2.2],
    "linear": [34.3, 35.0, 35.5, 36.0],
    "read": [34.384, 3.005, 2.988, 2.851],
    "sound_speed": [0.2, 0.5, 0.7, 0.6],
    "spectral": [1.0, 0.1, -0.03, 0.001],
    "lal_spectral": [0.8651, 0.1548, -0.0151, -0.0002],
    "free_polytrope": [3.3, 2.4, 3.0, 2.2, 4.1],
    "metamodel": [230, -225, -443, 32, 48.3, -112, 501, 1500],
    "recommended": [3.2, 2.9, 2.5, 2.2, 2.0],
    "agnostic": np.minimum(0.012 * 1.25 ** np.arange(35), 0.8).tolist(),
}


def stars(eos):
    found = study.solve(eos, masses=[1.4])
    return found["max_mass"], found["radius"]["1.4"]


def fiducial(family, count):
    return SATURATION * np.geomspace(1, 7.4, (family.fixed_count or count) + 1)


def test_members__cover_every_family():
    assert set(MEMBERS) == set(families.names())


@pytest.mark.parametrize("family", MEMBERS)
def test_fit__recovers_a_members_parameters(family):
    eos = study.Eos.from_parameters(family, MEMBERS[family])
    rule = families.get(family)
    twins = twins_of(batch_of(eos), rule, fiducial(rule, rule.count_for(len(MEMBERS[family]))))
    if not rule.caveat:
        assert twins.values[0] == pytest.approx(MEMBERS[family], abs=0.02)
    assert stars(study.Eos("twin", twins.batch)) == pytest.approx(stars(eos), abs=0.01)


@pytest.mark.parametrize("family", MEMBERS)
def test_parameters__that_come_out_give_the_same_stars_when_put_back(family):
    rule, full = families.get(family), batch_of(study.Eos.load("AP4"))
    twins = twins_of(full, rule, fiducial(rule, 4))
    again = study.Eos.from_parameters(
        family,
        twins.values[0],
        low_density=None if rule.own_crust else "AP4",
        top=full.top.rest_mass_density[0] / SATURATION,
    )
    assert stars(again) == pytest.approx(stars(study.Eos("twin", twins.batch)), abs=1e-4)


@pytest.mark.parametrize("family", MEMBERS)
def test_impossible_parameters__are_an_error_for_one_and_a_status_for_many(family):
    good, bad = MEMBERS[family], [-20000.0, *MEMBERS[family][1:]]
    with pytest.raises(study.StudyError, match="is no matter"):
        study.Eos.from_parameters(family, bad)
    many = study.solve_many([good, bad], family=family)
    assert many.max_mass[0] == pytest.approx(
        stars(study.Eos.from_parameters(family, good))[0], abs=3e-4
    )
    assert np.isnan(many.max_mass[1]) and many.status[1] != many.status[0]


def test_chiral__spans_its_band():
    for place, (k, gamma) in enumerate([(2.207, 2.361), (3.056, 2.814)]):
        table = study.Eos.from_parameters("polytrope", [3, 3, place], low_density="chiral").table()
        logs = np.log([table["rest_mass_density"] / 2.67994e14, table["pressure"] / 1.602176634e33])
        assert np.exp(np.interp(np.log(1.2), *logs)) == pytest.approx(k * 1.2**gamma, rel=1e-6)


@pytest.mark.parametrize(
    "family", ["fitted_polytrope", "linear", "sound_speed", "spectral", "free_polytrope"]
)
def test_family__improves_with_more_parameters(family):
    ds = study.dataset("smooth", sample=100, family=family, segments=[2, 9]).compute()
    found = study.quantiles(ds)
    assert (found.failed == 0).all()
    few, many = found.radius_residual.sel(mass=1.4)
    assert many < few / 4


def test_spectral__never_fails_on_phase_transitions():
    ds = study.dataset("transitions", sample=400, family="spectral", segments=[5, 20]).compute()
    assert (study.quantiles(ds).failed == 0).all()


def test_read__meets_the_goals_on_mocks_that_share_its_crust():
    ds = study.dataset(family="read", sample=3000, recipe={"starting_eos": ["SLy"]}).compute()
    found = study.summary(ds)
    assert found["fewest_segments"] == 4
    assert found["segments"]["4"]["radius"]["1.4"] == pytest.approx(0.276, abs=0.03)


def test_sound_speed__is_causal_where_polytropes_are_not():
    def acausal(family):
        return study.quantiles(
            study.dataset(sample=200, family=family, segments=5).compute()
        ).acausal

    assert acausal("sound_speed") == 0
    assert acausal("polytrope") > 20


@pytest.mark.parametrize("name", ["agnostic", "metamodel", "recommended"])
def test_own_family__may_have_the_name_of_a_later_family(name):
    own = study.Family(name, parabola().parameters, parabola().pressure)
    assert list(study.Eos.from_parameters(own, [3, 0]).parameters) == ["slope", "bend"]
    assert _own_family.family_of(_own_family.describe(own._family)).fixed_count == 2


def test_own_family__cannot_share_a_parameter_with_its_low_density_part():
    own = study.Family("own", {"k_sat": (2, 3)}, lambda p, density: 1e34 * density ** p["k_sat"])
    with pytest.raises(study.StudyError, match="other names"):
        study.Eos.from_parameters(own, [2.5, *MEMBERS["metamodel"]], low_density="metamodel")


def test_recommended__is_fitted_polytrope_at_its_densities():
    full, densities = batch_of(study.Eos.load("AP4")), [1, 1.371, 1.791, 2.442, 3.696, 6.771]
    named = twins_of(full, families.get("recommended"), np.array(densities) * SATURATION)
    placed = twins_of(full, families.get("fitted_polytrope"), np.array(densities) * SATURATION)
    assert (named.values == placed.values).all()
    by_name = study.Eos.from_parameters("recommended", named.values[0])
    by_hand = study.Eos.from_parameters("polytrope", named.values[0], densities=densities)
    assert stars(by_name) == stars(by_hand)


@pytest.mark.parametrize("values", [[1.0, 0.1, -0.03, 0.001], [0.2, -0.3, 0.1, 0.0], [0.9, 0.2]])
def test_spectral__is_its_integral(values):
    def slope(_, x):  # d ln P/d ln ρ
        return np.exp(np.polyval(values[::-1], x))

    densities = np.geomspace(1, 4, 6)
    eos = study.Eos.from_parameters(
        "spectral", values, densities=np.geomspace(1, 4, len(values) + 1)
    )
    found = batch_of(eos).at_density(densities * SATURATION).pressure[0]
    wanted = integrate.solve_ivp(slope, (0, np.log(4)), [0], t_eval=np.log(densities), rtol=1e-9)
    assert np.log(found / found[0]) == pytest.approx(wanted.y[0], abs=1e-3)


def test_own_family__is_fitted_and_its_store_needs_no_function(run, tmp_path, cli):
    family = parabola()
    member = study.Eos.from_parameters(family, {"slope": 3.2, "bend": -0.15})
    assert study.parametrize(member, family=family).parameters == pytest.approx(
        member.parameters, abs=1e-3
    )
    ds = run("smooth", tmp_path / "own.zarr", family=family, sample=64)
    status, out, _ = cli("summary", tmp_path / "own.zarr")
    assert status == 0 and "parabola" in out
    assert set(study.eos_of(ds, ds.max_mass.idxmax(), 2, family=family).parameters) == {
        "slope",
        "bend",
    }
    with pytest.raises(study.StudyError, match="Give the Family again"):
        study.eos_of(ds, ds.eos[0], 2)
