"""What several test modules share."""

import csv
from pathlib import Path

import numpy as np

import study

ROOT = Path(__file__).parents[2]
ENGINES = ["compiled", "scipy"]
# 512 mocks in 8 chunks: a study that takes no time.
SMALL = {"recipe": {"segments": 8}, "segments": [3, 5], "chunk_size": 64}


def reference(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as stream:
        return list(csv.DictReader(stream))


def assert_same_store(found, expected):
    """Two runs with the same chunks agree to the bit."""
    assert set(found.variables) == set(expected.variables)
    found, expected = (ds.compute(scheduler="synchronous") for ds in (found, expected))
    for name in expected.variables:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


def parabola():
    """Return a family as a user would define it."""

    def pressure(parameters, density, start_pressure):
        x = np.log(density)
        return start_pressure * np.exp(parameters["slope"] * x + parameters["bend"] * x**2)

    return study.Family("parabola", {"slope": (2, 5), "bend": (-0.4, 0.5)}, pressure)
