"""A posterior's figures name every observation, and need nothing but the store."""

import numpy as np
import pytest
from support.posteriors import STARS, points

import study

SMOOTH = {"population": "smooth", "sample": 500}


def legend_of(figure):
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert figure.bbox.containsx(legend.get_window_extent().x0)
    assert figure.bbox.containsx(legend.get_window_extent().x1)
    return "\n".join(text.get_text() for text in legend.get_texts())


def test_legend__names_every_observation(agnostic):
    legend = legend_of(study.figures(agnostic)["bands"])
    for words in ("J0030", "J0740", "J0437", "GW170817", "centre (used", "9.837", "below 2.16"):
        assert words in legend


def test_legend__counts_many_of_a_kind_and_names_the_rest(infer):
    stars = [{"mass": [1.2 + 0.03 * i, 0.1], "radius": [12, 1]} for i in range(18)]
    ds = infer(observations=[*stars, "GW170817", "J0740-salmi2024"], **SMOOTH)
    figure = study.figures(ds)["bands"]
    for words in ("18 masses and radii", "GW170817", "J0740"):
        assert words in legend_of(figure)
    assert len(figure.axes[0].containers) == 18


def test_bands__mark_the_densities_that_no_centre_reaches(nicer_gw):
    _, pressure, sound = study.figures(nicer_gw)["bands"].axes
    (hatched,) = [patch for patch in pressure.patches if patch.get_hatch()]
    expected = points(nicer_gw.central_density, nicer_gw.weight, 0.95)
    assert hatched.get_x() == pytest.approx(expected, rel=1e-3)
    assert sound.get_ylim() == (0, 1)


def test_corner__keeps_the_draws_that_end_early(mocks):
    """Their pressure at 4 ρ_sat is NaN, but they have a maximum mass."""
    ds = mocks.assign(pressure=mocks.pressure.where(mocks.max_mass < mocks.max_mass.median()))
    axes = study.figures(ds)["corner"].axes
    panel = next(one for one in axes if "max" in one.get_xlabel())
    assert panel.get_xlim()[1] > points(ds.max_mass, ds.weight, 0.99)


def test_several_posteriors__share_one_figure(nicer_gw_store, infer, cli, tmp_path):
    infer(out=tmp_path / "$other_.zarr", observations=STARS, **SMOOTH)
    (figure,) = study.figures([nicer_gw_store, tmp_path / "$other_.zarr"]).values()
    for words in ("nicer-gw", "other_", "GW170817", "M = 2.08"):
        assert words in legend_of(figure)
    written = cli("plot", nicer_gw_store, "$other_.zarr", "--out", "f").out.split()
    assert sorted(written) == ["f/comparison.pdf", "f/comparison.png"]


def test_store__draws_its_samples_as_they_were(infer, tmp_path, recwarn):
    def write(radius):
        x, y = np.random.default_rng(0).standard_normal((2, 5000))
        np.savez(tmp_path / "star.npz", mass=1.5 + 0.1 * x, radius=radius + 0.5 * y)

    def middle_of_outline():
        lines = study.figures(tmp_path / "p.zarr")["bands"].axes[0].lines
        radii = max((line.get_xdata() for line in lines), key=len)
        return (radii.min() + radii.max()) / 2

    write(12)
    observations = [{"samples": str(tmp_path / "star.npz")}]
    infer(out=tmp_path / "p.zarr", observations=observations, **SMOOTH)
    recwarn.clear()
    write(13)
    assert middle_of_outline() == pytest.approx(12, abs=0.05)
    (tmp_path / "star.npz").unlink()
    assert middle_of_outline() == pytest.approx(12, abs=0.05)
    assert not [one for one in recwarn if one.category is study.StudyWarning]
    assert study.summary(tmp_path / "p.zarr")["observations"]
