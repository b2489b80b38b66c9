"""The checker by itself: its arithmetic against lists of all routes and plans, and its refusals."""

import ast
import copy
import gzip
import json
import math
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from itertools import accumulate, islice, product
from pathlib import Path
from random import Random

import numpy as np
import pytest

import bac
from bac.certificate import checker
from bac.certificate.checker import RefusalError
from bac.problem.awkward import all_plans, all_routes
from bac.problem.plan import Tour, to_routes
from bac.shipped import ROOT, find_instance
from tests.certificates import instance_of

SOURCE = Path(checker.__file__)
RELEASED = ROOT / "tests/released/certificate-1.json"
CASE_STUDY = find_instance("ubike-taipei-4km")


def test_it_is_one_short_file_that_imports_no_solver():
    text = SOURCE.read_text()
    nodes = [n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.Import | ast.ImportFrom)]
    names = {getattr(node, "module", node.names[0].name).split(".")[0] for node in nodes}
    assert names - set(sys.stdlib_module_names) == {"numpy", "numba"}
    assert text.count("\n") <= 600


def test_it_runs_alone_without_numba_on_a_released_certificate(tmp_path):
    """That file was written by a release. Never regenerate it."""
    for name in ("numba", "bac", "cuts"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    (tmp_path / "checker.py").write_text(SOURCE.read_text())

    def run(instance):
        command = [sys.executable, "-W", "error", "checker.py", instance, RELEASED]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    found = json.loads(run(CASE_STUDY).stdout)
    assert (found["status"], found["objective"], found["lower_bound"]) == (
        "optimal",
        1722520,
        1722520,
    )
    other = run(find_instance("ubike-taipei-10km"))
    assert other.returncode == 2 and other.stderr.startswith("Not verified: node ")


def value_of(row, tour):
    own = row.depots[tour.depot] * row.types[tour.vehicle]
    return int(own * sum(row.tails[i] * row.heads[j] for i, j in tour.arcs))


def some(numbers, random):
    return [number for number in numbers if random.random() < 0.6]


def random_rules(exact, random):
    depots, stations = range(exact.m), range(exact.m, exact.size)
    yield from (("visit", [j]) for j in stations)
    yield from (("enter", some(stations, random) or [exact.m]) for _ in range(4))
    yield from (("fleet", some(range(len(exact.count)), random)) for _ in range(2))
    yield from ((rule, [depot]) for rule in ("used", "runs", "holds") for depot in depots)
    yield from (("serves", [depot, random.choice(stations)]) for depot in depots)


def test_every_plan_satisfies_every_row_and_costs_what_bac_says():
    tight = Counter()
    for seed in range(120):
        instance, random = instance_of(seed), Random(seed)
        exact = checker.Instance(instance.to_dict())
        rows = [
            (rule, checker.row_by(exact, (), rule, w)) for rule, w in random_rules(exact, random)
        ]
        for plan in islice(all_plans(instance), 0, 600, 15) if exact.n < 7 else ():
            routes = to_routes(instance, plan)
            cost = exact.cost_of([route.model_dump() for route in routes])
            assert cost == pytest.approx(bac.check(instance, routes).cost) and cost <= exact.ceiling
            assert cost % (exact.spacing or 1) == 0
            for rule, row in rows:
                value = sum(value_of(row, tour) for tour in plan)
                value += sum(row.opened[depot] for depot in {tour.depot for tour in plan})
                assert (row.lower is None or row.lower <= value) and (
                    row.upper is None or value <= row.upper
                )
                tight[rule] += value in (row.lower, row.upper)
    assert len(tight) == 7 and min(tight.values()) > 100


def test_it_refuses_the_plans_that_bac_refuses():
    faults = Counter()
    for seed in range(1500):
        instance, random = instance_of(seed // 5), Random(seed)
        m, types = len(instance.depots), len(instance.vehicles)
        stops = random.sample(range(m, len(instance.places)), len(instance.stations))
        stops[0] = stops[-1] if seed % 20 == 0 else stops[0]
        parts = np.array_split(stops, random.randint(1, min(3, len(stops))))
        plan = [
            Tour(random.randrange(m), random.randrange(types), tuple(p.tolist())) for p in parts
        ]
        routes, exact = to_routes(instance, plan), checker.Instance(instance.to_dict())
        try:
            cost = exact.cost_of([route.model_dump() for route in routes])
        except RefusalError as refusal:
            cost = math.inf
            faults["".join(filter(str.isalpha, str(refusal)))] += 1
        assert cost == pytest.approx(bac.check(instance, routes).cost), seed
    assert len(faults) == 7


def whole_cost(instance, tour, scale):
    """As the format defines it: each price is rounded down by itself."""

    def units(*factors):
        return math.floor(scale * math.prod(Fraction(repr(float(factor))) for factor in factors))

    depot, vehicle = instance.depots[tour.depot], instance.vehicles[tour.vehicle]
    gained = list(accumulate(instance.usable[list(tour.stations)].tolist(), initial=0))
    return (
        units(vehicle.fixed_cost)
        + sum(units(vehicle.distance_cost, instance.distances[arc]) for arc in tour.arcs)
        + units(depot.usable_cost) * (gained[-1] - 2 * min(gained))
        + units(depot.broken_cost) * int(instance.broken[list(tour.stations)].sum())
    )


def priced_instance(seed, random):
    """On every third, the loads are too many for a cell each."""
    data = instance_of(seed).to_dict()
    for row, key in product(data["stations"] + data["vehicles"], ("usable", "broken", "capacity")):
        if seed % 3 == 0 and row.get(key):
            row[key] = 20 * row[key] + random.randint(-9, 9)
    return bac.Instance.from_dict(data)


@pytest.mark.long
@pytest.mark.parametrize(
    "effort", [checker.EFFORT, 2000], ids=["whole passes", "broken-off passes"]
)
def test_pricing_equals_a_list_of_all_routes(monkeypatch, effort):
    """It passes if the least reduced cost is 0, and not if it is -1. Shorter memories pass no more."""
    monkeypatch.setattr(checker, "EFFORT", effort)
    monkeypatch.setattr(checker, "PASSES", (*checker.PASSES[:-1], (1, checker.MEMORY, 10**6)))
    compared, reaches, grow = 0, Counter(), checker.grow
    monkeypatch.setattr(checker, "grow", lambda *a: (r := grow(*a), reaches.update([r[0]]))[0])
    for seed in range(effort % 7, 200, 2):
        instance = priced_instance(seed, random := Random(seed))
        exact = checker.Instance(instance.to_dict())
        ends = {"from": some(range(exact.size), random), "to": [random.randrange(exact.size)]}
        barred = checker.quantity(exact, ends if seed % 5 else {"open": [0]})._replace(upper=0)
        routes = [
            tour
            for tour in all_routes(instance)
            if not (value_of(barred, tour) or barred.opened[tour.depot]) and exact.runs[tour.depot]
        ]
        rows = [checker.row_by(exact, (), rule, w) for rule, w in random_rules(exact, random)]
        times = [random.randint(-2000, 20_000 if k < exact.n else 2000) for k in range(len(rows))]
        costs = [
            whole_cost(instance, tour, 1000)
            - sum(t * value_of(r, tour) for t, r in zip(times, rows))
            for tour in random.sample(routes, len(routes)) * (len(routes) < 1500)
        ]
        if not costs:
            continue
        judge = checker.Checker(exact, by_bikes=exact.limit is None)
        rows.append(checker.row_by(exact, (), "fleet", list(range(len(exact.count)))))
        stations = list(range(exact.m, exact.size))
        everything = [random.sample(stations, exact.n) for _ in stations]
        judge._price((barred,), rows, [*times, min(costs)], 3, everything)
        for memories, by_bikes in (
            (everything, False),
            ([own[:2] for own in everything], seed % 3),
        ):
            with pytest.raises(RefusalError, match=r"negative reduced cost|more effort"):
                judge = checker.Checker(exact, bool(by_bikes))
                judge._price((barred,), rows, [*times, min(costs) + 1], 3, memories)
        compared += 1
    assert compared > 50 and reaches[checker.BUCKETS] > 120
    assert effort == 4 * 10**7 or sum(reaches[k] for k in range(1, checker.BUCKETS)) > 60


def changed(change):
    certificate = copy.deepcopy(checker.read(RELEASED))
    leaves = [node for node in certificate["nodes"] if "memories" in node]
    change(certificate, max(leaves, key=lambda leaf: len(leaf["rows"])))
    return certificate


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda c, _: c.update(certificate=2), "the certificate: its format, 2, is not known"),
        (lambda c, _: c.pop("certificate"), "the certificate: it is not one"),
        (lambda c, _: c.pop("nodes"), "the certificate: 'nodes' is missing"),
        (lambda c, _: c.update(lower_bound=math.nan), "the certificate: nan is not 0 or more"),
        (lambda c, _: c.update(lower_bound=1722520.01), "the plan: it costs less than the claimed"),
        (lambda c, _: c.update(lower_bound=1722520.01, routes=[]), r"node \d+: its rows give only"),
        (lambda c, _: c.update(lower_bound="infinity", routes=[]), r"node \d+: its rows give only"),
        (lambda c, _: c["routes"].pop(), "the plan: it does not visit each station"),
        (lambda c, _: c["nodes"].pop(), r"node \d+: is missing"),
        (lambda c, leaf: c["nodes"].append(leaf), r"node \d+: the tree has ended"),
        (lambda c, _: c.update(nodes=c["nodes"][:1] * 2000), "node 1000: it is deeper than"),
        (lambda c, _: c.update(nodes=c["nodes"][:1] * 10**6), "nodes: is not a list of at most"),
        (
            lambda _, leaf: leaf["rows"].insert(0, [1, "fleet", 0]),
            r"node \d+: row 0: .* wrong sign",
        ),
        (lambda _, leaf: leaf["rows"].insert(0, [1, "enter"]), "row 0: its set is not one of"),
        (
            lambda _, leaf: leaf["rows"].insert(0, [1, "enter", 0, 6]),
            "row 0: its set is not one of",
        ),
        (lambda _, leaf: leaf["rows"].insert(0, [1, "comb", 6]), "row 0: there is no rule 'comb'"),
        (lambda _, leaf: leaf["rows"].insert(0, [0.5, "visit", 6]), "row 0: 0.5 is not a whole"),
        (lambda _, leaf: leaf["rows"].insert(0, [2**57, "visit", 6]), "multipliers are too large"),
        (
            lambda _, leaf: leaf["rows"].insert(0, [2**50, "visit", 6]),
            r"node \d+: pricing of depot",
        ),
        (lambda _, leaf: leaf.update(rows=leaf["rows"] * 1000), "more than 10000 rows"),
        (lambda _, leaf: leaf.update(rows=7), r"node \d+: is not well formed"),
        (lambda _, leaf: leaf["memories"].pop(), "memories: there should be one for each station"),
    ],
)
def test_a_refusal_names_the_node_and_the_step(change, message):
    with pytest.raises(RefusalError, match=message):
        checker.verify(checker.read(CASE_STUDY), changed(change))


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "is not well formed"),
        (b"[" * 10**6, "is nested too deeply"),
        (b"9" * 10**6, "is not well formed"),
        (gzip.compress(b"{}")[:-9], "cannot be read"),
        (gzip.compress(b" " * 10**7, 1) * 1000, "holds more than 50000000 bytes"),
    ],
    ids=["empty", "deep", "long number", "cut short", "ten gigabytes"],
)
def test_a_damaged_file_is_refused(tmp_path, content, message):
    (path := tmp_path / "proof.json.gz").write_bytes(content)
    with pytest.raises(RefusalError, match=f"proof.json.gz: {message}"):
        checker.read(str(path))


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda data: data.update(format=4), "only formats 1 and 2"),
        (lambda data: data.update(days=[]), "the key 'days' is not covered"),
        (lambda data: data["depots"][0].update(capacty=3), "the key 'capacty' is not covered"),
        (lambda data: data["vehicles"][0].update(distance_cost=-1), "-1 is not 0 or more"),
        (lambda data: data.update(distances=[[0]]), "the matrix has the wrong size"),
    ],
)
def test_it_refuses_an_instance_that_it_does_not_understand(tiny, change, message):
    change(tiny)
    with pytest.raises(RefusalError, match=f"the instance: {message}"):
        checker.verify(tiny, {})


@pytest.mark.parametrize("keys", [("x", "y"), ("lat", "lon")])
def test_its_distances_from_coordinates_are_those_of_bac(tiny, keys):
    for number, place in enumerate(tiny["depots"] + tiny["stations"]):
        place.update(zip(keys, (place.pop("x") * 1.7, place.pop("y") + number**2)))
    exact, instance = checker.Instance(tiny), bac.Instance.from_dict(tiny)
    assert len(exact.distance) == np.isfinite(instance.distances).sum()
    assert all(
        d == pytest.approx(instance.distances[a], rel=1e-13) for a, d in exact.distance.items()
    )
