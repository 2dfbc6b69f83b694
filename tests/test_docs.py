"""The manual's links lead somewhere, and its commands and study files are valid."""

import re
import shlex

import numpy as np
import pytest
from support import ROOT

import study
from study.cli._parser import parser

PAGES = {p: p.read_text("utf-8") for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def found(pattern):
    return [
        (p, hit) for p, text in PAGES.items() for hit in re.findall(pattern, text, re.MULTILINE)
    ]


def test_links__lead_to_a_file_and_a_heading():
    for page, (path, heading) in found(r"\]\((?!http)([^)#]*)#?([^)]*)\)"):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), (page, path)
        if heading:
            assert f"# {heading.replace('-', ' ')}\n" in PAGES[target].lower(), (page, heading)


@pytest.mark.parametrize("line", [line for _, line in found(r"^eos-study (\w+ .*)")])
def test_command__parses(line):
    assert parser().parse_args(shlex.split(line, comments=True)).command == line.split()[0]


@pytest.mark.parametrize("text", [text for _, text in found(r"^```toml\n([^`]*)")], ids=len)
def test_study_file__loads(text, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    if "[[observations]]" in text:
        samples = np.random.default_rng(0).normal((1.4, 12), (0.1, 1), (500, 2))
        np.savetxt(tmp_path / "my-pulsar.csv", samples)
        assert study.Inference(tmp_path / "s.toml").names
    else:
        assert study.dataset(tmp_path / "s.toml").sizes["eos"] > 0
