import copy

import bac
from bac.bench.runner import shuffled
from bac.problem.awkward import awkward_instance
from bac.problem.generator import generate, with_days
from bac.problem.result import digest
from bac.shipped import ROOT

TIMED = ROOT / "tests/released/instance-3-of-0.3.0.json"


def test_names_and_order_do_not_count():
    days = with_days(generate(3, 7, 7, "city", 1, "mixed"), 3)
    for instance in [*map(awkward_instance, range(20)), days, bac.read(TIMED)]:
        data = shuffled(instance, 1).to_dict() | {"name": "other"}
        for key in {"depots", "stations", "vehicles", "days"} & data.keys():
            data[key] = [row | {"id": f"new {row['id']}"} for row in data[key]]
        for key in {"vehicles", "days"} & data.keys():
            data[key].reverse()
        assert digest(bac.Instance.from_dict(data)) == digest(instance)


def test_every_number_counts():
    data = bac.read(TIMED).to_dict()
    m = len(data["depots"])
    places = [("max_route_distance",), ("max_trips",), ("stations", 1, "service")]
    places += [
        ("depots", 0, key) for key in ("fixed_cost", "usable_cost", "broken_cost", "service")
    ]
    places += [("vehicles", 0, key) for key in ("count", "capacity", "fixed_cost", "distance_cost")]
    places += [("days", day, key, 2) for day in (0, 1) for key in ("usable", "broken")]
    places += [(key, *arc) for key in ("distances", "durations") for arc in ((0, m), (m + 1, m))]
    digests = {digest(bac.Instance.from_dict(data))}
    for *path, last in places:
        changed = inner = copy.deepcopy(data)
        for key in path:
            inner = inner[key]
        inner[last] += 1
        digests.add(digest(bac.Instance.from_dict(changed)))
    assert len(digests) == 1 + len(places)


def test_it_matters_where_a_demand_is(tiny):
    before, (first, _, third) = digest(bac.Instance.from_dict(tiny)), tiny["stations"]
    first["usable"], third["usable"] = third["usable"], first["usable"]
    assert digest(bac.Instance.from_dict(tiny)) != before


def test_it_never_changes(case_study):
    """Results that have been written hold it."""
    assert digest(case_study) == "eeacc24fd05c0cef"
