"""Branch on what a user's rules propose. Whole coefficients make each sum whole in every plan."""

import numpy as np

from bac.master.node import Node
from bac.methods.branch_price_cut.branching.edges import OnArcs
from bac.methods.branch_price_cut.branching.split import Split
from bac.methods.branch_price_cut.settings import Settings
from bac.search.search import Search
from cuts import Network, Point
from cuts.kit.branching import Proposer


class Plugins:
    def __init__(self, search: Search, network: Network, settings: Settings) -> None:
        self._search, self._network, self._settings = search, network, settings
        self._lock = search.problem.plugin_lock
        with self._lock:
            self._proposers = [Proposer(rule) for rule in search.options.rules]

    def splits(self, node: Node, values: np.ndarray) -> list[Split]:
        point = Point.padded(self._network, values[: node.decisions.space.point_size])
        with self._lock:
            for proposer in self._proposers * (node.depth < self._settings.plugin_depth):
                if sums := proposer.fractional(point)[: self._settings.probes]:
                    counts = self._search.journal.stats.setdefault("branchings", {})
                    counts[proposer.name] = counts.get(proposer.name, 0) + 1
                    return [OnArcs(s.index, point.value(s), s.coefficient) for s in sums]
        return []
