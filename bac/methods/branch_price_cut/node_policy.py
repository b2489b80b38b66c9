"""What to try at a node of the tree: an LP over arcs, a wait, or a split."""

import math
from functools import cached_property

import numpy as np

from bac import tolerances
from bac.master.engine import Engine
from bac.master.node import Node
from bac.master.policy.pricing import PricingPolicy
from bac.master.policy.tightening import TighteningPolicy
from bac.methods.branch_price_cut.branching import depots, fleet, strong, totals
from bac.methods.branch_price_cut.branching.split import Division, Split
from bac.methods.branch_price_cut.settings import Settings
from bac.problem.plan import shifts

MOST_MIXES = 1000


class NodePolicy:
    def __init__(self, engine: Engine, node: Node) -> None:
        self.engine, self.search, self.space, self.node = engine, engine.search, engine.space, node
        self.settings = self.search.options.tuning(Settings)
        # The last node's bound is the answer, so it is worked in full.
        self.is_last = self.search.budget.nodes_left() <= 1

    def split_unsolved(self) -> Division | None:
        """An LP spread over depots and fleets converges slowly, on long routes or if many tie."""
        return self._by_depot() or self._by_set

    @cached_property
    def _by_set(self) -> Division | None:
        """If the fewest depots can be chosen in few ways. An LP over arcs soon rules out most."""
        node, settings, space = self.node, self.settings, self.space
        if node.hints.is_priced or self._has_fixed_depots() or not self.search.ledger.plan:
            return None
        if len(space.network.stations) < settings.listed_stations or not space.tariff.depot.all():
            return None
        most = settings.most_sets_by_arcs if self._suits_arcs() else settings.most_sets
        sets = depots.smallest_sets(node.decisions)
        if sets is None or len(sets) > most or self.search.budget.nodes_left() <= 2 * len(sets) + 1:
            return None
        return depots.EachSet()

    def _by_depot(self) -> Division | None:
        """If the incumbent has one depot, the root is split by depot and fleet size at once."""
        ledger, space, designs = self.search.ledger, self.space, self.node.designs
        if self.node.depth or len({tour.depot for tour in ledger.plan}) != 1:
            return None
        if len(space.opened) == 1 or self.search.budget.nodes_left() <= 2 * len(space.opened):
            return None
        several = designs.narrowed(depots=range(2, designs.depots.stop))
        second_may_pay = several.floor(self.search.problem.tariff) < ledger.cost
        if second_may_pay and not (self._has_long_routes() and space.network.limits_routes):
            return None
        return depots.EachDepot(None if self._is_mixed() else len(shifts(ledger.plan)))

    def _is_mixed(self) -> bool:
        """Then the number of vehicles says little of the cost."""
        return bool((self.node.designs.most > 0).sum() > 1)

    def split_on_mix(self) -> Division | None:
        """If plans differ less in their running cost than by a vehicle, a bound rules out most mixes."""
        designs, tariff = self.node.designs, self.space.tariff
        if not (self._is_mixed() and self._has_fixed_depots()):
            return None
        sources = designs.high > 0
        spread = tariff.most_running(sources, designs.most, self.node.most_vehicles)
        spread -= tariff.least_running(sources, 1)
        pays = spread < self.settings.mix_spread * tariff.vehicle[designs.most > 0].min()
        mixes = designs.mixes(MOST_MIXES) if pays else None
        if mixes is None or not 1 < len(mixes) < self.search.budget.nodes_left():
            return None
        return fleet.EachMix(mixes)

    def _has_fixed_depots(self) -> bool:
        depots = list(self.node.depots)
        return len(depots) == 1 or bool(self.node.designs.opened[depots].all())

    def _has_long_routes(self) -> bool:
        return self.engine.has_long_routes(len(self.search.ledger.plan))

    def _suits_arcs(self) -> bool:
        return self.space.network.max_length == np.inf or self._has_long_routes()

    def starts_from_arcs(self) -> bool:
        """Before any pricing: a node of one depot, or one whose pricing would be slow."""
        node, hints = self.node, self.node.hints
        suits = len(node.depots) == 1 or (
            self._suits_arcs() and (node.depth > 0 or self._has_fixed_depots())
        )
        return self.settings.arc_rounds > 0 and suits and not (hints.is_priced or hints.saw_arcs)

    def split_on_arcs(self, values: np.ndarray) -> Division | None:
        """Pricing converges sooner with the fleet fixed. Once it is, the node queues by its bound."""
        space, node, most = self.space, self.node, self.node.most_vehicles
        if self.search.budget.nodes_left() <= 3 or not node.depth:
            return None
        if self._is_mixed() and self._has_fixed_depots():
            return None
        fewest = node.designs.vehicles.start
        if fewest == most and (split := self._on_many_depots(values)):
            return split
        used = math.ceil(values[space.fleet].sum() - tolerances.INTEGRALITY)
        node.hints.saw_arcs = fewest == most or space.tariff.vehicle[space.vehicle_of].min() == 0
        last = most if node.hints.saw_arcs else min(max(used, fewest + 1), most) - 1
        return totals.AtMostVehicles(last)

    def _on_many_depots(self, values: np.ndarray) -> Split | None:
        """Long routes are too slow to price from them all, so the LP over arcs narrows them down."""
        decisions = self.node.decisions
        if len(self.node.depots) <= self.settings.priced_depots or not self._has_long_routes():
            return None
        return next(iter(depots.find(decisions, values, 1)), depots.whole(decisions, values))

    def should_wait(self, pricing: PricingPolicy, lowest: float) -> bool:
        """Cuts are slow on long routes, and other designs may hold the bound back or give a plan."""
        proven = self.node.proven
        if self.node.hints.waited or self.is_last or pricing.splits_design():
            return False
        ahead = proven.bound - lowest > self.settings.waiting * (pricing.cutoff() - proven.bound)
        return ahead and pricing.is_slow() and proven.pool is None

    def split_before_cuts(self, pricing: PricingPolicy, values: np.ndarray) -> Split | None:
        """Cuts would only make other depots worth opening a little. On long routes types go first."""
        node = self.node
        if pricing.splits_design() or self.is_last or node.proven.pool is not None:
            return None
        by_type = fleet.find(node.decisions, values, 1) if self._is_mixed() else []
        if by_type and self._has_long_routes() and self.space.tariff.vehicle.all():
            return by_type[0]
        loose = totals.loose(node.decisions, values) or depots.whole(node.decisions, values)
        return loose if len(node.depots) > 1 else None

    def prices_again(self, tightening: TighteningPolicy) -> bool:
        """The last node's LP is solved in full."""
        if self.is_last and not tightening.pricing.wants_optimum:
            tightening.pricing.wants_optimum = True
            return True
        return tightening.prices_again()

    def choose(self, pricing: PricingPolicy, splits: list[Split]) -> Split:
        return strong.strongest(
            pricing.master, splits, pricing.cutoff(), self.settings.probe_iterations
        )
