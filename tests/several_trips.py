"""Compare trips and durations with brute force. For a long run: python -m tests.several_trips FIRST END"""

import math
import sys
from collections import Counter
from random import Random

import numpy as np

from bac.problem.awkward import awkward_distances, awkward_instance
from tests.several_days import NO_FIRST_PLAN, compare, tiny_days, with_limits

UNAIDED = {"heuristic.enabled": False}
VARIANTS = [
    {},
    {"settings": UNAIDED, "constants": NO_FIRST_PLAN},
    {"settings": UNAIDED | {"master.pool_size": 0, "master.neighbours": 1}, "method": "bpc"},
    {"settings": UNAIDED | {"bpc.arc_rounds": 0}, "threads": 2, "constants": NO_FIRST_PLAN},
    {"settings": UNAIDED | {"master.fix_arcs": False}, "cuts": []},
]


def with_times(data, seed):
    """With durations that need not follow the distances, or depots' service, or both, or neither."""
    random = Random(f"times {seed}")
    if random.random() < 0.6:
        durations = awkward_distances(random, len(data["distances"]))
        data["durations"] = np.where(np.isinf(durations), None, durations).tolist()
    for depot in data["depots"] * (random.random() < 0.6):
        depot["service"] = random.choice((0, 1, 2.5, 6))
    return data | {"format": 3}


def with_trips(data, seed):
    """And often with vehicles that are few and small."""
    random = Random(f"trips {seed}")
    if random.random() < 0.7:
        data["max_route_distance"] = random.randint(25, 70)
    for vehicle in data["vehicles"]:
        vehicle["count"] = min(vehicle["count"], random.choice((1, 2, 4)))
        vehicle["capacity"] = min(vehicle["capacity"], random.choice((5, 6, 12)))
    return data | {"format": 3, "max_trips": random.choice((2, 2, 3, 99))}


def tiny_timed(seed):
    """As plain data, with one route for each vehicle. And depots to fix."""
    random = Random(f"timed {seed}")
    if random.random() < 0.25:
        data, fixed = tiny_days(seed)
    else:
        data, fixed = awkward_instance(seed, random.choice((1, 3, 4, 5, 5, 6))).to_dict(), {}
        if random.random() < 0.25:
            data = with_limits(data, random)
        if random.random() < 0.15:
            fixed = {"open_depots": [random.choice(data["depots"])["id"]]}
    return with_times(data, seed), fixed


def tiny_trips(seed):
    data, fixed = tiny_timed(seed)
    return with_trips(data, seed), fixed


def tiny_packing(seed):
    """Few stations share a trip, and the limit is barely a half or a third of all the round trips."""
    random = Random(f"packing {seed}")
    data = awkward_instance(seed, random.choice((4, 5, 5, 6))).to_dict()
    size, m = len(data["distances"]), len(data["depots"])
    far = [[random.randint(3, 12) for _ in range(size)] for _ in range(size)]
    for station in data["stations"]:
        station |= {"usable": random.choice((0, 0, -1, 1)), "broken": random.choice((2, 3, 4, 4))}
    for depot in data["depots"]:
        depot.pop("capacity", None)
    data["vehicles"][0] |= {"capacity": 5, "count": random.choice((2, 3, 4))}
    total = sum(
        far[0][j] + far[j][0] + s.get("service", 0) for j, s in enumerate(data["stations"], m)
    )
    limit = math.ceil(random.uniform(0.85, 1.05) * total / random.choice((2, 3)))
    return data | {"format": 3, "max_trips": 4, "max_route_distance": limit, "distances": far}, {}


if __name__ == "__main__":
    outcomes = Counter()
    for seed in range(*map(int, sys.argv[1:3])):
        for make in (tiny_trips, tiny_packing):
            outcomes[compare(seed, VARIANTS[seed % len(VARIANTS)], make).status] += 1
        method = ("bac", "bpc", "compact")[seed % 3]
        unaided = {"settings": UNAIDED} if seed % 2 else {}
        outcomes[compare(seed, {"method": method} | unaided, tiny_timed).status] += 1
    print(dict(outcomes))
