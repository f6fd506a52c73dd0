"""The tuning of one fit, with which a fit of the same model can skip its warm-up."""

from dataclasses import dataclass

import numpy as np

from pandalus.arrays import Array
from pandalus.sampling.density import Density


@dataclass(frozen=True)
class WarmStart:
    """A tuned sampler's state, on the unconstrained scale, as plain data that JSON can hold."""

    coordinates: list[str]  # such as "z[3]"
    points: list[list[float]]  # where each chain ended
    inverse_metric: list[float] | list[list[float]]
    step_size: float
    adapt_delta: float

    def carried_to(self, density: Density, chains: int) -> tuple[list[Array], Array] | None:
        """Starts and a metric for the same program with more or fewer years, if they serve it.

        An added year begins where the year before it stands, and as uncertain.
        """
        known = {name: place for place, name in enumerate(self.coordinates)}
        names = density.coordinates
        if not names or chains > len(self.points):  # chains that start together prove little
            return None
        places: list[int] = []
        for i, name in enumerate(names):
            follows = i > 0 and names[i - 1].partition("[")[0] == name.partition("[")[0]
            if name not in known and not follows:
                return None
            places.append(known[name] if name in known else places[-1])
        points = list(np.array(self.points)[:chains, places])
        if not all(np.isfinite(density.evaluate(point)[0]) for point in points):
            return None
        metric = np.array(self.inverse_metric)
        if metric.ndim == 1:
            return points, metric[places]
        old = np.array([name in known for name in names])
        kept = np.outer(old, old) | np.eye(len(names), dtype=bool)
        return points, metric[np.ix_(places, places)] * kept
