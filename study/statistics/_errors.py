"""What counts as a miss. Every verdict, figure and search goes by this."""

from typing import Any

import numpy as np

from study._types import Array


def absolute_error(residual: Any, true: Any) -> Array:
    """Return an error's size: NaN where there is no true value.

    Where there is one and its estimate does not exist, that is a miss, and the error is infinite.
    """
    return np.where(np.isnan(residual) & ~np.isnan(true), np.inf, np.abs(residual))
