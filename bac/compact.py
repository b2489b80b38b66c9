"""The paper's formulation (1)-(14), as a baseline: no presolve, no cuts of ours, no first plan.

It is mended only where it would admit a false plan. There are no loops and no arcs between depots.
And as broken bikes cannot rule out a subtour of stations that have none, those stations each hand
over a token, in a third flow.
"""

import numpy as np

from bac import tolerances
from bac.branch_and_cut.arcs import Arcs
from bac.branch_and_cut.method import MipTask
from bac.errors import InputError
from bac.problem.instance import Instance
from bac.problem.tariff import bike_unit
from bac.search.search import Search
from bac.solvers.interface import Model, NoRows, Row

MAX_ARC_VARIABLES = 300_000


def solve(search: Search) -> None:
    """Solve it as it stands. Only if its optimum fails the checker, solve again with such points cut off."""
    for lazy in (None, NoRows()):
        for scale in search.scales():
            model, arcs = build(scale.instance, bases=search.problem.limits.bases)
            for depot in search.presolved.opened:
                model.add_row((1, arcs.variable[:, arcs.tail == depot]), lower=1)
            for depot in search.presolved.closed:
                model.add_row((1, arcs.variable[:, arcs.tail == depot]), upper=0)
            if search.options.vehicles:
                starts = arcs.variable[:, arcs.tail < arcs.depot_count]
                sizes = search.problem.sizes
                model.add_row((1, starts), lower=sizes.start, upper=min(sizes[-1], starts.size))
            task = MipTask(search, scale)
            task.load(model, arcs, lazy)
            task.run()
        if not search.is_open():
            return


def build(instance: Instance, bases: np.ndarray | None = None) -> tuple[Model, Arcs]:
    m, n, depots = len(instance.depots), len(instance.stations), instance.depots
    kinds = [k for k, v in enumerate(instance.vehicles) for _ in range(min(v.count, n))]
    fleet = [instance.vehicles[kind] for kind in kinds]
    tail, head = np.isfinite(instance.distances).nonzero()
    if len(fleet) * len(tail) > MAX_ARC_VARIABLES:
        raise InputError(
            f"the compact model would have {len(fleet) * len(tail)} arc variables, and its limit "
            f"is {MAX_ARC_VARIABLES}; use another method"
        )
    distance = instance.distances[tail, head]
    usable_cost = np.pad([depot.usable_cost for depot in depots], (0, n))
    broken_cost = np.pad([depot.broken_cost for depot in depots], (0, n))
    each, unit = np.ones((len(fleet), 1)), bike_unit(instance.capacities[kinds].max(initial=0))

    model = Model()  # the objective (1), and the domains (10)-(14)
    # Names have the paper's letters, and count from 0, depots first.
    vehicle = np.arange(len(fleet))
    arc = tail, head, vehicle[:, None]
    opened = model.add_variables([d.fixed_cost for d in depots], 1, True, name=("X", range(m)))
    used = model.add_variables([v.fixed_cost for v in fleet], 1, True, name=("Z", vehicle))
    rates = [v.distance_cost for v in fleet]
    drives = model.add_variables(np.outer(rates, distance), 1, True, name=("Y", *arc))
    handling = each * (usable_cost[tail] + usable_cost[head])
    usable = model.add_variables(handling, unit=unit, name=("U", *arc))
    broken = model.add_variables(each * broken_cost[head], unit=unit, name=("V", *arc))

    for j in range(m, m + n):
        into, out, d, p = head == j, tail == j, instance.usable[j], instance.broken[j]
        model.add_equation((1, drives[:, into]), value=1)  # (2)
        model.add_equation((1, usable[:, out]), (-1, usable[:, into]), value=d)  # (7)
        model.add_equation((1, broken[:, out]), (-1, broken[:, into]), value=p)  # (8)
    for k, capacity in enumerate(instance.capacities[kinds]):
        for i in range(m):
            model.add_row((1, drives[k, head == i]), (-1, opened[i]), upper=0)  # (3)
        model.add_equation((1, drives[k, tail < m]), (-1, used[k]))  # (4)
        for j in range(m + n):
            model.add_equation((1, drives[k, head == j]), (-1, drives[k, tail == j]))  # (5)
        fits = np.array([1.0, 1.0, -capacity])
        on_arcs = np.column_stack([usable[k], broken[k], drives[k]])
        model.rows += [Row(variables, fits, -np.inf, 0) for variables in on_arcs]  # (6)
        if instance.max_route_distance is not None:
            limit = tolerances.longest_allowed(instance.max_route_distance)
            too_long = 2 * limit or 1
            length = np.minimum(instance.travel[tail, head] + instance.service[head], too_long)
            model.add_row((length, drives[k]), upper=limit)  # (9)

    for i, depot in enumerate(depots):
        if depot.capacity is not None:
            model.add_row((1, broken[:, head == i]), upper=depot.capacity)
        if depot.max_routes is not None:
            model.add_row((1, drives[:, tail == i]), upper=depot.max_routes)
        if bases is not None:
            for kind in set(kinds):
                starts = drives[np.equal(kinds, kind)][:, tail == i]
                model.add_row((1, starts), upper=bases[i, kind])
    arcs = Arcs(m, tail, head, drives, np.array(kinds))
    _add_tokens(model, arcs, m + np.flatnonzero(instance.broken[m:] == 0))
    return model, arcs


def _add_tokens(model: Model, arcs: Arcs, idle: np.ndarray) -> None:
    """Rule out idle subtours: each idle station sends a token on, which only other places can take."""
    carrying = np.flatnonzero(np.isin(arcs.tail, idle))
    tokens = model.add_variables(np.zeros(len(carrying)))
    for token, arc in zip(tokens, carrying):
        model.add_row((1, token), (-len(idle), arcs.variable[:, arc]), upper=0)
    for j in idle:
        out, into = arcs.tail[carrying] == j, arcs.head[carrying] == j
        model.add_equation((1, tokens[out]), (-1, tokens[into]), value=1)
