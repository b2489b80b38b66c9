import pytest

import bac
from bac import Instance, Route


def route(stations, depot="A", vehicle="van", **figures):
    return Route(depot=depot, vehicle=vehicle, stations=list(stations), **figures)


def test_costs_and_loads(tiny):
    verdict = bac.check(Instance.from_dict(tiny), [route("123")])
    assert verdict.costs == (100, 1, 4, 51, 12)
    assert verdict.routes[0].loads == ((1, 0), (4, 1), (0, 1), (0, 2))


def test_direction_and_a_larger_initial_load_change_the_handling(tiny):
    instance = Instance.from_dict(tiny)
    assert bac.check(instance, [route("321")]).costs.usable_handling == 4 + 3
    assert bac.check(instance, [route("123", initial_load=2)]).costs.usable_handling == 2 + 1


@pytest.mark.parametrize(
    ("routes", "fault"),
    [
        ([route("12")], "station '3' is visited 0 times"),
        ([route("123"), route("3")], "station '3' is visited 2 times"),
        ([route("123"), route("")], "route 2 visits no station"),
        ([route("1"), route("2"), route("3")], "3 vehicles of type 'van'"),
        ([route("123", depot="Z")], "unknown depot 'Z'"),
        ([route("123", vehicle="bus")], "unknown vehicle type 'bus'"),
        ([route("12A3")], "unknown station 'A'"),
        ([route("123", initial_load=0)], "1 usable bikes short"),
        ([route("123", initial_load=3)], "carries 7 bikes"),
        ([route("123", distance=11)], "states a distance of 11"),
        ([route("123", loads=[(1, 0)])], "states loads"),
    ],
)
def test_faults(tiny, routes, fault):
    verdict = bac.check(Instance.from_dict(tiny), routes)
    assert verdict.costs is None
    assert fault in verdict.faults[0]


def test_service_counts_toward_the_limit_and_costs_nothing(tiny):
    tiny["stations"][0]["service"] = 18
    assert bac.check(Instance.from_dict(tiny), [route("123")]).costs.distance == 12
    tiny["stations"][0]["service"] = 18.001
    assert "the limit is 30" in bac.check(Instance.from_dict(tiny), [route("123")]).faults[0]


def test_depot_capacity_and_missing_arc(tiny):
    tiny["depots"][0]["capacity"] = 1
    data = Instance.from_dict(tiny).to_dict()
    data["distances"][2][3] = None
    assert bac.check(Instance.from_dict(data), [route("123")]).faults == (
        "route 1 goes from '1' to '2', where there is no arc",
        "depot 'A' takes in 2 broken bikes, and holds 1",
    )


def test_the_papers_own_routes(case_study):
    stops = [[2, 1, 10, 11], [5, 4, 3, 6, 7, 8, 9]]
    verdict = bac.check(case_study, [route(order, vehicle="truck") for order in stops])
    assert verdict.costs.total == pytest.approx(1_722_580)
    assert [r.loads[-1] for r in verdict.routes] == [(11, 4), (3, 7)]
