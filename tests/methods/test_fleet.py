from bac.problem.awkward import all_plans, awkward_instance
from bac.problem.fleet import fleet_rows
from bac.problem.presolve import presolve


def test_fleet_rows_hold_for_every_plan_and_are_often_tight():
    tight = 0
    for seed in range(400):
        instance = awkward_instance(seed, 4)
        rows = list(fleet_rows(instance, presolve(instance)))
        fleets = (
            {tuple(tour.vehicle for tour in plan) for plan in all_plans(instance)} if rows else ()
        )
        for weight, need in rows if fleets else ():
            least = min(weight[list(fleet)].sum() for fleet in fleets)
            assert least >= need - 1e-9, seed
            tight += least <= need + 1e-9
    assert tight > 30
