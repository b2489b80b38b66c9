"""Branch and bound over sets of designs: lowest bound first, with a one-day solve on each thread."""

import heapq
import itertools
import math
from dataclasses import dataclass

from bac.methods.days.evidence import Bound
from bac.methods.days.oracle import OneDaySolve, Oracle
from bac.methods.days.policy import DayPolicy
from bac.search.designs import Designs
from bac.search.scheduler import Scheduler
from bac.search.stops import Stop

LOOK_AHEAD = 20  # nodes that may wait for answers while others are worked on


@dataclass(eq=False)
class DesignNode:
    designs: Designs
    bound: float
    ended: bool = False


class DesignTree:
    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.search, self.policy = oracle, oracle.search, DayPolicy(oracle)
        self._open: list[tuple[float, int, DesignNode]] = []
        self._unclosed = math.inf  # the lowest bound of the nodes about which no more can be shown
        # A design that would win is followed up at once, for its plan.
        self._plunge: list[DesignNode] = []
        self._order = itertools.count()
        self._idle, self._started = 0, list[OneDaySolve]()  # threads and solves, in this turn

    def run(self) -> None:
        search, oracle = self.search, self.oracle
        self._push(DesignNode(oracle.needs.everything, search.ledger.bound))
        Scheduler(search).run([], until=lambda: not self._report(), more=self._supply)
        if not self._open and search.is_open():
            reason, words = oracle.gave_up
            search.journal.stop = Stop(
                reason, f"a one-day solve could not reach its proof: {words}"
            )
        if search.ledger.bound == math.inf:
            day = search.instance.days[oracle.hardest_first()[0]].id
            search.journal.stats.setdefault(
                "reason", f"no one fleet serves day {day!r} and the other days too"
            )

    def _supply(self, idle: int) -> list[OneDaySolve]:
        """Solves for these threads. Nodes that need none are split on the way."""
        self._idle, self._started = idle, []
        while (
            self._report() and not self.search.stopped() and self._has_thread() and self._advance()
        ):
            pass
        return self._started

    def _has_thread(self) -> bool:
        return len(self._started) < self._idle

    def _advance(self) -> bool:
        """Work on the lowest nodes. Returns whether one has changed, and does not just wait."""
        waiting, changed = list[DesignNode](), False
        self._plunge = [
            node for node in self._plunge if not node.ended and self.policy.would_win(node.designs)
        ]
        if self._plunge and not self._work(self._plunge[-1]):
            return True
        while self._open and self._has_thread() and len(waiting) < LOOK_AHEAD and not changed:
            key, _, node = heapq.heappop(self._open)
            if not node.ended:
                waiting.append(node)
                changed = self._refresh(node).total > key or not self._work(node)
        for node in waiting:
            self._push(node)
        return changed

    def _work(self, node: DesignNode) -> bool:
        """Start its one-day solves, or else split it. Returns whether it waits for answers."""
        oracle, policy, bound = self.oracle, self.policy, self._refresh(node)
        designs = node.designs
        if is_leaf := not (
            node.ended or len(designs.free) or (designs.fewest < designs.most).any()
        ):
            oracle.plans.offer(policy.day_plans(designs))
        if node.bound >= self.search.ledger.cutoff():
            self._end(node, [])
            return False
        requests = policy.requests(designs, bound)
        for request in requests:
            if self._has_thread() and not oracle.running[request.question.key]:
                self._started.append(OneDaySolve(oracle, request))
        stuck = any(oracle.timed_out[request.question.key] for request in requests)
        if stuck:
            self._plunge = [other for other in self._plunge if other is not node]
        elif is_leaf and not self._plunge and policy.would_win(designs):
            self._plunge.append(node)
        if not requests:
            self._end(node, policy.split(designs))
        return bool(requests)

    def _refresh(self, node: DesignNode) -> Bound:
        """Designs that cannot beat the cutoff are dropped from it, and its bound rises."""
        needs = self.oracle.needs
        evidence = self.oracle.evidence
        cutoff = self.search.ledger.cutoff()
        bound = evidence.bound(node.designs)
        if bound.total < cutoff < math.inf:
            node.designs = node.designs.affordable(
                needs.tariff, cutoff - needs.weight @ bound.running
            )
            bound = evidence.bound(node.designs)
        node.bound = max(node.bound, bound.total)
        return bound._replace(total=node.bound)

    def _end(self, node: DesignNode, parts: list[Designs] | None) -> None:
        node.ended, search = True, self.search
        if parts is None:
            self._unclosed = min(self._unclosed, node.bound)
        children = [
            DesignNode(part, node.bound)
            for part in parts or ()
            if not self.oracle.needs.rules_out(part)
        ]
        for child in children:
            self._refresh(child)
            self._push(child)
        if node in self._plunge:
            self._plunge += sorted(children, key=lambda child: -child.bound)
        search.budget.nodes += 1
        search.root_solved()
        search.log_node(search.budget.nodes, len(self._open))

    def _push(self, node: DesignNode) -> None:
        """Of equal bounds the latest goes first, so that depots are settled a set at a time."""
        if not node.ended:
            heapq.heappush(self._open, (node.bound, -next(self._order), node))

    def _report(self) -> bool:
        """Returns whether any node is open."""
        while self._open and self._open[0][-1].ended:
            heapq.heappop(self._open)
        self.search.ledger.prove(min(self._unclosed, self._open[0][0] if self._open else math.inf))
        return bool(self._open)
