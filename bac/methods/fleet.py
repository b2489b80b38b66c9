"""Rows on the numbers of routes of each vehicle type, for a mixed fleet.

With n(k) routes of capacity Q(k), and D the most of -d, p and d + p over all stations:

    sum of Q(k) n(k) >= D

Valid: a route delivers at most Q(k) usable bikes, takes at most Q(k) broken ones, and gains at most
Q(k) in all. The n(k) are whole, so the row may be divided by any capacity and rounded, by
mixed-integer rounding (Nemhauser and Wolsey, 1990).
"""

from collections.abc import Iterator

import numpy as np

from bac.methods.presolve import Presolved
from bac.problem.instance import Instance


def fleet_rows(instance: Instance, presolved: Presolved) -> Iterator[tuple[np.ndarray, float]]:
    """A weight for each type, and what the weights of a plan's routes add up to, at least."""
    usable, broken, capacity = (
        int(instance.usable.sum()),
        int(instance.broken.sum()),
        instance.capacities,
    )
    demand, sizes = (
        max(-usable, broken, usable + broken),
        set(capacity[presolved.fleet > 0].tolist()),
    )
    if len(sizes) < 2 or demand == 0:
        return
    capacity = np.minimum(capacity, demand)
    yield capacity / capacity.max(), demand / capacity.max()
    for unit in sorted(sizes - {0}):
        if (rest := demand % unit) and demand < 1000 * unit:
            yield capacity // unit + np.minimum(capacity % unit, rest) / rest, demand // unit + 1
