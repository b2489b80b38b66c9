"""Compare the methods with recorded optima, on seeded instances of 12 to 45 stations.

Brute force cannot reach that size. Each optimum in `recorded.csv` was proven by both `bac` and `bpc`
of commit 440f5e8, whose column generations were written apart. `work` is what the two took together.

For a long run: python -m tests.recorded FIRST_ROW END_ROW
"""

import csv
import sys
from pathlib import Path
from random import Random

import pytest

import bac
from bac.problem.generator import generate


def instance_of(seed):
    """Of any regime, with one type of vehicle or three, and sometimes with limits at its depots."""
    random = Random(f"recorded {seed}")
    regime, fleet = random.choice(("city", "city", "district", "night")), "single"
    largest = {"city": 45, "district": 34, "night": 26}[regime]
    if random.random() < 0.3:
        fleet, largest = "mixed", 2 * largest // 3
    stations, imbalance = random.randint(12, largest), random.choice((0, 0, 0, -5, -3, 4))
    depots = random.randint(3, 4 + stations // 5)
    vehicles = 3 + stations // 3 + stations * abs(imbalance) // 14
    data = generate(depots, stations, vehicles, regime, 1000 + seed, fleet, imbalance).to_dict()
    limit = random.choice((None, None, None, "capacity", "max_routes"))
    for depot in data["depots"] if limit else ():
        most = stations if limit == "capacity" else 2 + vehicles // 3
        depot[limit] = random.randint(most // 2, most)
    return bac.Instance.from_dict(data | {"format": 2})


def rows():
    with Path(__file__).with_suffix(".csv").open() as file:
        return list(csv.DictReader(file))


def check(row, method, **options):
    result = bac.solve(instance_of(int(row["seed"])), method, solver="scip", **options)
    assert result.status == "optimal", row
    assert result.objective == pytest.approx(float(row["optimum"]), rel=1e-7), row
    return result


if __name__ == "__main__":
    chosen, failures = rows()[int(sys.argv[1]) : int(sys.argv[2])], 0
    for row in chosen:
        for method in ("bac", "bpc"):
            try:
                check(row, method, threads=1, work_limit=60)
            except Exception as error:
                failures += 1
                print(method, repr(error), flush=True)
    print(f"{len(chosen)} instances, {failures} failures")
    sys.exit(failures > 0)
