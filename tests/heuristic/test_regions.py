from random import Random

import bac
from bac.heuristic.designs import DesignSearch
from bac.heuristic.regions import improve_region
from bac.options import Options
from bac.problem.generator import generate
from bac.search.search import Search


def test_regions_improve_a_plan_within_what_the_other_routes_leave(monkeypatch):
    data = generate(12, 60, 30, "city", 1, "mixed").to_dict() | {"format": 2}
    data["depots"] = [depot | {"capacity": 20, "max_routes": 4} for depot in data["depots"]]
    search = Search(
        bac.Instance.from_dict(data), Options(threads=1, settings={"heuristic.region": 25})
    )
    designs, offer, accepted = DesignSearch(search), search.ledger.offer, []
    while not search.ledger.plan:
        designs.round()
    first, random = search.ledger.cost, Random(0)
    monkeypatch.setattr(search.ledger, "offer", lambda plan: accepted.append(offer(plan)))
    for _ in range(8):
        improve_region(search, random)
    assert accepted and all(accepted) and search.ledger.cost < first
