"""Files of posterior samples."""

import numpy as np
import pytest
from support.tables import text

import study
from study.inference._samples import read_samples

RANDOM = np.random.default_rng(0)
M, R = RANDOM.normal(1.4, 0.1, 3000), RANDOM.normal(12, 1, 3000)
W = np.exp(0.8 * (R - 12))  # which moves the mean to 12.8
FILES = {
    "header": text(M, R, W, between=",", above="mass,radius,weight\n"),
    "other order, with units": text(W, R, M, above="# weight R [km] M [Msun]\n"),
    "weight first, no header": text(W / W.sum(), M, R),
    "weight last, no header": text(R, M, W / W.sum()),
    "logarithms": text(M, R, np.log(W), M / R, above="M R log_weight compactness\n"),
    "spreadsheet": text(M, R, W, between=";", above="\ufeffM;R;w\n").replace(".", ","),
}


@pytest.mark.parametrize("kind", FILES)
def test_samples__keep_their_weights(tmp_path, kind):
    (tmp_path / "s").write_text(FILES[kind], "utf-8")
    points, weights, *_ = read_samples(tmp_path / "s")
    assert np.average(points, 0, weights) == pytest.approx([1.4, 12.8], rel=0.005)


@pytest.mark.parametrize(
    "content",
    [text(M, R, M + 0.1), text(M, R, -W), text(M, R, W, W**2), text(M, R, W, above="M R x\n")],
    ids=range(4),
)
def test_samples__that_are_ambiguous_are_refused(tmp_path, content):
    (tmp_path / "s").write_text(content)
    with pytest.raises(study.StudyError, match="Say what they are"):
        read_samples(tmp_path / "s")


def test_samples__of_a_merger_put_the_heavier_star_first(tmp_path):
    (tmp_path / "s").write_text(
        text(M, M + 0.1, 50 * R, 25 * R, above="m1_source m2_source lambda1 lambda2\n")
    )
    points, _, chirp_mass, _ = read_samples(tmp_path / "s")
    assert np.median(points, axis=0) == pytest.approx([1.4 / 1.5, 300, 600], rel=0.01)
    assert chirp_mass == pytest.approx(1.261, abs=0.005)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(M, R, between=",", above="mass,radius,weight\n"), "weights is empty"),
        (FILES["header"].replace("\n", "\n#DIV/0!,12.0,1.0\n", 1), "line 2 lacks a number"),
    ],
    ids=range(2),
)
def test_samples__with_a_gap_are_refused(tmp_path, content, message):
    (tmp_path / "s").write_text(content)
    with pytest.raises(study.StudyError, match=message):
        read_samples(tmp_path / "s")
