"""The step size that gives a wanted acceptance rate."""

import numpy as np
from scipy.special import ndtri

_LEAST, _MOST = 0.4, 1.6  # the law below holds only nearby


def step_factor(acceptance: float, wanted: float) -> float:
    """By how much to lengthen a step that gave this mean acceptance rate.

    With many parameters the rate is 2 Phi(-c step^2), for some c (Beskos et al. 2013).
    """
    with np.errstate(divide="ignore"):
        factor = np.sqrt(np.abs(ndtri(wanted / 2) / ndtri(acceptance / 2)))
    return float(np.clip(factor, _LEAST, _MOST))
