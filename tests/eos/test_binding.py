"""A header or a flag is never overruled, and what is unsaid is guessed only if physics decides."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tables import BAG, C2, MEV, MSUN2, PER_M2, POLYTROPE, SLY, bag, matter, stars, text

import study

N, P, E = SLY.n, SLY.p / MEV, SLY.e * C2 / MEV
MU = (E + P) / N


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("binding") / "table.dat"

    def load(content, **flags):
        path.write_text(content, "utf-8")
        return study.Eos.load(path, **flags)

    return load


GEV = text(N, MU / 1e3, P / 1e3, E / 1e3, above="n mu p e\n")
INDEX, ZERO = np.arange(len(N)), np.zeros(len(N))
AS_SLY = {
    "chemical potential": text(MU, N, P, above="# mu_B[MeV]  n_p[fm^-3]  press[MeV/fm3]\n"),
    "chemical potential, no header": text(N, MU, P),
    "solar units": text(SLY.rho * MSUN2, SLY.p / C2 * MSUN2, SLY.e * MSUN2),
    "GeV": GEV,
    "per cm2": text(SLY.e * PER_M2 / 1e4, SLY.p / C2 * PER_M2 / 1e4, between=","),
    "index not in the header": text(
        INDEX, N, SLY.e, SLY.p, MU, np.log(MU / MU[0]),
        above="# n_B [1/fm^3]  eps [g/cm^3]  P [dyn/cm^2]  mu_B [MeV]  pseudo-enthalpy h [1]\n",
    ),
    "specific energy": text(SLY.rho * 1e3, SLY.e / SLY.rho - 1, SLY.p / 10, np.gradient(P, E)),
    "eps is specific": text(SLY.rho, SLY.e / SLY.rho - 1, SLY.p, above="rho eps press\n"),
    "energy per baryon": text(N, E / N, P, above="n_b E/A [MeV] P\n"),
    "n over n_sat": text(N / 0.15, E, P, above="n/n0 e p\n"),
    "names of several words": text(E, P, N, above="# energy density pressure baryon density\n"),
    "eos.table": text(ZERO + 0.1, N, 0.46 - INDEX / 300, P, E / N / 939.565 - 1),
    "pizza": text(
        SLY.rho * 1e3, SLY.e / SLY.rho - 1, SLY.p / 10, np.gradient(P, E), MU / MU[0] - 1, ZERO,
        above="name = x\ntype = tabulated\nisentropic = 1\nhas_temp   = 1\nhas_efrac  = 0\n",
    ),
}  # fmt: skip


@pytest.mark.parametrize("kind", AS_SLY)
@pytest.mark.parametrize("windows", [False, True])
def test_load__each_kind_gives_sly(load, kind, windows):
    content = "\ufeff" + AS_SLY[kind].replace("\n", "\r\n") if windows else AS_SLY[kind]
    assert stars(load(content)) == pytest.approx((2.0487, 11.727), abs=0.003)


@pytest.mark.parametrize("units", ["fm-3,GeV/fm3,GeV/fm3", "fm-3,-,GeV/fm3,GeV/fm3", "nuclear"])
def test_load__units_may_leave_skipped_columns_out(load, units):
    eos = load(GEV, columns="n,skip,pressure,energy", units=units)
    assert stars(eos) == pytest.approx((2.0487, 11.727), abs=0.003)


def test_load__takes_the_named_energy_however_far_it_goes(load):
    p, e = bag(np.append(0, np.geomspace(0.1, 1e7, 300)))
    eos = load(text(p, e, np.geomspace(900, 1e5, 301), above="pressure energy other\n"))
    assert stars(eos) == pytest.approx(BAG, rel=0.0018)


def test_load__self_bound_by_flag(load):
    content = text(*bag(np.geomspace(40, 750, 200)), above="P [MeV/fm3] energy [MeV/fm3]\n")
    assert stars(load(content, self_bound=True)) == pytest.approx(BAG, rel=0.0018)
    assert "--self-bound" in " ".join(load(content).notes)


def test_load__geometric_units_without_a_crust_warn_with_flags_that_work(load):
    rho = np.geomspace(1e-12, 6e-3, 400)
    content = text(rho, 100 * rho**2, rho + 100 * rho**2)
    columns, units = re.search(r"--columns (\S+) --units (\S+)\.", load(content).notes[0]).groups()
    assert stars(load(content, columns=columns, units=units)) == pytest.approx(POLYTROPE, abs=0.01)


MASS, RADIUS = np.linspace(0.5, 2, 40), np.linspace(12.5, 10, 40)
GRID = np.tile(N[-20:], 4), np.repeat([1.0, 2, 3, 4], 20)
REFUSED = {
    "table of stars": text(E[-40:], MASS, RADIUS, above="# centre mass radius\n"),
    "table of stars, ": text(P[-40:], E[-40:], MASS, RADIUS),
    "hot matter": text(ZERO + 30, N, P, E, above="T n P e\n"),
    "hot matter,": text(GRID[1], GRID[0], np.tile(P[-20:], 4), np.tile(E[-20:], 4)),
    "two fluids": text(GRID[0], GRID[1] / 50, np.tile(P[-20:], 4), above="n_n n_p press\n"),
    "not the density that the first law gives": text(N * 3, P, E, above="n[fm-3] P e\n"),
    "cannot be what its header": text(E, P, above="P [MeV/fm3] energy [MeV/fm3]\n"),
    "pressure is missing": text(N, MU, E, above="n mu energy\n"),
    "energy density is missing": text(P, MU, above="P mu\n"),
    "missing or empty": text(N, P, between=",", above="n,pressure,energy\n"),
    "P, is empty": text(N, ZERO, E, above="n pressure energy\n"),
    "a crust alone": text(N[:50], SLY.e[:50], SLY.p[:50], above="n[fm-3] e[g/cm3] P[dyn/cm2]\n"),
}  # fmt: skip


@pytest.mark.parametrize("cause", REFUSED)
def test_load__refuses_with_the_cause(load, cause):
    with pytest.raises(study.StudyError, match=cause):
        load(REFUSED[cause])


def test_load__every_reading_that_is_offered_is_read(load):
    content = text(P[60:], E[60:], 1.5 * E[60:] + P[60:] ** 0.5)
    with pytest.raises(study.StudyError, match="can be read as") as caught:
        load(content)
    offers = re.findall(r"--columns (\S+) --units ([^\s)]+)", str(caught.value))
    assert len({stars(load(content, columns=c, units=u)) for c, u in offers}) == len(offers) > 1


def test_load__an_outer_crust_alone_is_continued(load, tmp_path):
    (tmp_path / "outer.dat").write_text(REFUSED["a crust alone"])
    core = SLY.e > 1.5e14
    eos = load(text(N[core], P[core], E[core]), crust=tmp_path / "outer.dat")
    assert stars(eos) == pytest.approx((2.0487, 11.727), abs=0.003)
    assert "where it ends" in eos.notes[0]


# The names of (P, ε), and the size of each in dyn/cm² and g/cm³.
UNITS = [
    ("dyn/cm^2", "g/cm^3", 1, 1),
    ("MeV/fm^3", "MeV/fm^3", MEV, MEV / C2),
    ("GeV/fm^3", "GeV/fm^3", 1e3 * MEV, 1e3 * MEV / C2),
    ("Pa", "kg/m^3", 10, 1e-3),
    ("m^-2", "m^-2", C2 / PER_M2, 1 / PER_M2),
    ("cm^-2", "cm^-2", 1e4 * C2 / PER_M2, 1e4 / PER_M2),
    ("km^-2", "km^-2", 1e-6 * C2 / PER_M2, 1e-6 / PER_M2),
    ("Msun^-2", "Msun^-2", C2 / MSUN2, 1 / MSUN2),
]


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.booleans())
def test_load__is_right_or_refuses_and_a_true_header_is_always_read(load, seed, header):
    random = np.random.default_rng(seed)
    m = matter(random.uniform(2.3, 3.2, 3), int(random.integers(40, 120)))
    m = m.take(m.rho >= random.choice([0, 0, 1e12, 1e14]))
    p_name, e_name, p_unit, e_unit = UNITS[random.integers(len(UNITS))]
    mu, size = (m.e * C2 + m.p) / MEV / m.n, len(m.p)
    extras = {
        "n [fm^-3]": m.n,
        "mu [MeV]": mu,
        "cs2": np.gradient(m.p / C2, m.e),
        "Y_e": np.linspace(0.46, 0.1, size),
        "T": np.zeros(size),
        "enthalpy": np.log(mu / mu[0]) + 1e-9,
        "Gamma": np.gradient(np.log(m.p), np.log(m.rho)),
        "index": np.arange(size),
    }
    columns = [(f"P [{p_name}]", m.p / p_unit), (f"energy density [{e_name}]", m.e / e_unit)]
    columns += [pair for pair in extras.items() if random.random() < 0.35]
    names, values = zip(*(columns[i] for i in random.permutation(len(columns))), strict=True)
    between = random.choice([" ", ",", "\t"])
    try:
        eos = load(text(*values, between=between, above=f"# {between.join(names)}\n" * header))
    except study.StudyError:
        assert not header
        return
    if header or f"in {p_name.replace('^', '')}, give" not in " ".join(eos.notes):
        assert stars(eos) == pytest.approx(stars(m.eos()), rel=2e-3, nan_ok=True)
