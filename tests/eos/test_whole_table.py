"""No one row decides the physics, comments are binding, and harmless blemishes are mended."""

import numpy as np
import pytest
from support.tables import C2, MEV, MSUN2, SLY, bag, stars, text

import study

N, P, E = SLY.n, SLY.p / MEV, SLY.e * C2 / MEV
HBAR_C = 197.3269804
SLY_STARS, BAG_STARS = (2.0487, 11.727), (1.9637, 10.764)
HEADER = "e[MeV/fm3] p[MeV/fm3]\n"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "table.dat"

    def load(content, **flags):
        path.write_text(content, "utf-8")
        return study.Eos.load(path, **flags)

    return load


def assert_stars(eos, wanted, said=""):
    mass, radius = stars(eos)
    assert mass == pytest.approx(wanted[0], abs=0.003)
    assert radius == pytest.approx(wanted[1], abs=0.02)
    assert said in " ".join(eos.notes)


def along(x, known, wanted):
    return np.exp(np.interp(np.log(x), np.log(known), np.log(wanted)))


def resamplings(random, e, p):
    """Yield (ε, P) with a row removed, thinned, cut short, and in even steps of ε and of P."""
    for row in (0, 1, 2, *random.integers(len(e) - 1, size=3)):
        yield np.delete(e, row), np.delete(p, row)
    for stride in (2, 3):
        rows = np.union1d(np.arange(random.integers(stride), len(e), stride), [len(e) - 1])
        yield e[rows], p[rows]
    for start in random.integers(3, len(e) // 3, size=4):
        yield e[start:], p[start:]
    for count in random.integers(150, 3000, size=4):
        even = np.linspace(e[0], e[-1], count)
        yield even, along(even, e, p)
        even = np.linspace(p[0], p[-1], count)
        yield along(even, p, e), even


@pytest.mark.parametrize("name", ["SLy", "AP4", "MS1", "bag", "stiff bag"])
def test_load__resampling_moves_stars_only_by_interpolation_or_with_a_warning(load, name):
    if "bag" in name:
        p = np.geomspace(1e-6, 1200, 600)
        e = 240 + 3 * p if name == "bag" else 350 + 1.5 * p
    else:
        rows = study.Eos.load(name).table()
        e = np.geomspace(*rows["energy_density"][[0, -1]], 1500)
        p, e = along(e, rows["energy_density"], rows["pressure"]) / MEV, e * C2 / MEV
    whole = load(text(e, p, above=HEADER))
    tables = [load(text(*rows)) for rows in resamplings(np.random.default_rng(21), e, p)]
    found = study.solve_many([whole, *tables], masses=[1.4])
    moved = (abs(found.max_mass - found.max_mass[0]) > 0.003) | (
        abs(found.radius - found.radius[0]).squeeze() > 0.02
    )
    for eos, has_moved in zip(tables, moved.values[1:], strict=True):
        warned = any("crust" in note and "self-bound matter" not in note for note in eos.notes)
        assert not has_moved or (warned and "bag" not in name), eos


@pytest.mark.parametrize("first", [1e-11, 1e-6, 1e-2])
@pytest.mark.parametrize("step", [2, 5, 15])
def test_load__even_steps_get_a_crust(load, first, step):
    e = np.append(first, np.arange(step, 2400, step))
    assert_stars(load(text(e, along(e, E, P))), SLY_STARS, "Joined the crust")


def test_load__a_first_row_that_only_stands_for_zero(load):
    e = np.arange(5, 2400, 5)
    assert_stars(load("1e-10 1e-10\n" + text(e, along(e, E, P))), SLY_STARS, "Joined the crust")


def test_load__a_soft_nucleonic_core_is_not_self_bound(load):
    rows = study.Eos.load("PS").table()
    core = rows["energy_density"] > 1.2e14
    eos = load(text(rows["energy_density"][core], rows["pressure"][core]))
    assert "Joined the crust" in " ".join(eos.notes)


def test_load__a_gap_in_a_tables_own_crust_is_reported_with_its_size(load):
    kept = (SLY.e < 1e9) | (SLY.e > 1e13)
    eos = load(text(E[kept], P[kept]))
    stated = float(eos.notes[0].split("by about ")[1].split()[0])
    assert stars(eos)[1] + stated == pytest.approx(SLY_STARS[1], abs=0.05)


def test_load__a_polytrope_in_even_steps_gets_no_crust(load):
    rho = np.linspace(1e-12, 6e-3, 400)
    eos = load(text(100 * rho**2, rho + 100 * rho**2, above="P[Msun-2] e[Msun-2]\n"))
    assert "crust" not in " ".join(eos.notes)


@pytest.mark.parametrize("first", [0, 1e-9, 1e-3, 0.9, 5, 12])
@pytest.mark.parametrize("step", [2, 15])
def test_load__the_surface_of_quark_matter_is_at_zero_pressure(load, first, step):
    assert_stars(load(text(*bag(np.arange(first, 900, step)))), BAG_STARS, "self-bound matter")


@pytest.mark.parametrize("mass", [939.565, 931.7])
@pytest.mark.parametrize("first", [0.0016, -0.009, 0.7])
def test_load__the_first_row_does_not_set_the_baryon_mass(load, mass, first):
    specific = np.append(first, (E / N / mass - 1)[1:])
    eos = load(text(N, P, specific, above="n P specific_energy\n"))
    assert_stars(eos, SLY_STARS, f"{mass:.0f}" if mass < 931 else "lacks the rest mass")


def test_load__compose_counts_from_the_neutrons_mass(load):
    specific, zero = np.append(0.0016, (E / N / 939.565 - 1)[1:]), np.zeros(len(N))
    eos = load(text(zero + 0.1, N, 0.46 - np.arange(len(N)) / 300, P, specific, zero))
    assert_stars(eos, SLY_STARS)
    assert "rest mass" not in " ".join(eos.notes)


CORE = SLY.e > 1e14
IN_FM4 = text(E[CORE] / HBAR_C, P[CORE] / HBAR_C)
COMMENTED = [
    "# columns: energy density (fm^-4), pressure (fm^-4)\n# epsilon p\n" + IN_FM4,
    "# Energy density and pressure are in fm^-4.\n" + IN_FM4,
    "% units: 1/fm^4\n% B = 60 MeV/fm^3, transition pressure in MeV/fm^3: none\n" + IN_FM4,
    "e p\n" + IN_FM4 + "# all values in fm^-4\n",
    "# G = c = M_sun = 1\n" + text(SLY.e[CORE] * MSUN2, SLY.p[CORE] / C2 * MSUN2),
    "# P in 10^33 dyn/cm^2, e in 10^14 g/cm^3\ne P\n" + text(SLY.e / 1e14, SLY.p / 1e33),
    "# rest-mass density in g/cm^3, against pressure in dyn/cm^2\n" + text(SLY.rho, SLY.p),
    "# rho is the energy density\nrho P\n" + text(SLY.e, SLY.p),
    "# converted from MeV/fm^3; as in nuclear matter, T = 0.1 MeV\n" + text(SLY.e, SLY.p),
    "# baryon mass = 935 MeV\nn P E/A[MeV]\n" + text(N, P, E / N - 935),
]


@pytest.mark.parametrize("content", COMMENTED, ids=lambda content: content[:30])
def test_load__comments_are_binding(load, content):
    assert_stars(load(content), SLY_STARS)


def test_load__a_comment_that_cannot_hold_is_refused_until_a_flag_overrules_it(load):
    content = "# pressure in dyn/cm^2\n" + text(E, P)
    with pytest.raises(study.StudyError, match="comments give P in dyn/cm2"):
        load(content)
    assert_stars(load(content, units="MeV/fm3"), SLY_STARS)
    with pytest.raises(study.StudyError, match="T = 30 MeV"):
        load("# T = 30 MeV\n" + text(E, P))


def test_load__hdf5_attributes_are_binding(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "eos.h5", "w") as file:
        for name, values in {"e": E, "p": P}.items():
            file[name] = values[CORE] / HBAR_C
            file[name].attrs["units"] = "fm^-4"
    assert_stars(study.Eos.load(tmp_path / "eos.h5"), SLY_STARS)


@pytest.mark.parametrize("marker", ["-1 -1 -1", "0 0 0\n0 0 0", "-1.0", "9999 9999 9999", "-1 0 0"])
def test_load__an_end_marker(load, marker):
    assert_stars(load(text(N, E, P) + marker), SLY_STARS, "end marker")
    assert_stars(load(text(N[::-1], E[::-1], P[::-1]) + marker), SLY_STARS)


@pytest.mark.parametrize(("name", "value"), [("n", 0), ("rho", -1), ("n_b", 1)])
def test_load__a_dummy_column(load, name, value):
    assert_stars(load(text(0 * N + value, E, P, above=f"{name} e p\n")), SLY_STARS, "passed over")


@pytest.mark.parametrize("seed", range(8))
def test_load__rows_out_of_order(load, seed):
    random, order = np.random.default_rng(seed), np.arange(len(N))
    moved = random.choice(len(N), 4, replace=False)
    order[moved] = np.roll(moved, 1)
    order = order[:: (-1) ** seed]
    assert_stars(load(text(N[order], E[order], P[order])), SLY_STARS, "out of order")


def test_load__a_core_before_its_crust(load):
    assert_stars(load(text(np.roll(E, 30), np.roll(P, 30))), SLY_STARS, "out of order")


def test_load__a_row_that_fits_nowhere_is_still_corrupt(load):
    e, p = E.copy(), P.copy()
    e[80], p[80] = e[80] / 100, p[80] / 10
    with pytest.raises(study.StudyError, match="corrupt at line 81"):
        load(text(e, p))
