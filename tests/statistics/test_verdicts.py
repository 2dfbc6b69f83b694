"""Verdicts count a miss, and compare like with like."""

import json

import numpy as np
import pytest
from support.tables import SLY

import study
from study.eos import _catalogue
from study.eos._units import DYN_PER_CM2, G_PER_CM3
from study.studies.residuals import _plan

SHORT = """population = "transitions"
masses = [2.0]
mass_cut = 2.0
sample = 2000
segments = 5
goals = {radius = 0.5}"""


def test_summary__keeps_the_papers_quantile_and_judges_with_misses(cli, threads, tmp_path):
    (tmp_path / "short.toml").write_text(SHORT)
    assert "1.39" in cli("run", "short.toml", "--scheduler", threads.scheduler.address).out
    found = json.loads(cli("summary", "short.zarr", "--json").out)
    assert found["segments"]["5"]["radius"]["2.0"] == pytest.approx(0.458, abs=0.002)
    assert found["segments"]["5"]["with_misses"]["radius"]["2.0"] == pytest.approx(1.39, abs=0.01)
    assert found["fewest_segments"] is None


@pytest.mark.parametrize(("causal", "share"), [(False, 0.998), (True, 0)])
def test_recipe__causal_mocks_never_pass_c(causal, share):
    chosen = study.Study(sample=2000, recipe={"causal": causal})
    ds = study.dataset(chosen).kept.compute()
    ends = [b.causal_end() for _, b in _plan.make(chosen).population.batches(ds.eos.values[ds])]
    assert np.isfinite(np.concatenate(ends)).mean() == pytest.approx(share, abs=0.003)


def test_proposed__does_not_depend_on_the_last_density():
    kept = [study.dataset("proposed", segments=3, end=end).kept.values for end in (7.4, 5.625)]
    assert kept[0].sum() == 45 and (kept[0] == kept[1]).all()


def test_starting_eos__along_straight_lines_keeps_more_mocks_than_the_paper(tmp_path):
    """The paper's count, 53,343, lies between those of two ways to interpolate the same rows."""
    paths = [tmp_path / f"{name}.dat" for name in ("SLy", "PS")]
    for path in paths:
        density, pressure, energy = np.array(_catalogue.table(path.stem).segments.edges)[:, 0]
        fine = np.linspace(0, len(density) - 1, 16 * len(density) - 15)
        columns = density / G_PER_CM3, pressure / DYN_PER_CM2, energy / G_PER_CM3
        np.savetxt(path, np.column_stack([np.interp(fine, np.arange(len(c)), c) for c in columns]))
    straight = study.dataset(recipe={"starting_eos": paths}).kept.sum().compute()
    assert study.dataset().kept.sum().compute() < 53_343 < straight < 54_000


def test_compare__shows_every_mass_and_invents_no_goal(cli):
    out = cli("compare", "SLy", "--masses", "1.4,2.0", "--segments", 5).out
    assert "ΔR 2.0" in out and "ΔΛ/Λ 2.0" in out and "ΔI <" not in out
    assert "1.4" in study.compare("SLy", 5, masses=np.arange(1, 2, 0.1))["full"]["radius"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: study.parametrize("SLy", [3, 4]), "one EoS has one number"),
        (lambda: study.Eos.from_table(SLY.p, SLY.e * 8.98755e20), "erg/cm³"),
        (lambda: study.Eos.from_table(SLY.e, SLY.p), "swapped"),
        (lambda: study.Eos.piecewise_polytrope(3.6e13, [1.357, 3], [0.55]), "in g/cm³"),
    ],
)
def test_slip__is_refused_with_its_cause(call, message):
    with pytest.raises(study.StudyError, match=message):
        call()


def test_piecewise_polytrope__warns_when_acausal():
    with pytest.warns(study.StudyWarning, match="acausal"):
        study.Eos.piecewise_polytrope(3.6e13, [1.357, 3.5], [1.5e14])
