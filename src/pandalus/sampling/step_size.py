"""The step size that gives a wanted acceptance rate, and wastes no steps."""

import numpy as np
from scipy.special import ndtri

_LEAST, _MOST = 0.4, 1.6  # the law below holds only nearby
_MARGIN, _REACH = 1.05, 1.15


def step_factor(acceptance: float, wanted: float) -> float:
    """By how much to lengthen a step that gave this mean acceptance rate.

    With many parameters the rate is 2 Phi(-c step^2), for some c (Beskos et al. 2013).
    """
    with np.errstate(divide="ignore"):
        factor = np.sqrt(np.abs(ndtri(wanted / 2) / ndtri(acceptance / 2)))
    return float(np.clip(factor, _LEAST, _MOST))


def past_the_turn(step_size: float) -> float:
    """A step that is a little longer, if that spares NUTS its last doubling.

    Under a good metric a trajectory turns back after a time of pi, and NUTS looks for that after
    1, 3, 7, 15, ... steps. If it only just fails to find it, it takes twice the steps and ends
    near the mirror image of its start, which leaves the spread of the draws mixing slowly.
    """
    enough = _MARGIN * np.pi / (2.0 ** np.arange(2, 11) - 1)
    within_reach = enough[(step_size < enough) & (enough < _REACH * step_size)]
    return float(within_reach.max(initial=step_size))
