"""What routes share: the vehicles of each type, and the depots. And rows for a mixed fleet.

With n(k) routes of capacity Q(k), and D the most of -d, p and d + p over all stations:

    sum of Q(k) n(k) >= D

Valid: a route delivers at most Q(k) usable bikes, takes at most Q(k) broken ones, and gains at most
Q(k) in all. The n(k) are whole, so the row may be divided by any capacity and rounded, by
mixed-integer rounding (Nemhauser and Wolsey, 1990).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bac.problem.instance import Instance
from bac.problem.presolve import Presolved
from bac.problem.tariff import net_load, totals


class FleetLimits(NamedTuple):
    """Limits on where the vehicles are, for a problem that is a part of another. Both are [depot, type]."""

    bases: np.ndarray | None = None  # on one day, each depot runs at most these
    owned: np.ndarray | None = None  # with days, every design keeps these

    def admit(self, running: np.ndarray) -> bool:
        return self.bases is None or bool((running <= self.bases).all())


def fleet_rows(instance: Instance, presolved: Presolved) -> Iterator[tuple[np.ndarray, float]]:
    """A weight for each type, and what the weights of a plan's routes add up to, at least."""
    capacity, demand = instance.capacities, net_load(instance)
    sizes = set(capacity[presolved.fleet > 0].tolist())
    if len(sizes) < 2 or demand == 0:
        return
    capacity = np.minimum(capacity, demand)
    yield capacity / capacity.max(), demand / capacity.max()
    for unit in sorted(sizes - {0}):
        if (rest := demand % unit) and demand < 1000 * unit:
            yield capacity // unit + np.minimum(capacity % unit, rest) / rest, demand // unit + 1


def resources(
    presolved: Presolved,
    depots: Sequence[int],
    depot: np.ndarray,
    kind: np.ndarray,
    table: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """What each route takes of the fleet and of these depots, [route, resource], and how much there is."""
    network = presolved.network
    broken = totals(network.broken, table)
    shares = [(kind == k, count) for k, count in enumerate(presolved.fleet)]
    shares += [
        ((depot == m) & types[kind], most) for m, types, most in presolved.limits if m in depots
    ]
    shares += [
        (broken * (depot == m), network.depot_capacity[m])
        for m in depots
        if network.depot_capacity[m] < network.broken.sum()
    ]
    use, room = zip(*shares)
    return np.column_stack(use).astype(float), np.array(room, float)
