"""Exports with jumps and bare surfaces, in LALSimulation and in our own reader."""

import warnings

import numpy as np
import pytest
from support.tables import bag

import study

PRESSURES = np.append(0, np.geomspace(0.1, 1500, 200))
CASES = {
    "bag": lambda: study.Eos.from_table(*bag(PRESSURES), units="nuclear"),
    "published bag": lambda: study.Eos.load("SQM1"),
    "wide jump": lambda: study.Eos.from_parameters("polytrope", [3, 0, 0, 5, 4]),
    "two jumps": lambda: study.Eos.from_parameters("polytrope", [4, 0, 5, 0, 4]),
    "nearly a jump": lambda: study.Eos.from_parameters("polytrope", [4, 1e-4, 4, 4, 3]),
    "soft": lambda: study.Eos.from_parameters("polytrope", [4, 0.01, 4, 4, 3]),
    "flat top": lambda: study.Eos.from_parameters("polytrope", [3, 3, 3, 3, 0]),
}


@pytest.fixture(scope="module", params=CASES)
def exported(request, tmp_path_factory):
    eos, path = CASES[request.param](), tmp_path_factory.mktemp("export") / "eos.dat"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        eos.write(path)
    assert any("lalsuite 8" in str(one.message) for one in caught) == ("jump" in request.param)
    return path, observables(eos)


def observables(eos):
    found = study.solve_many([eos], masses=[1.4])
    return [found[name].item() for name in ("max_mass", "radius", "tidal_deformability")]


def test_write__reads_back(exported):
    path, wanted = exported
    assert observables(study.Eos.load(path)) == pytest.approx(wanted, rel=2e-4)


def test_write__gives_lalsimulation_the_same_stars(exported):
    lal, sim = pytest.importorskip("lal", "8"), pytest.importorskip("lalsimulation")
    (path, wanted), mass = exported, 1.4 * lal.MSUN_SI
    family = sim.CreateSimNeutronStarFamily(sim.SimNeutronStarEOSFromFile(str(path)), 1)
    radius, k2 = (
        sim.SimNeutronStarRadius(mass, family),
        sim.SimNeutronStarLoveNumberK2(mass, family),
    )
    found = [sim.SimNeutronStarMaximumMass(family) / lal.MSUN_SI, radius / 1e3]
    assert found == pytest.approx(wanted[:2], rel=2e-4)
    assert 2 / 3 * k2 * (radius / 1.4 / lal.MRSUN_SI) ** 5 == pytest.approx(wanted[2], rel=2e-3)
