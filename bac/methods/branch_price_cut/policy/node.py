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
        if self.node.depth or not self.has_long_routes() or not whole.space.network.limits_routes:
            return []
        if len({tour.depot for tour in search.plan}) > 1 or search.nodes_left() <= 2 * len(
            search.instance.depots
        ):
            return []
        fleets = [
            whole.with_total("routes", *sizes) for sizes in ((1, fleet - 1), (fleet, math.inf))
        ]
        singles = [single for part in fleets for single in depots.one_each(part)]
        return [whole.with_total("depots", 2, math.inf), *singles]

    def starts_from_arcs(self) -> bool:
        """A first node whose routes would be longer than the incumbent's, or unlimited."""
        hints, limited = self.node.hints, self.node.decisions.space.network.limits_routes
        fewer = self.node.proven.most_routes < len(self.search.plan)
        return not hints.duals and (not limited or (fewer and hints.work == math.inf))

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
        hints.gap_when_reduced = gap
        return min(8 * hints.work, hints.work + 1e8) + 5e6, self.settings.pool_size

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
