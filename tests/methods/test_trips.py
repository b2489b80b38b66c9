"""Several trips, durations and depots' service, against a brute force that reads only the file."""

import json
import math
from collections import Counter, defaultdict
from itertools import cycle, product
from pathlib import Path
from random import Random
from unittest import mock

import numpy as np
import pytest

import bac
from bac import run
from bac.heuristic.regions import improve_region
from bac.master import rows as master_rows
from bac.master.columns import Space
from bac.options import Options
from bac.pricing.partition import cheapest_of_each_set
from bac.problem.awkward import all_routes
from bac.problem.generator import generate
from bac.problem.plan import Shift, Tour, UndecidedError, length_of, pack
from bac.problem.tariff import Tariff
from bac.search.search import Search
from cuts import Constraint
from cuts.kit.tables import table_of
from tests.exactness import Forced, replacing, watching
from tests.random_policies import random_policies
from tests.several_days import as_days, brute_force, compare, shifts_of
from tests.several_trips import UNAIDED, VARIANTS, tiny_packing, tiny_timed, tiny_trips


@pytest.fixture
def three_trips():
    """Three round trips of 6, in shifts of 9. Two vehicles have the length for them, and three are needed."""
    far = [[0, 3, 3, 3], [3, 0, 6, 6], [3, 6, 0, 6], [3, 6, 6, 0]]
    return {
        "format": 3,
        "max_trips": 3,
        "max_route_distance": 9,
        "depots": [{"id": "A", "fixed_cost": 0, "usable_cost": 0, "broken_cost": 0}],
        "stations": [{"id": id_, "usable": -5, "broken": 0} for id_ in "xyz"],
        "vehicles": [
            {"id": "van", "count": 3, "capacity": 5, "fixed_cost": 100, "distance_cost": 1}
        ],
        "distances": far,
    }


def solve(data, **options):
    return bac.solve(bac.Instance.from_dict(data), **{"solver": "scip", "threads": 1} | options)


@pytest.mark.long
@pytest.mark.parametrize("make", [tiny_trips, tiny_packing])
def test_trips_match_brute_force(make):
    seen = Counter()
    with mock.patch.object(master_rows, "_unpackable", wraps=master_rows._unpackable) as cut:
        for seed in range(100):
            result = compare(seed, VARIANTS[seed % len(VARIANTS)], make)
            vehicles = Counter((r.day, r.depot, r.vehicle, r.unit) for r in result.routes)
            seen.update([result.status] + ["reloads"] * (max(vehicles.values(), default=0) > 1))
    assert seen["optimal"] > 50 and seen["infeasible"] > 10 and seen["reloads"] > 15, seen
    assert cut.call_count > 20 or make is tiny_trips


@pytest.mark.long
def test_the_screen_rules_out_fleets_with_trips():
    ruled_out = Forced("bac.master.proofs.by_fleet", {}, lambda new, old, _: new is not old)
    eager = {"bac.search.steps.state.Tools.most_winning": lambda *_: 2}
    with watching(ruled_out) as times, replacing(eager):
        for seed in range(40):  # with trips, only a screen prices for the fleet
            compare(seed, {"settings": {"bpc.arc_rounds": 0}}, tiny_packing)
    assert len(times) > 3


@pytest.mark.long
def test_trips_are_exact_under_any_policy():
    for seed, make in product(range(200, 235), (tiny_trips, tiny_packing)):
        data, random = make(seed)[0], Random(seed)
        if "days" in data:
            continue
        search = Search(bac.Instance.from_dict(data), Options(solver="scip", threads=1))
        best = brute_force(as_days(data))[0]
        if search.presolved.obstacle:
            assert best is None, seed
            continue
        with random_policies(random):
            run.prove_by_tree(search, [])
        expected = pytest.approx(math.inf if best is None else best, rel=1e-7, abs=1e-6)
        assert (search.ledger.cost, search.ledger.bound) == (expected, expected), seed


@pytest.mark.long
def test_durations_and_service_hold_in_every_exact_method():
    changed = Counter()
    for seed, method in zip(range(42), cycle(("bac", "bpc", "compact"))):
        result = compare(
            seed, {"method": method, "settings": UNAIDED if seed % 2 else {}}, tiny_timed
        )
        data, fixed = tiny_timed(seed)
        data.pop("durations", None)
        changed[method] += solve(data, **fixed).objective != pytest.approx(result.objective)
    assert min(changed.values()) > 1, changed


def test_a_shift_that_is_just_full_ends_its_node():
    """The limit's allowance lets in a billionth of other routes, so the LP stays under its own plan."""
    assert compare(711, {"settings": UNAIDED}, tiny_trips).status == "optimal"


@pytest.mark.long
def test_the_heuristic_plans_trips():
    found = 0
    for seed, make in product(range(25), (tiny_trips, tiny_packing)):
        data, fixed = make(seed)
        best = brute_force(as_days(data), **fixed)[0]
        result = solve(
            data, method="heuristic", settings={"heuristic.patience_alone": 300}, **fixed
        )
        assert (best is None and not result.routes) or (result.objective or best) >= best - 1e-6
        found += best is not None and result.objective == pytest.approx(best)
    assert found > 27


@pytest.mark.parametrize("settings", [{}, UNAIDED])
def test_only_the_packing_forbids_the_cheaper_fleet(three_trips, settings):
    assert solve(three_trips, settings=settings).objective == 318
    assert solve(three_trips | {"max_route_distance": 12}, settings=settings).objective == 218
    assert solve(three_trips | {"max_route_distance": None}, settings=settings).objective == 118
    three_trips["vehicles"][0]["count"] = 2
    assert solve(three_trips, settings=settings).status == "infeasible"


def test_one_trip_is_the_papers_model(case_study):
    data = case_study.to_dict()
    once = bac.Instance.from_dict(data | {"format": 3, "max_trips": 1})
    assert once.to_dict() == data and "unit" not in json.dumps(solve(data).to_dict()["routes"])


def test_packing_matches_trying_every_way():
    seen = Counter()
    for seed in range(400):
        random = Random(seed)
        lengths = [random.choice((0, 2, 3, 3, 4, 5, 6.5)) for _ in range(random.randint(0, 7))]
        vehicles, shift = (
            random.randint(0, 3),
            Shift(random.choice((0, 7, 9, 10, math.inf)), random.randint(1, 5)),
        )

        def fits(units, lengths=lengths, shift=shift):
            own = [[x for x, unit in zip(lengths, units) if unit == u] for u in set(units)]
            return all(sum(some) <= shift.length and len(some) <= shift.trips for some in own)

        units = pack(lengths, shift, vehicles, lambda: True)
        assert (units is not None) == any(map(fits, product(range(vehicles), repeat=len(lengths))))
        assert units is None or (
            fits(units) and len(units) == len(lengths) and {*units} <= {*range(vehicles)}
        )
        seen[units is None] += 1
    assert min(seen.values()) > 100


def test_a_packing_that_gives_up_shows_nothing():
    lengths = [2 * Random(k).randint(10**5, 10**6) for k in range(41)]
    lengths[0] += (sum(lengths) + 2) % 4  # so that half of them is odd
    with pytest.raises(UndecidedError):
        pack(lengths, Shift(sum(lengths) / 2, 41), 2)


def test_the_row_of_an_unpackable_set_holds_for_every_plan():
    """For any routes of its source that share no station, with as few vehicles as can run them."""
    rows = 0
    for seed in range(40):
        data, random = tiny_packing(seed)[0], Random(seed)
        search = Search(instance := bac.Instance.from_dict(data), Options())
        if search.presolved.obstacle:
            continue
        space, shift = Space(search.presolved, search.problem.tariff), Shift.of(instance)
        routes = [
            t
            for t in all_routes(bac.Instance.from_dict(data | {"max_trips": 1}))
            if t[:2] == (0, 0)
        ]
        plans = []
        for _ in range(60 * bool(routes)):
            plan = []
            for tour in random.sample(routes, len(routes)):
                plan += [tour] * all({*tour.stations}.isdisjoint(t.stations) for t in plan)
            lengths = [length_of(instance, tour) for tour in plan]
            fewest = next(n for n in range(1, 9) if pack(lengths, shift, n, lambda: True))
            values = space.of_plan(plan).features.sum(axis=0)
            values[space.based[0]] = fewest
            plans.append((plan, fewest, values))
        for plan, fewest, own in plans[:5]:
            row = master_rows._unpackable(space, 0, plan, fewest - 1)
            assert all(row.coefficient @ values[row.feature] <= row.upper for *_, values in plans)
            assert row.coefficient @ own[row.feature] == row.upper  # so a vehicle fewer breaks it
            rows += 1
    assert rows > 80


def test_a_pool_drops_a_trip_only_for_one_that_is_no_costlier_and_no_longer():
    dropped = kept_for_length = 0
    for seed in range(40):
        instance = bac.Instance.from_dict(tiny_timed(seed)[0])
        if not (routes := all_routes(instance)):
            continue
        cost, length = np.array([(c, length_of(instance, t)) for t, c in routes.items()]).T
        source = np.array([10 * tour.depot + tour.vehicle for tour in routes])
        table = table_of([tour.stations for tour in routes])
        kept = set(cheapest_of_each_set(table, source, cost, 0.0, length).tolist())
        alike = defaultdict(list)
        for number, tour in enumerate(routes):
            alike[source[number], frozenset(tour.stations)].append(number)
        for numbers in alike.values():
            left = kept.intersection(numbers)
            for k in numbers:
                assert any(cost[o] <= cost[k] and length[o] <= length[k] for o in left), seed
            dropped, kept_for_length = (
                dropped + len(numbers) - len(left),
                kept_for_length + len(left) - 1,
            )
    assert dropped > 500 and kept_for_length > 100


def test_no_shift_costs_more_to_run_than_its_ceiling():
    """The limit bounds a vehicle's distance only through the speed of the fastest arc."""
    shifts = by_limit = 0
    for seed in range(60):
        data = tiny_trips(seed)[0]
        if "days" in data:
            continue
        instance = bac.Instance.from_dict(data)
        tariffs = Tariff.of(instance), Tariff.of(instance.with_max_distance(None))
        for (depot, kind, _), cost in shifts_of(data, as_days(data)["days"][0]).items():
            source = np.zeros(instance.most_routes.shape, bool)
            source[depot, kind] = True
            ceiling, unlimited = (
                t.most_running(source, 1 * source.any(axis=0), 1) for t in tariffs
            )
            assert cost <= ceiling + 1e-6, seed
            shifts, by_limit = (
                shifts + 1,
                by_limit + (instance.has_durations and ceiling < unlimited),
            )
    assert shifts > 500 and by_limit > 0


@pytest.mark.parametrize(
    ("units", "fleet", "fault"),
    [
        ((1, 1, 1), None, "vehicle 1 of type 'van' at depot 'A' runs 3 routes; max_trips is 2"),
        ((1, 1, 1), None, "has routes 18 long in all; the limit is 12"),
        ((1, 1, None), 1, "runs 2 vehicles of type 'van', and the fleet has 1 there"),
        ((1, 1, 3), 2, "route 3 has the unit 3, and the fleet has 2"),
        ((1, 2, 1), 2, None),
        ((7, 7, None), None, None),
    ],
)
def test_the_checker_follows_each_vehicle(three_trips, units, fleet, fault):
    instance = bac.Instance.from_dict(three_trips | {"max_trips": 2, "max_route_distance": 12})
    routes = [
        {"depot": "A", "vehicle": "van", "stations": [s], "unit": u} for s, u in zip("xyz", units)
    ]
    based = {"fleet": [{"depot": "A", "vehicle": "van", "count": fleet}]} if fleet else {}
    verdict = bac.check(instance, bac.Result.from_dict({"routes": routes} | based))
    assert fault in "; ".join(verdict.faults) if fault else verdict.cost == 218


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, 'need "format": 3'),
        ({"max_trips": 0}, "max_trips: should be greater than or equal to 1"),
        ({"max_trips": 1.5}, "max_trips: should be a whole number"),
        ({"durations": [[0]]}, "durations: expected 4 rows"),
        ({"durations": [[-1] * 4] * 4}, "durations[0][1], from 'A' to 'x': should be between 0"),
        ({"units": {"time": "s"}}, "units: unknown key 'time'"),
    ],
)
def test_bad_data_of_format_3_names_its_cause(three_trips, change, cause):
    with pytest.raises(bac.InputError) as refusal:
        bac.Instance.from_dict(three_trips | change)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    "command",
    [
        "solve i.json --method bac",
        "solve i.json --method compact",
        "solve i.json --write-model m.lp",
        "solve i.json --debug-plan r.json",
        "solve i.json --cuts design-hull",
        "certify i.json r.json -o c.json",
        "cuts compare i.json",
    ],
)
def test_what_has_no_trips_refuses_in_a_line(cli, three_trips, command):
    Path("i.json").write_text(json.dumps(three_trips))
    assert cli("solve", "i.json", "-o", "r.json")[0] == 0
    status, _, error = cli(*command.split())
    assert status == 2 and "not supported" in error and error.count("\n") == 1


def test_a_result_with_trips_can_start_a_solve_and_be_checked(cli, three_trips):
    Path("i.json").write_text(json.dumps(three_trips | {"max_route_distance": 12}))
    assert cli("solve", "i.json", "-o", "r.json")[0] == cli("check", "i.json", "r.json")[0] == 0
    written = json.loads(Path("r.json").read_text())
    assert written["format"] == 3 and written["fleet"] == [
        {"depot": "A", "vehicle": "van", "count": 2}
    ]
    assert "Cost 218.00" in cli("solve", "i.json", "--start", "r.json", "--time-limit", 0)[1]


def test_a_start_without_units_is_packed(three_trips):
    start = [bac.Route(depot="A", vehicle="van", stations=[id_]) for id_ in "xyz"]
    three_trips["vehicles"][0]["count"] = 1
    result = solve(three_trips | {"max_route_distance": 18}, start=start, time_limit=0)
    assert [route.unit for route in result.routes] == [1, 1, 1]


def test_a_side_constraint_holds_with_trips(three_trips):
    class NotFromXToY(Constraint):
        name = "apart"

        def separate(self, network, point):
            x, y = network.station("x"), network.station("y")
            yield network.within([x, y]) <= 0

    three_trips["vehicles"][0]["capacity"] = 10
    three_trips["distances"][1][2] = 1
    three_trips["max_route_distance"] = 13
    assert solve(three_trips).objective == 113
    assert solve(three_trips, plugins=[NotFromXToY]).objective == 218


def test_a_region_of_a_plan_keeps_each_shift_whole():
    data = generate(3, 40, 40, "city", 1, imbalance=-7).to_dict()
    instance = bac.Instance.from_dict(
        data | {"format": 3, "max_trips": 3, "max_route_distance": 15000}
    )
    search = Search(instance, Options(threads=1, settings={"heuristic.region": 8}))
    search.ledger.offer([Tour(0, 0, (station,)) for station in range(3, 43)])
    costs = [search.ledger.cost]
    with mock.patch.object(search.ledger, "keep", wraps=search.ledger.keep) as kept:
        for seed in range(6):
            improve_region(search, Random(seed))
            costs.append(search.ledger.cost)
    assert len(set(costs)) == kept.call_count + 1 > 3 and costs[0] < math.inf


def test_one_vehicle_can_run_the_best_routes_of_a_benchmark(public):
    data = bac.read(public / "cmt/CMT1.vrp", rounding="none").to_dict()
    data["vehicles"][0]["count"] = 1
    result = solve(data | {"format": 3, "max_trips": 50, "max_route_distance": 551})
    assert (result.status, round(result.objective, 2)) == ("optimal", 524.61)
