"""Once an LP is solved: whether to fix arcs, to search a pool, and to add cuts."""

from bac.master.policy.pricing import PricingPolicy
from bac.master.pricing import PricingRound
from cuts.kit.separator import TailingOff

Effort = tuple[float, int]  # the most comparisons of labels, and the most routes to list

NEAR_CUTOFF = 0.99
"""Share of the cutoff from which a bound is worth fixing arcs by, though the design is fractional."""


class TighteningPolicy:
    def __init__(self, pricing: PricingPolicy) -> None:
        self.pricing, self.node, self.settings = pricing, pricing.node, pricing.settings
        self.is_last = False  # no more is to be done at this node
        self._tailing = TailingOff(self.settings.least_gain, patience=2)

    def reduction(self, priced: PricingRound) -> Effort | None:
        """For fixing arcs and enumerating, if the gap is narrow and has shrunk since the last time."""
        proven, hints, settings = self.node.proven, self.node.hints, self.settings
        cutoff = self.pricing.cutoff()
        gap = cutoff - priced.bound
        if not (priced.exact and settings.fix_arcs):
            return None
        if self.pricing.splits_design() and proven.bound <= NEAR_CUTOFF * cutoff:
            return None
        wide = gap > settings.widest_fixing * self._arc_value() and self.pricing.is_slow()
        if (wide or gap > settings.refix * hints.gap_when_reduced) and proven.pool is None:
            return None
        hints.gap_when_reduced = gap
        most = min(8 * hints.comparisons, hints.comparisons + 1e8) + settings.listing_work
        return most, settings.pool_size

    def search_work(self) -> float:
        """For a search of the pool. It pays where few routes make a plan."""
        proven, settings = self.node.proven, self.settings
        pays = proven.pool is not None and proven.most_routes <= settings.searched_routes
        return settings.search_work * (pays and not self.is_last)

    def cuts_to_try(self, priced: PricingRound) -> tuple[bool, bool]:
        """Whether to separate the families, and whether subset rows and longer memories too."""
        node, pricing, on_design = self.node, self.pricing, self.pricing.splits_design()
        if on_design and (node.depth or not priced.exact):
            return False, False
        if self._tailing.stalled(pricing.master.value, pricing.cutoff()):
            return False, False
        affordable = node.hints.comparisons < self.settings.slow_pricing and not pricing.overreached
        return True, not on_design and (affordable or node.proven.pool is not None)

    def prices_again(self) -> bool:
        """Cuts count for the bound, and pass to other nodes, only once exact pricing has met them."""
        pricing = self.pricing
        pricing.wants_exact = pricing.has_untried() and not pricing.splits_design()
        return pricing.wants_exact

    def _arc_value(self) -> float:
        """What a short arc adds to the objective."""
        space = self.pricing.master.space
        return space.least_driving / len(space.network.stations)
