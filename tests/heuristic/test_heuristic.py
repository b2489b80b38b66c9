from random import Random

import numpy as np
import pytest

import bac
from bac.heuristic.exchanges import exchange
from bac.heuristic.router import Design, Mixture, Moves, Router, _fill, _tours
from bac.heuristic.routes import Schedule, empty_routes
from bac.problem.awkward import awkward_instance
from bac.problem.plan import Tour, to_routes
from bac.problem.presolve import presolve
from tests.several_trips import with_times, with_trips


def routers():
    for seed in range(180):
        instance = awkward_instance(seed, 1 + seed % 12)
        if seed % 3 == 0:
            instance = bac.Instance.from_dict(
                with_trips(with_times(instance.to_dict(), seed), seed)
            )
        if not (presolved := presolve(instance)).obstacle:
            router = Router(instance, presolved, Random(seed))
            design = Design(tuple(presolved.network.depots), router.vehicles)
            yield instance, router, design, router.improve(design, (), 1, np.inf)[0].tours


def test_any_exchange_keeps_each_station_once():
    """So hot that every move is taken."""
    changed = 0
    for instance, router, _, tours in routers():
        routes, closest = (empty_routes(len(tours), len(instance.stations)) for _ in range(2))
        _fill(routes, tours)
        state, stop = np.array([7], np.uint64), np.zeros(1, bool)
        exchange(
            router.data,
            Schedule(30, 1e12, 1e12, 1.0, 1.0),
            routes,
            closest,
            state,
            stop,
            router.harvest,
        )
        visits = sorted(
            station for tour in _tours(routes, router.data) for station in tour.stations
        )
        assert visits == list(range(len(instance.depots), len(instance.places)))
        changed += _tours(routes, router.data) != tours
    assert changed > 40


@pytest.mark.parametrize("method", ["improve", "fit", "rearrange"])
def test_an_attempt_without_excess_is_a_plan_at_its_stated_cost(method):
    plans = 0
    for instance, router, design, tours in routers():
        attempt, _ = getattr(router, method)(design, tours, 200, np.inf)
        costs = bac.check(instance, to_routes(instance, attempt.tours)).costs
        assert (costs is None) == (attempt.excess > 0)
        assert costs is None or costs.total == pytest.approx(attempt.cost)
        plans += costs is not None
    assert plans > 30


def test_a_rounded_mixture_keeps_to_the_fleet_and_repeats_no_station():
    drawn = 0
    for instance, router, _, _ in routers():
        network, random = presolve(instance).network, router.random
        kinds = np.flatnonzero(router.data.fleet).tolist()
        walks = [tuple(random.choices(network.stations, k=3)) for _ in range(12)]
        mixture = Mixture([Tour(0, random.choice(kinds), w) for w in walks], [0.5] * 12, 0.0)
        tours = Moves(network, router).rounded(mixture)
        stations = [station for tour in tours for station in tour.stations]
        assert len(stations) == len(set(stations))
        for kind in kinds:
            assert sum(tour.vehicle == kind for tour in tours) <= presolve(instance).fleet[kind]
        drawn += len(tours)
    assert drawn > 100


def moves_on_a_line(capacities):
    """A depot at each of 0, 10, 20, ..., and a station with 5 broken bikes beside each."""
    costs = {"fixed_cost": 1, "usable_cost": 0, "broken_cost": 0}
    depots = [
        {"id": k, "x": 10 * k, "y": 0, "capacity": c} | costs for k, c in enumerate(capacities)
    ]
    stations = [{"id": d["id"], "x": d["x"], "y": 1, "usable": 0, "broken": 5} for d in depots]
    truck = {"id": "truck", "count": 4, "capacity": 20, "fixed_cost": 1, "distance_cost": 1}
    data = {"format": 1, "depots": depots, "stations": stations, "vehicles": [truck]}
    presolved = presolve(instance := bac.Instance.from_dict(data))
    return Moves(presolved.network, Router(instance, presolved, Random(0)))


def test_a_new_depot_takes_the_routes_that_it_shortens():
    tours = [Tour(0, 0, (2,)), Tour(0, 0, (3,))]
    carried = moves_on_a_line([None, None]).carry_over(Design((0, 1), 2), tours)
    assert sorted(carried) == [Tour(0, 0, (2,)), Tour(1, 0, (3,))]


def test_three_small_depots_can_become_two_large_ones_in_one_move():
    moves = moves_on_a_line([9, 9, 9, 13, 12])
    found = {moves.moved((0, 1, 2), saving=0) for _ in range(200)}
    assert (3, 4) in found
    assert all(moves.network.depot_capacity[list(depots)].sum() >= 25 for depots in found)
