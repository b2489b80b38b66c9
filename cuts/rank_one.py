"""Routes through four or five stations count by the floors of their multipliers.

With a multiplier p(j) for each of these stations, and a weight w(r) for each route:

    sum of w(r) * floor(p(the stations of r)) <= floor(p(all of them))

Valid: a plan visits each station once, so its routes' multipliers add up to all of them.
This holds for any multipliers.

Separated from each station and each pattern of multipliers. Among the stations that routes
link to it, two at a time change places for as long as the violation rises.

Credit: the multipliers follow Pecin, Pessoa, Poggi, Uchoa and Santos (2017).
"""

from collections.abc import Iterator

import numpy as np

from cuts import Cut, Family, Network, Point
from cuts.kit.jit import kernel, step
from cuts.kit.point import ZERO
from cuts.kit.work import Step, count

PATTERNS = np.array(
    [  # the denominator, and then the numerators
        [3, 2, 1, 1, 1, 0],
        [2, 1, 1, 1, 1, 1],
        [3, 1, 1, 1, 1, 1],
        [3, 2, 2, 1, 1, 1],
        [4, 2, 2, 1, 1, 1],
        [4, 3, 1, 1, 1, 1],
        [4, 3, 3, 2, 2, 1],
        [5, 3, 2, 2, 1, 1],
    ]
)
NEIGHBOURS = 10  # the stations that a set is chosen from
LEAST_VIOLATION = 0.05
MOST_PER_STATION = 4


class RankOne(Family):
    name = "rank-one"
    default = False

    def separate(self, network: Network, point: Point) -> Iterator[Cut]:
        routes = [route for route in point.routes if route.weight < 1 - ZERO]
        visits = np.zeros((network.size, len(routes)), np.int64)
        for number, route in enumerate(routes):
            np.add.at(visits[:, number], list(route.stations), 1)
        weight = np.array([route.weight for route in routes], float)
        together = (visits * weight) @ visits.T
        found = []
        for seed in np.flatnonzero(together.any(axis=1)).tolist():
            near = _near(together, seed)
            own = visits[near].any(axis=0)
            local = np.ascontiguousarray(visits[near][:, own])
            for pattern in PATTERNS if len(near) >= 5 else ():
                violation, order = _best_order(local, weight[own], pattern)
                found.append((violation, near[order[:5]], pattern))
            count(Step.SUBSET_TRIPLE, 50 * local.size)
        uses = np.zeros(network.size, int)
        for violation, stations, pattern in sorted(found, key=lambda entry: -entry[0]):
            if violation > LEAST_VIOLATION and uses[stations].max() < MOST_PER_STATION:
                uses[stations] += 1
                yield network.rank1(stations, pattern[1:] / pattern[0])


def _near(together: np.ndarray, seed: int) -> np.ndarray:
    """List the seed, the stations that share about half of its routes, and then those that share theirs."""
    direct = np.where(together[seed] > ZERO, 2 - np.abs(together[seed] - 0.45), 0)
    nearness = np.maximum(direct, np.minimum(1, together[seed] @ together / 10))
    nearness[seed] = np.inf
    return np.argsort(-nearness, kind="stable")[
        : min(NEIGHBOURS, np.count_nonzero(nearness > ZERO))
    ]


@kernel
def _best_order(
    visits: np.ndarray, weight: np.ndarray, pattern: np.ndarray
) -> tuple[float, np.ndarray]:
    """Swap stations while that raises the violation. The first five have the multipliers."""
    order, denominator = np.arange(len(visits)), pattern[0]
    numerator = np.zeros(len(visits), np.int64)
    numerator[:5] = pattern[1:]
    floors = np.arange(denominator * (1 + 5 * visits.max())) // denominator
    sums = np.zeros(len(weight), np.int64)
    for place in range(5):
        sums += numerator[place] * visits[place]
    best, has_gained = _left_side(sums, weight, floors, 0, visits[0], visits[0]), True
    while has_gained:
        has_gained = False
        for first in range(5):
            for second in range(first + 1, len(order)):
                change, i, j = numerator[first] - numerator[second], order[first], order[second]
                if change == 0:
                    continue
                side = _left_side(sums, weight, floors, change, visits[j], visits[i])
                if side > best + ZERO:
                    sums += change * (visits[j] - visits[i])
                    best, order[first], order[second], has_gained = side, j, i, True
    return best - numerator.sum() // denominator, order


@step
def _left_side(
    sums: np.ndarray,
    weight: np.ndarray,
    floors: np.ndarray,
    change: int,
    more: np.ndarray,
    less: np.ndarray,
) -> float:
    """Give the cut's left side, once `change` has moved from one station's numerator to another's."""
    side = 0.0
    for route in range(len(weight)):
        side += weight[route] * floors[sums[route] + change * (more[route] - less[route])]
    return side
