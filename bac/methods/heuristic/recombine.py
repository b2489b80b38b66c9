"""The best plan that can be put together from harvested routes: an LP, and a search by its duals."""

import numpy as np
from scipy.sparse import csr_array, vstack

from bac.pricing.partition import Pool, cheapest_partition
from bac.problem.fleet import resources
from bac.problem.plan import Plan, Tour
from bac.problem.presolve import Presolved
from bac.problem.tariff import Tariff
from bac.search.designs import Design
from bac.solvers.sifting import SiftedLP
from cuts.kit.tables import routes_of

FIRST_COLUMNS, SEARCHED = 300, 4000


def recombined(
    tariff: Tariff,
    presolved: Presolved,
    routes: np.ndarray,
    design: Design,
    to_beat: float,
    work: float,
    seconds: float = np.inf,
) -> Plan:
    """A plan of the design that is cheaper than `to_beat`, or none."""
    depot, kind, table = routes[:, 0], routes[:, 1], routes[:, 2:]
    cost, m = tariff.route_costs(depot, kind, table), len(tariff.depot)
    limit = to_beat - tariff.depot[list(design.depots)].sum()
    if not len(cost) or limit <= 0:
        return ()

    use, room = resources(presolved, design.depots, depot, kind, table)
    route, place = (table >= 0).nonzero()
    visits = csr_array(
        (np.ones(len(route)), (table[route, place] - m, route)),
        (presolved.network.size - m, len(cost)),
    )
    each = np.ones((1, len(cost)))
    matrix = vstack([visits, csr_array(np.vstack([each, use.T]))], format="csr")
    ones = np.ones(visits.shape[0])
    fewest = design.routes if tariff.vehicle.min() > 0 else 0
    lower, upper = np.r_[ones, fewest, 0 * room], np.r_[ones, design.routes, room]
    unit = (cost.mean() or 1.0) / 100
    lp = SiftedLP(cost / unit, np.full(len(cost), np.inf), np.arange(min(FIRST_COLUMNS, len(cost))))
    lp.add_rows(matrix, lower, upper)
    if (solution := lp.solve(seconds)) is None or (value := solution[0] * unit) >= limit:
        return ()

    loss = np.maximum(cost - unit * (solution[2] @ matrix), 0)
    kept = np.argsort(loss, kind="stable")[:SEARCHED]
    pool = Pool(table[kept], cost[kept], loss[kept], value, use[kept], room)
    is_station, sizes = np.arange(presolved.network.size) >= m, range(1, design.routes + 1)
    found = cheapest_partition(pool, is_station, sizes, limit, work, widening=True)
    chosen = routes[kept[found.routes]]
    return list(map(Tour, *chosen.T[:2].tolist(), routes_of(chosen[:, 2:])))
