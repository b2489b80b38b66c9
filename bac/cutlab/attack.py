"""One instance against one family: separate many points, hold each cut against plans, and report."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, takewhile

import numpy as np
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from bac.cutlab.root import base_of, solve_root
from bac.formats.files import format_json
from bac.problem.awkward import all_plans, all_routes, plan_cost
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Plan, Tour, to_routes
from bac.problem.points import PlanTable, plan_point
from bac.problem.walk import Walk
from cuts import Cut, Family, Network, Point
from cuts.kit.inequality import Rank1
from cuts.kit.point import ZERO, WeightedRoute
from cuts.kit.registry import BUILT_IN
from cuts.kit.separator import OverRoutes, Separator
from cuts.kit.work import Account, charged_to, current_account

MOST_PLANS = 20_000
RANDOM_POINTS, WANDERINGS, SEARCHES = 12, 10, 12
MOVES = 150  # of a walk, for each node
MOST_LP_VARIABLES = 2500
WORK = 2.0  # for the family, on one large instance
PATIENCE = 2.5
"""Seconds for each unit of a budget. A plug-in's own loops are not counted, so a deadline ends them."""
POINTS, MOST_ROUTES = 6, 300


@dataclass(frozen=True)
class Refutation:
    instance: Instance
    cut: str
    plan: Plan
    spare: list[int]  # by route: the usable bikes that it starts with and does not need

    def __str__(self) -> str:
        routes = []
        for tour, spare in zip(self.plan, self.spare):
            (route,) = to_routes(self.instance, [tour])
            stops = " -> ".join((route.depot, *route.stations, route.depot))
            needed = route.initial_load or 0
            loaded = f", starting with {needed + spare} usable bikes where {needed} would do"
            routes.append(f"  {route.vehicle}: {stops}{loaded if spare else ''}")
        lines = ["The smallest instance found:", format_json(self.instance.to_dict())]
        return "\n".join(
            [*lines, f"The cut:\n  {self.cut}", "The feasible plan that it removes:", *routes]
        )


@dataclass
class Coverage:
    """What a check has covered, of the instances that the family applies to."""

    instances: int = 0
    points: int = 0
    cuts: int = 0
    plans: int = 0
    searches: int = 0  # for the plan that breaks a cut most
    reads_routes: bool = False  # the family has asked for `point.routes`
    most: dict[str, int] = field(default_factory=dict)  # of each trait, where there was a cut

    def add(self, instance: Instance, points: int, cuts: int, plans: list[Plan]) -> None:
        self.instances += 1
        self.points += points
        self.cuts += cuts
        self.plans += len(plans)
        traits = {
            "stations": len(instance.stations),
            "depots": len(instance.depots),
            "open depots": max(len({tour.depot for tour in plan}) for plan in plans),
            "routes": max(map(len, plans)),
            "stations on a route": max(len(tour.stations) for plan in plans for tour in plan),
            "vehicle types": max(len({tour.vehicle for tour in plan}) for plan in plans),
            "bikes in a vehicle": int(instance.capacities.max()),
        }
        for trait, count in traits.items() if cuts else ():
            self.most[trait] = max(count, self.most.get(trait, 0))

    def __str__(self) -> str:
        return f"{self.cuts} cuts from {self.points} points of {self.instances} instances"


@dataclass
class Report:
    family: str
    tiny: Coverage = field(default_factory=Coverage)
    large: Coverage = field(default_factory=Coverage)
    cut_short: str = ""
    refutation: Refutation | None = None

    @property
    def cuts(self) -> int:
        return self.tiny.cuts + self.large.cuts

    def __str__(self) -> str:
        tiny, large = self.tiny, self.large
        if self.refutation:
            return f"{self.family}: NOT VALID.\n{self.refutation}"
        if not self.cuts:
            tried = f"{tiny.points + large.points} points of {tiny.instances + large.instances}"
            return (
                f"{self.family}: no cut was generated at {tried} instances, so nothing was tested."
            )
        lines = [
            f"{self.family}: not refuted. That is evidence, and no proof.",
            f"  Tiny instances: {tiny} hold for every plan.",
            f"  Larger instances: {large} hold for {large.plans} diverse plans, "
            f"and in {large.searches} searches for a plan that breaks one.",
            "  The most covered: "
            + ", ".join(f"{n} {t}" for t, n in (large.most or tiny.most).items())
            + ".",
        ]
        if self.cut_short:
            lines.append(f"  Cut short: {self.cut_short}.")
        return "\n".join(lines)


class Allowance:
    """A budget of counted work, so that a check covers the same on any machine, but for its deadline."""

    def __init__(self, work: float) -> None:
        self.account = Account(work, current_account())
        self._deadline = time.monotonic() + PATIENCE * work

    def is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def is_spent(self) -> bool:
        return self.account.left == 0 or self.is_late()


class Attack:
    def __init__(self, family: type[Family], instance: Instance, best: Plan) -> None:
        self.base = base_of(instance, best, loads=family.needs_loads)
        self.network = self.base.network
        self.cuts, self.points, self.slowest = dict[object, Cut](), 0, 0.0
        self.separator = Separator(self.network, [family], [family.name])
        self.separator.watch = lambda _, cut: self.cuts.update({cut.key: cut})  # violated or not
        self.reads_routes = False  # whether the family has asked for those of a point

    def separate(self, points: list[Point], work: float = np.inf) -> None:
        budget = Allowance(work)
        self.separator.stop = budget.is_spent
        with charged_to(budget.account):
            for point in takewhile(lambda _: not budget.is_spent(), points):
                start = time.monotonic()
                self.separator.strengthen(
                    point.values, master=OverRoutes(partial(self._routes, point))
                )
                self.points += 1
                self.slowest = max(self.slowest, time.monotonic() - start)

    def points_from(self, table: np.ndarray, random: np.random.Generator) -> list[Point]:
        """Make points of LPs over arcs, and random ones. `table` has those of some plans."""
        over_arcs = list(_random_points(self.network, table, random))
        if len(self.base.model.cost) <= MOST_LP_VARIABLES:
            rounds = solve_root(self.base, BUILT_IN[:2], [f.name for f in BUILT_IN[:2]], 3)
            over_arcs[:0] = solve_root(self.base, (), (), 3).points + rounds.points
        return [Point(self.network, values) for values in over_arcs]

    def separate_routes(
        self, plans: list[Plan], random: np.random.Generator, work: float = np.inf
    ) -> None:
        """Go on with points that have routes, if the family has asked for some."""
        if self.reads_routes:
            self.separate(list(route_points(self.network, plans, random)), work)

    def _routes(self, point: Point) -> Iterable[WeightedRoute]:
        self.reads_routes = True
        return point.routes

    def refutation(self, instance: Instance, table: PlanTable) -> Refutation | None:
        for cut in self.cuts.values():
            if lost := table.removed(cut):
                return Refutation(instance, self.network.written(cut, most=200), *lost)
        return None


def attack_tiny(family: type[Family], instance: Instance, covered: Coverage) -> Refutation | None:
    """Hold the cuts against every plan, under every loading. Most runs have a plan that sets a cutoff."""
    routes = all_routes(instance)
    plans = list(islice(all_plans(instance, routes), MOST_PLANS + 1))
    if not plans or len(plans) > MOST_PLANS:
        return None
    cost = np.array([plan_cost(instance, routes, plan) for plan in plans])
    random = np.random.default_rng(len(plans))
    best = plans[np.argsort(cost)[int(random.random() ** 3 * len(plans))]]
    attack = Attack(family, instance, best if random.random() < 0.8 else ())
    if not attack.separator.applies:
        return None
    table = PlanTable(instance, attack.network, plans, cost, attack.base.host.money)
    attack.separate(attack.points_from(table.points, random))
    attack.separate_routes(plans, random)
    covered.reads_routes |= attack.reads_routes
    covered.add(instance, attack.points, len(attack.cuts), plans)
    return attack.refutation(instance, table)


def attack_large(
    family: type[Family], instance: Instance, plan: Plan, covered: Coverage
) -> tuple[Refutation | None, float]:
    """Hold the cuts against plans that a walk reaches from this one. Also returns the longest call."""
    attack = Attack(family, instance, plan)
    if not attack.separator.applies:
        return None, 0.0
    network, money = attack.network, attack.base.host.money
    walk = Walk(instance, attack.base.presolved)
    random = np.random.default_rng(int(network.has_arc.sum()))
    plans, rows, moves = list[Plan](), list[np.ndarray](), MOVES * network.size

    def keep(found: Plan) -> None:
        if costs := check(instance, to_routes(instance, found)).costs:
            plans.append(found)
            rows.append(plan_point(network, found, costs.total * money).values)

    keep(plan)
    for count in (network.routes(), network.opened(network.depots), network.cost() / 100):
        for extreme in (count <= 0, count >= 0):
            keep(walk.against(plan, extreme, money, moves, len(plans)))
    for seed in range(WANDERINGS):
        keep(walk.wander(plans[seed % len(plans)], moves // (1 + seed) ** 2, seed))
    points = attack.points_from(np.array(rows), random) + [Point(network, row) for row in rows[:7]]
    attack.separate([points[k] for k in random.permutation(len(points))], WORK)
    attack.separate_routes(plans, random, WORK / 2)

    cuts = [cut for cut in attack.cuts.values() if not isinstance(cut, Rank1)]
    table = np.array(rows)
    for cut, start in _suspects(cuts, table, random):
        keep(walk.against(plans[start], cut, money, moves, len(plans)))
        covered.searches += 1
    attack.separate([Point(network, row) for row in rows[len(table) :][:4]], WORK / 4)
    covered.add(instance, attack.points, len(attack.cuts), plans)
    costs = [row[-1] / money for row in rows]
    found = attack.refutation(instance, PlanTable(instance, network, plans, costs, money))
    return found, attack.slowest


def _suspects(
    cuts: list[Cut], plans: np.ndarray, random: np.random.Generator
) -> list[tuple[Cut, int]]:
    """Choose cuts, half the tightest and half at random, each with the plan that is closest to it."""
    excess = [plans[:, cut.index] @ cut.coefficient - cut.bound for cut in cuts]
    nearness = [e.max() / np.abs(cut.coefficient).max(initial=1e-9) for e, cut in zip(excess, cuts)]
    order = np.argsort(nearness + 1e-6 * random.random(len(cuts)))[::-1]
    chosen = [*order[: SEARCHES // 2], *random.permutation(order[SEARCHES // 2 :])][:SEARCHES]
    return [(cuts[k], int(excess[k].argmax())) for k in chosen]


def _random_points(
    network: Network, plans: np.ndarray, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Make plans, and mixtures of plans with arc sets that only give each station one way in and out."""
    for number in range(RANDOM_POINTS):
        parts = [_cover(network, random) for _ in range(1 + number % 3)]
        if number % 2:
            parts.append(plans[random.integers(len(plans))])
        if parts := [part for part in parts if part is not None]:
            yield random.dirichlet(np.ones(len(parts))) @ np.array(parts)
    yield plans[random.integers(len(plans))].copy()


def _cover(network: Network, random: np.random.Generator) -> np.ndarray | None:
    """A random assignment of successors. It may have subtours, and break any limit."""
    starts = random.integers(
        network.depot_count, size=random.integers(1, max(4, network.size // 4))
    )
    nodes = np.append(starts, network.stations)
    cost = np.where(network.has_arc[np.ix_(nodes, nodes)], random.random((len(nodes),) * 2), 1e6)
    tails, heads = linear_sum_assignment(cost)
    if cost[tails, heads].max() > 1:
        return None
    values = np.zeros(network.cost_index + 1)
    layout, arcs = network.layout, nodes[tails] * network.size + nodes[heads]
    values[arcs] = values[network.size**2 + starts] = 1
    if layout.type_layers:  # a type for each cycle
        _, cycle = connected_components(csr_array((np.ones(len(nodes)), (tails, heads))))
        kinds = random.choice(np.flatnonzero(network.counts), len(nodes))[cycle]
        values[layout.types_start + kinds[tails] * network.size**2 + arcs] = 1
    if layout.with_loads:
        loads = random.dirichlet(np.ones(3), len(arcs)) * network.capacity
        values[layout.loads_start + arcs] = loads[:, 0].round()
        values[layout.loads_start + network.size**2 + arcs] = loads[:, 1].round()
    return values


def route_points(
    network: Network, plans: Sequence[Plan], random: np.random.Generator
) -> Iterator[Point]:
    """Solve set-partitioning LPs over the plans' routes, at random costs that favour two or three stops.

    A mixture of plans would break no valid cut. These vertices often do.
    """
    known = sorted({tour for plan in plans for tour in plan})
    for _ in range(POINTS):
        some = [known[k] for k in random.permutation(len(known))[:MOST_ROUTES]]
        tours = list(dict.fromkeys([*plans[int(random.integers(len(plans)))], *some]))
        visits = np.array([np.isin(network.stations, tour.stations) for tour in tours], float)
        stops = visits.sum(axis=1)
        cost = stops * (np.abs(stops - random.integers(2, 4)) + random.random(len(tours)))
        solved = linprog(cost, A_eq=visits.T, b_eq=np.ones(len(network.stations)))
        yield _point(network, [(w, tour) for w, tour in zip(solved.x.tolist(), tours) if w > ZERO])


def _point(network: Network, weighted: list[tuple[float, Tour]]) -> Point:
    values = np.sum(
        [weight * plan_point(network, [tour]).values for weight, tour in weighted], axis=0
    )
    depots = values[network.size**2 : network.layout.types_start]
    depots.clip(max=1, out=depots)
    routes = [WeightedRoute(weight, *tour[:3]) for weight, tour in weighted]
    return Point(network, values, list_routes=partial(tuple, routes))
