"""The manual's links lead somewhere, its examples run, and its page of keys is current."""

import re
import runpy
import shlex
import tomllib

import numpy as np
import pytest
from support import ROOT

import study
from study.cli._parser import parser

DOCS = ROOT / "docs"
PAGES = {
    path: path.read_text("utf-8")
    for path in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


def every_block(language):
    return [
        pytest.param(text, id=f"{page.stem}-{place}")
        for page in PAGES
        for place, text in enumerate(blocks(page, language), 1)
    ]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A reader's own folder, with the file of samples that the examples name."""
    monkeypatch.chdir(tmp_path)
    samples = np.random.default_rng(0).normal((1.4, 12), (0.1, 1), (500, 2))
    np.savetxt("my-pulsar.csv", samples, delimiter=",", header="M,R", comments="")
    return tmp_path


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links__lead_to_a_file_and_a_heading(page):
    for path, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        assert not heading or heading in anchors(target), (path, heading)
        assert page.parent != DOCS or target.is_relative_to(DOCS), f"the site lacks {path}"


@pytest.mark.parametrize("text", [one for one in every_block("sh") if "eos-study " in one[0][0]])
def test_commands__parse(text):
    for line in re.findall(r"^eos-study (\w.*)", text.replace("\\\n", ""), re.MULTILINE):
        assert parser().parse_args(shlex.split(line, comments=True)).command == line.split()[0]


@pytest.mark.parametrize("text", every_block("toml"))
def test_study_file__gives_stars(text, folder):
    (folder / "study.toml").write_text(text, "utf-8")
    keys = tomllib.loads(text)
    small = {} if "observations" in keys else {"chunk_size": 4}
    if "campaign" in keys:
        small["draws"] = 1024
    ds = study.dataset("study.toml", **small)
    first = ds.max_mass[:4].compute(scheduler="synchronous")
    assert np.isfinite(first).any()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_python_examples__run_in_order(page, folder, threads):
    namespace = {"__name__": "example"}
    with threads.as_current():
        for place, text in enumerate(blocks(page, "python"), 1):
            exec(compile(text, f"{page.name}, example {place}", "exec"), namespace)


def test_keys__are_those_declared():
    current = runpy.run_path(str(DOCS / "make_keys.py"))["page"]()
    assert PAGES[DOCS / "keys.md"] == current, "run `python docs/make_keys.py`"


def test_version__is_the_same_everywhere():
    cited = re.findall(r"^version: (.*)", (ROOT / "CITATION.cff").read_text("utf-8"), re.MULTILINE)
    texts = [*PAGES.values(), *(path.read_text("utf-8") for path in ROOT.glob("cluster/*.yaml"))]
    images = re.findall(r"eos-study:(\d[\d.]*)", "".join(texts))
    assert {*cited, *images} == {study.__version__}
