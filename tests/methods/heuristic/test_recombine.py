from random import Random

import numpy as np
import pytest

import bac
from bac.methods.heuristic.harvest import best_routes
from bac.methods.heuristic.recombine import recombined
from bac.methods.heuristic.router import Router
from bac.problem.awkward import awkward_instance
from bac.problem.brute_force import all_routes, optimum
from bac.problem.plan import Tour, to_routes
from bac.problem.presolve import presolve
from bac.problem.tariff import Tariff
from bac.search.board import moved_to
from bac.search.designs import Design
from cuts.kit.tables import routes_of


def cases():
    for seed in range(60):
        instance = awkward_instance(seed, 5)
        if best := optimum(instance):
            yield instance, best, Router(instance, presolve(instance), Random(seed))


def test_harvested_routes_are_feasible_at_their_new_depots():
    count = 0
    for instance, _, router in cases():
        router.improve(Design(tuple(range(len(instance.depots))), router.vehicles), (), 300, np.inf)
        rows = moved_to((0,), best_routes(router.harvest, 1000), presolve(instance))
        tours = set(map(Tour, *rows.T[:2].tolist(), routes_of(rows[:, 2:])))
        assert tours <= set(all_routes(instance))
        count += len(tours)
    assert count > 200


def test_all_routes_of_a_design_recombine_to_its_optimum():
    for instance, (cost, plan), _ in cases():
        design = Design(tuple(sorted({tour.depot for tour in plan})), len(plan))
        tours = [tour for tour in all_routes(instance) if tour.depot in design.depots]
        rows = np.array(
            [(*t[:2], *t.stations, *[-1] * (5 - len(t.stations))) for t in tours], np.int32
        )
        presolved = presolve(instance)
        tariff = Tariff.of(instance, presolved.network.has_arc)
        found = recombined(tariff, presolved, rows, design, np.inf, 1e9)
        assert bac.check(instance, to_routes(instance, found)).costs.total == pytest.approx(cost)
