"""Posteriors that several modules read. Each is made once."""

from itertools import count

import pytest
from support.posteriors import NICER_GW, STARS

import study


@pytest.fixture(scope="session")
def infer(threads, tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("posteriors"), count()

    def infer(file=None, out=None, **settings):
        out = out or folder / f"{next(numbers)}.zarr"
        return study.infer(file, out, scheduler=threads.scheduler.address, **settings).compute()

    return infer


@pytest.fixture(scope="session")
def nicer_gw_store(infer, tmp_path_factory):
    path = tmp_path_factory.mktemp("nicer-gw") / "nicer-gw.zarr"
    infer("nicer-gw", path, effective_samples=2000)
    return path


@pytest.fixture(scope="session")
def nicer_gw(nicer_gw_store):
    return study.open(nicer_gw_store).compute()


@pytest.fixture(scope="session")
def gaussians(infer):
    """The cases `gaussians` and `gaussians-inertia`, which is the one that is stored."""
    inertia = {"mass": 1.338, "moment_of_inertia": [1.3, 0.1]}
    return infer(observations=[*STARS, inertia], effective_samples=3000)


@pytest.fixture(scope="session")
def agnostic(infer):
    """The data of `nicer-gw` and three constraints from theory, to be weighed in any choice."""
    theory = ["pQCD", {"name": "pQCD", "density": 9.837}, {"max_mass_below": [2.16, 0.17]}]
    return infer(family="agnostic", observations=[*NICER_GW, *theory], effective_samples=2000)


@pytest.fixture(scope="session")
def chiral(infer):
    return infer("nicer-gw", family="agnostic", low_density="chiral", effective_samples=2000)


@pytest.fixture(scope="session")
def mocks(infer):
    """A population as the prior, with no data."""
    return infer(population="mocks", sample=2000, observations=[])
