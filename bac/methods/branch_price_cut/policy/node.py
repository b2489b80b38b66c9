"""What to try at a node: an LP over arcs, reductions, cuts, or a split."""

import math

import numpy as np

from bac.methods.branch_price_cut import branching
from bac.methods.branch_price_cut.branching import depots, loads, strong, totals
from bac.methods.branch_price_cut.branching.split import Split
from bac.methods.branch_price_cut.node import Decisions, Node
from bac.methods.branch_price_cut.policy.pricing import PricingPolicy
from bac.methods.branch_price_cut.policy.settings import Settings
from bac.methods.branch_price_cut.pricing import Priced
from bac.methods.search import Search
from cuts.kit.separator import TailingOff


class NodePolicy:
    def __init__(self, search: Search, settings: Settings, node: Node) -> None:
        self.search, self.settings, self.node = search, settings, node
        self.is_last = search.nodes_left() <= 1  # its bound is the answer, so it is worked in full
        self._tailing = TailingOff(settings.least_gain, patience=2)

    def has_long_routes(self) -> bool:
        return (
            0
            < self.settings.long_route * len(self.search.plan)
            <= len(self.search.instance.stations)
        )

    def split_unsolved(self) -> list[Decisions]:
        """Long routes are dear to price, and an LP spread over depots and fleets converges slowly.

        So the root becomes: several depots; or each single one, with a smaller fleet or not.
        """
        search, whole, fleet = self.search, self.node.decisions, len(self.search.plan)
        space = whole.space
        if self.node.depth or not search.plan or len(space.opened) == 1:
            return []
        second = (
            space.least_driving
            + np.sort(space.depot_cost)[:2].sum()
            + space.vehicle_cost.min() * whole.routes.start
        )
        if (
            not (self.has_long_routes() and space.network.limits_routes)
            and second < search.cost * space.scale
        ):
            return []
        if len({tour.depot for tour in search.plan}) > 1 or search.nodes_left() <= 2 * len(
            search.instance.depots
        ):
            return []
        fleets = [
            whole.with_total("routes", *sizes)
            for sizes in ((1, fleet - 2), (fleet - 1, fleet - 1), (fleet, math.inf))
        ]
        singles = [single for part in fleets for single in depots.one_each(part)]
        return [whole.with_total("depots", 2, math.inf), *singles]

    def starts_from_arcs(self) -> bool:
        """A node of one depot, before any pricing."""
        node = self.node
        depots = set(node.decisions.space.depot_of[list(node.proven.arcs)])
        return len(depots) == 1 and not (node.hints.estimate or node.hints.saw_arcs)

    def split_on_arcs(self, values: np.ndarray) -> list[Decisions]:
        """Pricing converges sooner with the fleet fixed. Else it goes back to wait, by its new bound."""
        decisions, most = self.node.decisions, self.node.proven.most_routes
        if self.search.nodes_left() <= 3 or not self.node.depth:
            return []
        routes = math.ceil(values[decisions.space.route].sum() - 1e-6)
        if decisions.routes.start < most and decisions.space.vehicle_cost.min() > 0:
            last = min(max(routes, decisions.routes.start + 1), most) - 1
            return [decisions.with_total("routes", *side) for side in ((0, last), (last + 1, most))]
        self.node.hints.saw_arcs = True
        return [decisions]

    def should_wait(self, pricing: PricingPolicy, splits: list[Split], lowest: float) -> bool:
        """Cuts are dear on long routes, and other designs may hold the bound back or give a plan."""
        proven, gap = self.node.proven, pricing.cutoff() - self.node.proven.bound
        ahead = proven.bound - lowest > self.settings.waiting * gap and not branching.on_design(
            splits
        )
        return (
            ahead
            and pricing.is_dear()
            and proven.pool is None
            and not (self.node.hints.waited or self.is_last)
        )

    def reduction(
        self, priced: Priced, splits: list[Split], cutoff: float
    ) -> tuple[float, int] | None:
        """The most work and routes for fixing arcs and enumerating, if the gap has shrunk enough."""
        hints, gap = self.node.hints, cutoff - priced.bound
        if branching.on_design(splits) and cutoff - self.node.proven.bound >= 0.01 * cutoff:
            return None
        shrunk = (
            self.node.proven.pool is not None or gap <= self.settings.refix * hints.gap_when_reduced
        )
        if not (priced.exact and shrunk and self.settings.fix_arcs):
            return None
        space = self.node.decisions.space
        wide = gap * len(space.network.stations) > self.settings.widest_fixing * space.least_driving
        if (
            wide
            and self.node.proven.pool is None
            and hints.work > 3 * self.settings.cheap_pricing * len(self.node.proven.arcs)
        ):
            return None
        hints.gap_when_reduced = gap
        return min(
            8 * hints.work, hints.work + 1e8
        ) + self.settings.listing_work, self.settings.pool_size

    def search_work(self) -> float:
        """For a search of the pool. It pays where few routes make a plan."""
        proven, settings = self.node.proven, self.settings
        if proven.pool is None or proven.most_routes > settings.searched_routes or self.is_last:
            return 0
        return settings.search_work

    def split_before_cuts(
        self, splits: list[Split], values: np.ndarray, gap: float
    ) -> Split | None:
        """Cuts would only make other depots worth opening a little, or other bikes worth loading."""
        node = self.node
        if branching.on_design(splits) or self.is_last:
            return None
        several = len(set(node.decisions.space.depot_of[list(node.proven.arcs)])) > 1
        loose = totals.loose(node.decisions, values) or depots.whole(node.decisions, values)
        if loose and several and node.proven.pool is None:
            return loose
        return loads.find(node.decisions, values, self.settings.load_share * gap)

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
        return strong.strongest(pricing.master, splits, pricing.cutoff())
