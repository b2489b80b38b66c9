"""Compare certificates with brute force, as they are written and after seeded damage.

For a long run: python -m tests.certificates FIRST_SEED END_SEED
"""

import copy
import math
import sys
from collections import Counter
from contextlib import suppress
from functools import cache
from random import Random

import pytest

import bac
from bac.certificate import checker, writer
from bac.options import Options
from bac.problem.awkward import awkward_instance, optimum


def instance_of(seed):
    """A fourth of them limit each depot's routes, some to none."""
    data = awkward_instance(seed).to_dict() | {"format": 2}
    for number, depot in enumerate(data["depots"] if seed % 4 == 0 else ()):
        depot["max_routes"] = (seed // 4 + number) % 3
    return bac.Instance.from_dict(data)


def least_cost(instance):
    return (optimum(instance) or [math.inf])[0]


def certified(instance, seed, **limits):
    """The heuristic would hide a search that loses the optimum, so odd seeds go without."""
    settings = {
        "heuristic.enabled": seed % 2 == 0,
        "master.neighbours": 1 + seed % 3,
        "bpc.arc_rounds": 60 * (seed % 5 > 0),
    }
    options = Options(threads=2 if seed % 7 == 0 else 1, settings=settings, **limits)
    return writer.write(instance, [], options)


@cache
def case(seed):
    """An instance, its least cost, and its certificate."""
    instance = instance_of(seed)
    return instance, least_cost(instance), certified(instance, seed).certificate


def require_settled(instance, best, certificate):
    found = checker.verify(instance.to_dict(), certificate)
    assert found["status"] == ("optimal" if best < math.inf else "infeasible"), instance.name
    if best < math.inf:
        assert found["objective"] == pytest.approx(best, rel=1e-7, abs=0), instance.name
        assert found["lower_bound"] <= best * (1 + 1e-14), instance.name


def lose_a_child(nodes, random):
    del nodes[random.randrange(len(nodes))]


def lose_a_split(nodes, random):
    """It goes with its low half, so the tree is whole again."""
    for k in random.sample(range(len(nodes) - 1), len(nodes) - 1):
        if "split" in nodes[k] and "rows" in nodes[k + 1]:
            del nodes[k : k + 2]
            return


def swap_two(nodes, random):
    i, j = random.randrange(len(nodes)), random.randrange(len(nodes))
    nodes[i], nodes[j] = nodes[j], nodes[i]


def move_a_split(nodes, random):
    for node in random.sample(nodes, len(nodes)):
        if "split" in node:
            node["at"] += random.choice((-1, 1))
            key = random.choice(("open", "from", "to", "depots", "types"))
            node["split"][key] = random.sample(range(3), random.randrange(3))
            return


def in_leaves(change):
    """Each leaf is changed, since the lowest of them sets the bound."""

    def damage(nodes, random):
        for leaf in (node for node in nodes if node.get("rows")):
            change(leaf, random.choice(leaf["rows"]), random)

    damage.__name__ = change.__name__
    return damage


@in_leaves
def wrong_sign(leaf, row, random):
    row[0] = -row[0]


@in_leaves
def other_multiplier(leaf, row, random):
    row[0] += random.choice((-1, 1)) * 10 ** random.randrange(19)


@in_leaves
def all_multipliers_raised(leaf, _, random):
    share = random.choice((3, 1000, 10**6))
    for row in leaf["rows"]:
        row[0] += row[0] // share


@in_leaves
def false_row(leaf, row, random):
    rule = random.choice(("visit", "enter", "fleet", "used", "runs", "serves", "holds", "split"))
    witness = [random.randint(-1, 8) for _ in range(random.choice((0, 1, 1, 1, 2, 2, 4)))]
    leaf["rows"].append([random.choice((-1, 1)) * row[0] // random.choice((1, 50)), rule, *witness])


@in_leaves
def lost_row(leaf, row, random):
    leaf["rows"].remove(row)


@in_leaves
def other_unit(leaf, row, random):
    leaf["digits"] += random.choice((-20, -1, 1, 20))


@in_leaves
def false_memories(leaf, row, random):
    size = len(leaf.get("memories", ()))
    leaf["memories"] = [random.choices(range(size + 1), k=random.randrange(9)) for _ in range(size)]


DAMAGE = (
    lose_a_child, lose_a_split, swap_two, move_a_split, wrong_sign, other_multiplier,
    all_multipliers_raised, false_row, lost_row, other_unit, false_memories,
)  # fmt: skip


def easier(instance, random):
    """Another instance, whose optimum may be lower."""
    data = copy.deepcopy(instance.to_dict())
    depot, station, vehicle = (random.choice(data[k]) for k in ("depots", "stations", "vehicles"))
    i, j = (random.randrange(len(instance.places)) for _ in "ij")
    row, key, value = random.choice(
        [
            (data, "max_route_distance", None),
            (data["distances"][i], j, 0),
            *((depot, key, None) for key in ("capacity", "max_routes")),
            *((depot, key, 0) for key in ("fixed_cost", "usable_cost", "broken_cost")),
            *((station, key, 0) for key in ("usable", "broken", "service")),
            *((vehicle, key, vehicle[key] + 2) for key in ("count", "capacity")),
            *((vehicle, key, vehicle[key] * 0.999) for key in ("fixed_cost", "distance_cost")),
        ]
    )
    row[key] = value
    return bac.Instance.from_dict(data)


def highest_claim(instance, certificate):
    """The most that passes, or None if no claim does. The plan plays no part."""
    exact, nodes = checker.Instance(instance.to_dict()), certificate["nodes"]
    judge = checker.Checker(exact, certificate["measure"] == "bikes")
    with suppress(checker.RefusalError), checker.step("the test"):
        return min([judge.bound(splits, nodes[k]) for k, splits in checker.leaves(exact, nodes)])


def require_sound(seed, tally, rounds=1):
    """Counts, for each kind of damage, how often some claim has passed and how often none has."""
    (instance, best, certificate), random = case(seed), Random(seed)
    trials = []
    for damage in DAMAGE * rounds:
        damaged = copy.deepcopy(certificate)
        damage(damaged["nodes"], random)
        trials.append((damage.__name__, instance, best, damaged))
    for other in (*(easier(instance, random) for _ in range(3 * rounds)), case(seed // 2)[0]):
        measure = {"measure": random.choice(("length", "bikes"))}
        trials.append(("another instance", other, least_cost(other), certificate | measure))
    for kind, instance, best, damaged in trials:
        claim = highest_claim(instance, damaged)
        tally[kind, claim is not None] += 1
        assert claim is None or claim <= best * (1 + 1e-14), (seed, kind)
        if best < math.inf:
            raised = damaged | {"lower_bound": best * (1 + 1e-9) + 1e-9, "routes": []}
            with pytest.raises(checker.RefusalError):
                checker.verify(instance.to_dict(), raised)


if __name__ == "__main__":
    counts = Counter()
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        require_settled(*case(number))
        require_sound(number, counts)
    print(f"No difference, and none of {counts.total()} damaged certificates proves too much.")
