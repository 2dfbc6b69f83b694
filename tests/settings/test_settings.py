"""Keys, their flags and the one loader."""

import json
from dataclasses import replace

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import study
from study.cli._parser import parser
from study.eos.populations import Recipe
from study.inference._campaign import Campaign
from study.studies import _kinds

WORDS = [
    *study.catalogue()["families"],
    *("mocks", "smooth", "agnostic", "proposed", "prior", "files", "SLy", "PS", "chiral", "none"),
    *("pQCD", "GW170817", "reject", "central_density", "sampler", "linear", "3-5", "", ".", "a.h5"),
]
INNER = [
    *Recipe.declared(),
    *Campaign.declared(),
    *("gamma_1", "cs2_1", "chiral", "mass", "radius", "max_mass", "limit", "correlation", "name"),
    *("samples", "density", "pressure", "max_mass_below", "columns", "parameters", "checksum"),
]
SCALARS = st.one_of(
    st.sampled_from([0, 1, 2, 3, 5, 0.1, 0.5, 1.4, 2.0, 12.0, 1e4, 1e34]),
    st.sampled_from(WORDS),
    st.booleans(),
    st.integers(-(2**63), 2**63 - 1),
    st.floats(),
    st.text(max_size=4),
    st.dates(),
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(INNER), inner, max_size=3)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize("command", _kinds.FOLDERS)
@settings(max_examples=400)
@given(data=st.data())
def test_any_toml__gives_a_result_or_a_study_error(command, tmp_path, data):
    kind = _kinds.settings_of(command)
    keys = st.sampled_from(list(kind.declared()))
    table = data.draw(st.dictionaries(keys, VALUES, min_size=1, max_size=2))
    if kind.marker:
        table.setdefault(kind.marker, [] if command == "infer" else {})
    if command == "inject":
        table.setdefault("sample", 8)
    (tmp_path / "s.toml").write_text(tomli_w.dumps(table), "utf-8")
    try:
        loaded = _kinds.named(command).load(tmp_path / "s.toml", {})
        work = _kinds.named(command).work(loaded, None, None)
    except study.StudyError as error:
        assert str(error).strip()
    else:
        assert kind.stored(work.attrs).written() == loaded.written()


@pytest.mark.parametrize("command", _kinds.FOLDERS)
def test_every_plain_key__has_a_flag(command):
    flags = vars(parser().parse_args([command]))
    tables = {"recipe", "goals", "prior", "campaign"}
    assert _kinds.settings_of(command).declared().keys() - flags.keys() <= tables


def test_flags__have_the_last_word(cli, threads, tmp_path):
    (tmp_path / "s.toml").write_text("masses = [1.2]\nsample = 1e1\nskip_bad = true\nsegments = 3")
    flags = "--masses 1.5 --mass-cut 0 --spacing linear --no-skip-bad --json --scheduler"
    found = json.loads(cli("run", "s.toml", *flags.split(), threads.scheduler.address).out)
    assert (found["kept"], list(found["segments"]["3"]["radius"])) == (10, ["1.5"])
    written = json.loads(study.open(tmp_path / "s.zarr").attrs["study"])
    assert (written["spacing"], "skip_bad" in written) == ("linear", False)


@pytest.mark.parametrize(
    ("source", "changed", "dimension", "size"),
    [
        ("next-generation", {}, "part", 4),
        ("transitions", {"campaign": {}}, "eos", 1000),
        ("nicer", {}, "observation", 3),
        ("mocks", {"family": "recommended"}, "segments", 1),
        ("recommended", {"family": "agnostic"}, "segments", 1),
        ("agnostic", {"sample": 20_000}, "eos", 20_000),
    ],
)
def test_dataset__finds_the_kind_of_study(source, changed, dimension, size):
    assert study.dataset(source, **changed).sizes[dimension] == size


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"prior": {"gamma_1": [[0, 1], 2]}}, "prior.gamma_1 is"),
        ({"pressures_at": list(range(1, 100))}, "at most 64"),
        ({"effective_samples": 100.5}, "a whole number"),
        ({"family": "read", "files": ["a"]}, "one or the other"),
        ({"segments": "3-5"}, "one number of segments"),
    ],
)
def test_inference__names_a_bad_key(changed, message):
    with pytest.raises(study.StudyError, match=message):
        study.Inference(**changed)


def test_study__is_a_dataclass_of_what_was_given():
    paper = study.Study()
    assert (paper.segments, paper.mass_cut, paper.recipe, paper.end) == (None, None, None, 7.4)
    assert replace(paper, densities=[1, 2, 6]).end == 6
    with pytest.raises(study.StudyError, match="Did you mean 'spectral'"):
        study.Study(family="spectrl")
