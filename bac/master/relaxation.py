"""One node's LP over routes: column generation, whole solutions, and rounds of cuts.

It stays with its node from step to step, whichever worker takes the next.
"""

from dataclasses import replace

import numpy as np

from bac import tolerances
from bac.master import proofs, splits
from bac.master.columns import ROUTE, Columns
from bac.master.engine import Engine, audit
from bac.master.lp import Master
from bac.master.node import Node
from bac.master.policy import PricingPolicy
from bac.master.pricing import PricingRound
from bac.master.rows import MasterRow, from_cut, from_subset, pack_or_cut, row, violated_links
from bac.pricing import memories, subset_rows
from bac.problem.plan import Plan, UndecidedError
from bac.search.board import Mixture
from cuts import Cut
from cuts.kit.inequality import Rank1
from cuts.kit.separator import OverRoutes
from cuts.kit.tables import routes_of
from cuts.kit.work import Meter

KEPT_COLUMNS = 400
"""A master that starts afresh keeps this many columns beyond its basis."""
CUTS_PER_ROUND, SUBSET_ROWS_PER_ROUND = 40, 18
MOST_TOO_LONG = 0.3
"""Pricing heeds the route limit again once routes that break it have this much weight in the LP."""


class Relaxation:
    def __init__(self, engine: Engine, node: Node, known: Columns) -> None:
        """Start with the node's own hints, and with the `known` routes."""
        self.engine, self.node, self.space = engine, node, engine.space
        hints, rows = node.hints, [*engine.base_rows, *node.decisions.rows, *node.hints.cuts]
        if node.proven.pool_for(self.space) is None:
            rows = [kept for kept in rows if kept.rank1 is None]
        if not self.space.for_cost:  # a row on the number of all routes would pin the LP's value
            in_use, routes = {*self.space.route[list(node.proven.arcs)]}, {*self.space.route}
            rows = [r for r in rows if not in_use <= {*r.feature} <= routes]
        columns = self.space.columns(hints.columns.source, hints.columns.stations) + known
        columns = proofs.allowed(node, columns).remembered(hints.memories)
        columns = columns if hints.is_priced else columns + engine.harvested(node)
        self.master = Master(rows, columns, engine.search.whole)
        self.pricing = PricingPolicy(node, self.master, engine.settings, self.target)
        self.priced: PricingRound | None = None  # the last round, while the LP stands solved
        self.has_plan = False  # of the node's designs, so that no count of routes can close it
        self.is_pinned = False  # the families' cuts have held the LP at its number of routes
        self.near: Columns | None = None  # the last list, which is scanned before any labelling
        self._is_in_round = False

    def target(self) -> float:
        """Give the next value that would prove something: the limit, or a whole number of routes."""
        if self.space.for_cost:
            return self.engine.limit(self.node)
        passed = (self.master.value - 2 * proofs.CEILING_MARGIN) // ROUTE
        routes = max(self.node.designs.vehicles.start, min(self.node.most_vehicles, passed))
        return ROUTE * routes + proofs.CEILING_MARGIN

    @property
    def gap(self) -> float:
        """The distance from the LP's value to the node's limit."""
        return self.engine.limit(self.node) - self.master.value

    def goes_on(self) -> bool:
        return self.engine.goes_on(self.node) and (self.space.for_cost or not self.has_plan)

    def solve(self, budget: float) -> PricingRound | None:
        """Generate columns as far as the policy wants. None if the work or the node has ended first."""
        meter = Meter()
        while self.priced is None:
            if not self._is_in_round:
                self.pricing.next_round()
            self._is_in_round = True
            if not (priced := self._generate_columns(meter, budget)):
                return None
            self._is_in_round = self.pricing.wants_exact = False
            audit(self.engine.pricer, self.node, self.master.rows, "column generation")
            self.values = self.master.feature_values()
            self.engine.host.proposals.ask(
                self.values[: self.space.point_size], self.master.routes()
            )
            self.splits = splits.candidates(
                self.node, self.space, self.values, self.engine.settings
            )
            if self.splits:
                self.priced = priced
            else:
                self._offer_solution(priced)
        return self.priced

    def solve_exactly(self, budget: float, precision: float) -> PricingRound | None:
        """Solve it as if its gap were at most the `precision`, and end with an exact pricing."""
        pricing, priced = self.pricing, self.priced
        pricing.precision = precision
        if priced and not (priced.optimal or priced.bound >= self.master.value - precision / 2):
            self.priced = None
        pricing.wants_exact = True
        if priced and not priced.exact:
            self.priced = None
        priced = self.solve(budget)
        pricing.wants_exact = not (priced and priced.exact)
        if pricing.wants_exact:
            return None
        pricing.precision = np.inf
        return priced

    def _generate_columns(self, meter: Meter, budget: float) -> PricingRound | None:
        master, policy, node = self.master, self.pricing, self.node
        while self.goes_on() and meter.read() <= budget:
            this_round, designs = Meter(), node.designs
            if not master.solve():
                node.is_stuck = not self.engine.search.stopped()
                return None
            if self._unpin() or self._add_near():
                continue
            if not (priced := self._price()) or not self.goes_on():
                return None
            enough = policy.is_enough(priced, this_round.read())
            improving = master.duals.reduced_costs(priced.columns) < -tolerances.REDUCED_COST
            if not enough and master.add_columns(priced.columns[improving]):
                policy.found_columns()
            elif not enough and priced.duals is not master.duals:
                continue  # those were an earlier LP's duals
            elif node.designs is not designs:
                policy.begin()  # that pricing went only as far as ruling out the smaller fleets needed
            elif links := violated_links(self.space, master.feature_values(), policy.most_links()):
                master.add_rows(links)
                policy.begin()
            elif master.has_artificials and policy.blames_penalty(priced):
                node.is_stuck = not master.raise_penalty()
            elif not master.has_artificials and (priced.exact or policy.may_stop(priced)):
                return priced._replace(optimal=priced.exact and not enough)
            else:
                master.add_columns(priced.columns[improving])
                policy.try_harder(priced)
        return None

    def _add_near(self) -> bool:
        """Take routes from the last list, where a scan finds most of what labelling would."""
        if self.near is None or self.node.proven.pool is not None:
            return False
        columns = self.engine.pricer.scan(self.near, self.master.duals)[0]
        improving = self.master.duals.reduced_costs(columns) < -tolerances.REDUCED_COST
        return bool(self.master.add_columns(columns[improving]))

    def _price(self) -> PricingRound | None:
        """A pricing that is over its allowance is tried again later, unless memory has run out."""
        engine, node, policy = self.engine, self.node, self.pricing
        allowed = min(policy.most_comparisons(), engine.allowance())
        if priced := engine.pricer.price(node, *policy.next_pricing(), allowed):
            engine.conclude(node, priced)
        elif not (policy.takes_back() or engine.search.stopped()):
            node.is_stuck = engine.pricer.spent < allowed / 2
            node.hints.comparisons = np.inf
            policy.begin()
        return priced

    def _offer_solution(self, priced: PricingRound) -> None:
        """Offer the plan of a whole point. If it is refused, add rows that cut it off.

        Then its trips do not fit in its vehicles, it breaks a side constraint, or it overfills a depot
        by the LP's tolerance.
        """
        (columns, weight), search = self.master.support(), self.engine.search
        plan: Plan = columns[weight > 0.5].tours()
        point, rows = self.values[: self.space.point_size].round(), list[MasterRow]()
        self.pricing.wants_exact = True
        if self.space.based.size:
            try:
                plan, rows = pack_or_cut(
                    self.space, plan, self.values, lambda: not search.stopped()
                )
            except UndecidedError:
                self.node.is_stuck = True
                return
        if self.offer(plan) and not rows:
            if self.space.for_cost and (priced.optimal or self._is_short_by_tolerance(priced)):
                self.engine.give_up(self.node)  # unless that plan has closed it
            return
        rows += [from_cut(cut) for cut in self.engine.separator.enforce(point)]
        if search.problem.restrictions.broken_rows(plan):  # so does any plan with these arcs
            layer = (self.space.typed if self.space.typed.size else self.space.arc).ravel()
            arcs = layer[point[layer] > 0]
            rows.append(row((1, arcs), upper=len(arcs) - 1, removable=True))
        self.master.add_rows(rows)
        self.has_plan = True  # whatever is wrong with it, the LP for the cost must settle it
        self.node.is_stuck = not rows and self.space.for_cost

    def _is_short_by_tolerance(self, priced: PricingRound) -> bool:
        """Say whether weights that count as 0 keep a solved LP just under its plan. Pricing cannot help."""
        value = self.master.value
        is_solved = priced.exact and priced.bound >= value * (1 - tolerances.OPTIMAL_GAP)
        return is_solved and value < self.target()

    def offer(self, plan: Plan) -> bool:
        is_feasible = bool(plan) and self.engine.search.ledger.offer(plan)
        self.has_plan |= is_feasible
        return is_feasible

    def guide_heuristic(self) -> None:
        """Give it the LP's solution, if its depots are whole and it would beat the best plan."""
        space, search, tariff = self.space, self.engine.search, self.engine.search.problem.tariff
        if splits.on_depots(self.node.decisions, self.values, 1):
            return
        (columns, weight), vehicles = self.master.support(), self.values[space.fleet].sum()
        homes, kinds = space.depot_of[columns.source], space.vehicle_of[columns.source]
        depots = np.unique(homes)
        routes = tariff.route_costs(homes, kinds, columns.stations)
        cost = tariff.depot[depots].sum() + weight @ routes
        if space.based.size:
            cost += self.values[space.based] @ tariff.vehicle[space.vehicle_of]
        if cost < search.ledger.cost:
            mixture = Mixture(columns.tours(), weight.tolist(), cost)
            search.board.suggest(depots.tolist(), vehicles, mixture)

    def add_cuts(self, subsets: bool) -> bool:
        """Add the families' cuts, and subset rows and longer memories if `subsets`.

        Returns whether the master has changed. Rows that no longer bind go, once they are many.
        """
        node, master, hints, engine = self.node, self.master, self.node.hints, self.engine
        (support, weight), listed = master.support(), node.proven.pool is not None
        binding, before = master.binding_rows(), hints.memories
        if hints.loose and weight @ ~support.within_limit() > MOST_TOO_LONG:
            hints.loose, hints.comparisons, self.priced = False, np.inf, None
            master.reload(binding, master.columns[master.columns.within_limit()])
            return True
        rows = [] if self.is_pinned else self._family_rows(binding, subsets)
        if subsets and not listed:
            most = engine.settings.master_most_neighbours
            hints.memories = memories.without_cycles(before, support.stations, most)
        if subsets and (listed or len(rows) < 10):
            rows += self._subset_rows(binding)
        grown = bool((hints.memories != before).any())
        if grown or (rows and len(binding) + 30 < len(master.rows.rows)):
            columns = master.best_columns(KEPT_COLUMNS * (1 if listed else 2))
            kept = columns.remembered(hints.memories)
            lost_most = len(kept) < len(columns) / 2
            master.reload(binding + rows, kept + engine.harvested(node) if lost_most else kept)
        else:
            master.add_rows(rows)
        if grown or rows:
            self.priced = None
        return self.priced is None

    def _family_rows(self, binding: list[MasterRow], subsets: bool) -> list[MasterRow]:
        """Make the families' rows.

        A pool takes any rank-1 cut, and labels those with halves, if there is room.
        """
        engine, master, size = self.engine, self.master, self.space.network.size
        listed = self.node.proven.pool_for(self.space) is not None
        known = [row for row in binding if row.subset]
        has_room = subsets and len(known) < engine.settings.master_most_subset_rows
        view = OverRoutes(
            master.routes(), lambda cut: listed or (has_room and cut.denominator == 2)
        )

        def as_row(cut: Cut) -> MasterRow:
            if listed or not isinstance(cut, Rank1):
                return from_cut(cut)
            memory = subset_rows.least_memory(
                cut.stations, routes_of(master.support()[0].stations), size
            )
            return from_subset(subset_rows.SubsetRow(cut.stations, memory))

        cuts = engine.separator.strengthen(self.values[: self.space.point_size], master=view)
        return [*map(as_row, cuts[:CUTS_PER_ROUND])]

    def _subset_rows(self, binding: list[MasterRow]) -> list[MasterRow]:
        """Separate subset rows. In a pool they are free, so there are more, and each remembers everything."""
        (support, weight), listed = self.master.support(), self.node.proven.pool is not None
        known = [row.subset for row in binding if row.subset]
        room = self.engine.settings.master_most_subset_rows - len(known)
        if (most := min(SUBSET_ROWS_PER_ROUND * (3 if listed else 1), room)) <= 0:
            return []
        network, earlier = self.space.network, None if listed else known
        found = subset_rows.separate(network, support.stations, weight, most, earlier)
        return [from_subset(subset) for subset in found]

    def _unpin(self) -> bool:
        """Drop the families' cuts if they hold an LP for the fleet at just its number of routes.

        Such an LP shows no progress, and its duals tell no routes apart. Returns whether it did.
        """
        slack = self.target() - self.master.value
        if self.space.for_cost or self.is_pinned or not 0 < slack < 2 * proofs.CEILING_MARGIN:
            return False
        rows = [
            kept
            for kept in self.master.rows.rows
            if kept.subset or kept.rank1 is not None or not kept.removable
        ]
        self.is_pinned, self.pricing.wants_exact = True, True
        self.master.reload(rows, self.master.columns)
        self.pricing.begin()
        return True

    def restart_from_pool(self, pool: Columns) -> None:
        master, self.priced = self.master, None
        best = np.argsort(master.duals.reduced_costs(pool))[:KEPT_COLUMNS]
        rows = [  # a full memory costs nothing without labels
            from_subset(replace(kept.subset, memory=None)) if kept.subset else kept
            for kept in master.binding_rows()
        ]
        master.reload(rows, pool[best])

    def leave_hints(self) -> None:
        """Keep what is of use to the node's next LP, or to those of its children."""
        hints, master = self.node.hints, self.master
        if master.solve():
            hints.cuts = [kept for kept in master.binding_rows() if kept.removable]
            hints.columns, hints.is_priced = master.best_columns(KEPT_COLUMNS), True
