import pytest

from bac.options import Options
from bac.problem.awkward import all_plans, all_routes, awkward_instance
from bac.search.problem import Problem
from tests import exactness


@pytest.mark.parametrize(("method", "solver"), exactness.FRONT_DOOR)
def test_methods_equal_brute_force(method, solver):
    seeds = [s for s in range(40) if method != "compact" or len(awkward_instance(s).stations) < 6]
    assert {exactness.case(seed)[1] is None for seed in seeds} == {True, False}
    for seed in seeds:
        exactness.check_front_door(seed, method, solver)


@pytest.mark.parametrize("name", exactness.UNAIDED)
@pytest.mark.long
def test_methods_equal_brute_force_without_the_heuristic(name):
    with exactness.watching(exactness.UNAIDED[name]) as times:
        for seed in (
            *range(40, 76),
            97,
            105,
            245,
        ):  # few seeds need a search, or have a slack limit
            exactness.check_unaided(seed, name, "gurobi" if seed % 3 == 2 else "scip")
    assert times


@pytest.mark.parametrize(("seed", "solver"), [(280, "gurobi"), (212, "scip")])
def test_a_solvers_tolerance_does_not_leave_a_gap(seed, solver):
    exactness.check_unaided(seed, "bac", solver)


@pytest.mark.long
def test_presolve_keeps_every_route_and_plan():
    for seed in range(200):
        instance = awkward_instance(seed, 4)
        problem, routes = Problem(instance, Options()), all_routes(instance)
        presolved = problem.presolved
        for tour in routes:
            arcs = tuple(zip(*tour.arcs))
            assert presolved.arcs_from(tour.depot)[arcs].all()
            assert presolved.span[arcs].max() <= instance.vehicles[tour.vehicle].capacity
        for plan in all_plans(instance, routes):
            depots = {tour.depot for tour in plan}
            cost = sum(map(routes.get, plan)) + sum(instance.depots[m].fixed_cost for m in depots)
            assert presolved.obstacle is None
            assert len(plan) >= presolved.min_routes and len(depots) >= presolved.min_depots
            assert cost >= problem.floor - 1e-9
            if step := presolved.cost_step:
                assert cost / step == pytest.approx(round(cost / step), abs=1e-6)
