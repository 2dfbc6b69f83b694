"""What counts as reproduced."""

import pytest

from study.report._scoring import given, number, quantile, share


@pytest.mark.parametrize(
    ("score", "paper", "ours", "holds"),
    [
        (number, "1.1", 0.995, False),
        (number, "1.1", 1.06, True),
        (number, "17", 15.8, False),
        (number, "53,343", 52_856, False),
        (quantile, "0.50", 0.487, True),
        (quantile, "0.04", 0.027, False),
        (share, "80%", 76.0, True),
        (share, "80%", 73.0, False),
        (given, "65,536", 65_536, None),
    ],
)
def test_score(score, paper, ours, holds):
    assert score("", paper, ours).holds is holds
