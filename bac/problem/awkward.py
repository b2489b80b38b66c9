"""Tiny seeded instances with everything that breaks a careless argument.

They are asymmetric and not metric, with zero and missing arcs, idle stations, service, mixed
fleets and depots that differ. Each trait is drawn on its own, and some instances have no plan.
"""

from random import Random

import numpy as np

from bac.problem.distances import euclidean
from bac.problem.instance import Instance


def awkward_instance(seed: int, stations: int | None = None) -> Instance:
    """Up to 7 stations unless their number is given."""
    random = Random(seed)
    n, m = stations or random.choice((1, 2, 3, 4, 5, 5, 6, 6, 7, 7)), random.choice((1, 2, 2, 3))

    def chance(share: float) -> bool:
        return random.random() < share

    most_usable, most_broken = random.choice(((0, 4), (5, 0), (4, 2), (4, 2), (2, 1)))
    idle, served = random.choice((0, 0.2, 0.6)), chance(0.25)
    station_rows = [
        {"id": j + 1, "service": random.randint(0, 3) * served, "usable": 0, "broken": 0}
        | ({} if chance(idle) else _demand(random, most_usable, most_broken))
        for j in range(n)
    ]
    alike, holding = chance(0.5), chance(0.3)
    prices = {"usable_cost": random.choice((0, 1, 6)), "broken_cost": random.choice((0, 2))}
    depot_rows = [
        {"id": "ABC"[i], "fixed_cost": random.choice((0, 5, 30, 100))}
        | (prices if alike else {key: random.randint(0, 6) for key in prices})
        | ({"capacity": random.randint(0, n * most_broken)} if holding else {})
        for i in range(m)
    ]
    vehicle_rows = [
        {
            "id": f"type{k + 1}",
            "count": random.choice((1, 2, 3, 3, 4) if k == 0 else (0, 1, 1)),
            "capacity": random.randint(4, 9) if k == 0 else random.randint(0, 12),
            "fixed_cost": random.choice((0, 3, 20, 60)),
            "distance_cost": random.choice((1, 1, 1, 2.92, 0.5, 0)),
        }
        for k in range(random.choice((1, 1, 2, 3)))
    ]
    return Instance.from_dict(
        {
            "format": 1,
            "name": f"awkward-n{n}-s{seed}",
            "max_route_distance": random.randint(18, 50) if chance(0.7) else None,
            "depots": depot_rows,
            "stations": station_rows,
            "vehicles": vehicle_rows,
            "distances": awkward_distances(random, m + n),
        }
    )


def _demand(random: Random, usable: int, broken: int) -> dict[str, int]:
    return {"usable": random.randint(-usable, usable), "broken": random.randint(0, broken)}


def awkward_distances(random: Random, size: int) -> np.ndarray:
    draw = np.array([[random.random() for _ in range(size)] for _ in range(2 * size + 2)])
    noise, fate, points = draw[:size], draw[size:-2], draw[-2:].T
    distances = random.choice(
        (16 * noise, 14 * euclidean(points), 12 * euclidean(points) + 4 * noise)
    )
    distances = distances.round(random.choice((0, 0, 1, 12)))
    distances[fate < random.choice((0, 0.1, 0.3))] = 0
    distances[fate > random.choice((1, 0.9, 0.75))] = np.inf
    return distances
