"""What to try at a node: an LP over arcs, reductions, cuts, or a split."""

import math
from functools import cached_property

import numpy as np

from bac.methods.branch_price_cut import branching
from bac.methods.branch_price_cut.branching import depots, loads, strong, totals
from bac.methods.branch_price_cut.branching.split import Split
from bac.methods.branch_price_cut.node import Node
from bac.methods.branch_price_cut.policy.pricing import PricingPolicy
from bac.methods.branch_price_cut.policy.settings import Settings
from bac.methods.branch_price_cut.pricing import Priced
from bac.methods.search import Search
from cuts.kit.separator import TailingOff

Effort = tuple[float, int]  # the most work, and the most routes to list


class NodePolicy:
    def __init__(self, search: Search, settings: Settings, node: Node) -> None:
        self.search, self.settings, self.node = search, settings, node
        self.is_last = search.nodes_left() <= 1  # its bound is the answer, so it is worked in full
        self._tailing = TailingOff(settings.least_gain, patience=2)

    def has_long_routes(self) -> bool:
        stations, fleet = len(self.search.instance.stations), len(self.search.plan)
        return 0 < self.settings.long_route * fleet <= stations

    def ignores_limit(self) -> bool:
        """If broken bikes end routes before the limit does, they give better completion bounds."""
        network, plan = self.node.decisions.space.network, self.search.plan
        longest = max(
            (sum(network.length[arc] for arc in tour.arcs) for tour in plan), default=np.inf
        )
        slack = longest < self.settings.loose_limit * network.max_length < np.inf
        return bool(slack and network.broken[network.is_station].all())

    def split_unsolved(self) -> Split | None:
        """An LP spread over depots and fleets converges slowly, on long routes or if many tie."""
        return self._by_depot() or self._by_set

    @cached_property
    def _by_set(self) -> Split | None:
        """If the fewest depots can be chosen in few ways. An LP over arcs soon rules out most."""
        node, settings, space = self.node, self.settings, self.node.decisions.space
        if node.hints.duals or self._has_fixed_depots() or not self.search.plan:
            return None
        if len(space.network.stations) < settings.listed_stations or not space.depot_cost.all():
            return None
        most = settings.most_sets_by_arcs if self._suits_arcs() else settings.most_sets
        sets = depots.smallest_sets(node.decisions)
        if sets is None or len(sets) > most or self.search.nodes_left() <= 2 * len(sets) + 1:
            return None
        return depots.EachSet(space.opened, 0)

    def _has_fixed_depots(self) -> bool:
        return len(self.node.depots) == 1 or self.node.decisions.opened.issuperset(self.node.depots)

    def _suits_arcs(self) -> bool:
        return self.node.decisions.space.network.max_length == np.inf or self.has_long_routes()

    def _by_depot(self) -> Split | None:
        """If the incumbent has one depot, the root is split by depot and fleet size at once."""
        search, whole, space = self.search, self.node.decisions, self.node.decisions.space
        if self.node.depth or len({tour.depot for tour in search.plan}) != 1:
            return None
        if len(space.opened) == 1 or search.nodes_left() <= 2 * len(space.opened):
            return None
        second = np.sort(space.depot_cost)[:2].sum() + space.vehicle_cost.min() * whole.routes.start
        second_may_pay = second + space.least_driving < search.cost * space.scale
        if second_may_pay and not (self.has_long_routes() and space.network.limits_routes):
            return None
        return depots.EachDepot(space.route, len(search.plan))

    def starts_from_arcs(self) -> bool:
        """A node of fixed depots, before any pricing."""
        node = self.node
        suits = len(node.depots) == 1 or (self._has_fixed_depots() and self._suits_arcs())
        return (
            self.settings.arc_rounds > 0 and suits and not (node.hints.duals or node.hints.saw_arcs)
        )

    def split_on_arcs(self, values: np.ndarray) -> Split | None:
        """Pricing converges sooner with the fleet fixed. Once it is, the node queues by its bound."""
        space, most = self.node.decisions.space, self.node.proven.most_routes
        if self.search.nodes_left() <= 3 or not self.node.depth:
            return None
        fewest, used = self.node.decisions.routes.start, math.ceil(values[space.route].sum() - 1e-6)
        self.node.hints.saw_arcs = fewest == most or space.vehicle_cost.min() == 0
        last = most if self.node.hints.saw_arcs else min(max(used, fewest + 1), most) - 1
        return totals.Routes(space.route, last)

    def should_wait(self, pricing: PricingPolicy, splits: list[Split], lowest: float) -> bool:
        """Cuts are dear on long routes, and other designs may hold the bound back or give a plan."""
        proven = self.node.proven
        if self.node.hints.waited or self.is_last or branching.on_design(splits):
            return False
        ahead = proven.bound - lowest > self.settings.waiting * (pricing.cutoff() - proven.bound)
        return ahead and pricing.is_dear() and proven.pool is None

    def reduction(
        self, pricing: PricingPolicy, priced: Priced, splits: list[Split]
    ) -> Effort | None:
        """For fixing arcs and enumerating, if the gap is narrow and has shrunk since the last time."""
        proven, hints, settings = self.node.proven, self.node.hints, self.settings
        space, cutoff = pricing.master.space, pricing.cutoff()
        gap = cutoff - priced.bound
        if not (priced.exact and settings.fix_arcs):
            return None
        if branching.on_design(splits) and proven.bound <= 0.99 * cutoff:
            return None
        wide = gap * len(space.network.stations) > settings.widest_fixing * space.least_driving
        futile = gap > settings.refix * hints.gap_when_reduced or (wide and pricing.is_dear())
        if futile and proven.pool is None:
            return None
        hints.gap_when_reduced = gap
        return min(8 * hints.work, hints.work + 1e8) + settings.listing_work, settings.pool_size

    def search_work(self) -> float:
        """For a search of the pool. It pays where few routes make a plan."""
        proven, settings = self.node.proven, self.settings
        if proven.pool is None or proven.most_routes > settings.searched_routes or self.is_last:
            return 0
        return settings.search_work

    def split_before_cuts(
        self, pricing: PricingPolicy, splits: list[Split], values: np.ndarray
    ) -> Split | None:
        """Cuts would only make other depots worth opening a little, or other bikes worth loading."""
        node, gap = self.node, pricing.cutoff() - pricing.master.value
        if branching.on_design(splits) or self.is_last:
            return None
        loose = totals.loose(node.decisions, values) or depots.whole(node.decisions, values)
        if loose and len(node.depots) > 1 and node.proven.pool is None:
            return loose
        if split := loads.find(node.decisions, values, self.settings.load_share * gap):
            return split
        if node.proven.pool is not None or not pricing.is_dear() or gap < 0:
            return None
        return loads.at_whole(node.decisions, values, self.settings.bike_share * gap)

    def cuts_to_try(
        self, pricing: PricingPolicy, priced: Priced, splits: list[Split]
    ) -> tuple[bool, bool]:
        """Whether to separate the families, and whether subset rows and longer memories too."""
        on_design = branching.on_design(splits)
        if on_design and (self.node.depth or not priced.exact):
            return False, False
        if self._tailing.stalled(pricing.master.value, pricing.cutoff()):
            return False, False
        affordable = self.node.hints.work < self.settings.dear_pricing and not pricing.overreached
        return True, not on_design and (affordable or self.node.proven.pool is not None)

    def prices_again(self, pricing: PricingPolicy, splits: list[Split]) -> bool:
        """Children inherit only the cuts that exact pricing has met."""
        if self.is_last and not pricing.wants_optimum:
            pricing.wants_optimum = True
            return True
        pricing.wants_exact = pricing.has_untried() and not branching.on_design(splits)
        return pricing.wants_exact

    def choose(self, pricing: PricingPolicy, splits: list[Split]) -> Split:
        return strong.strongest(
            pricing.master, splits, pricing.cutoff(), self.settings.probe_iterations
        )
