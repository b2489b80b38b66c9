"""Several days: the tree over designs, whose bounds and plans come from one-day solves on all threads.

A *design* is the vehicles of each type based at each depot. Its *fixed cost* is that of those
vehicles and depots. A day's *running cost* is its distance and handling.
`evidence.py` derives the bounds, and `oracle.py` records them. `policy.py` only chooses what to try.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from bac.days.evidence import Bound, Needs
from bac.days.oracle import OneDaySolve, Oracle
from bac.days.policy import DayPolicy, find_first_plan
from bac.search.budget import STALLED, Stop
from bac.search.designs import Designs
from bac.search.scheduler import Scheduler
from bac.search.search import Search
from bac.search.tree import FLOOR, Outcome, Tree

LOOK_AHEAD = 20
"""So many nodes may wait for their solves, while others are worked on."""
DAYS, SPLIT = "days", "split"


@dataclass(eq=False)
class DayNode:
    designs: Designs
    bound: float
    step: str | None = DAYS
    work: float = 0.0
    own_work: float = 0.0
    rank: int = 0
    is_followed: bool = False  # a design that would win is followed up at once, for its plan

    def rest(self) -> None:
        """Free nothing, since it keeps nothing."""


class DayTree(Tree[DayNode]):
    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.policy = oracle, DayPolicy(oracle)
        whole, ledger = oracle.needs.everything, oracle.search.ledger
        roots = [
            DayNode(whole.within(designs), bound, own_work=work)
            for designs, bound, work in ledger.resumed
        ]
        super().__init__(oracle.search, None, roots or [DayNode(whole, ledger.bound)])

    def run(self) -> None:
        search, oracle = self.search, self.oracle
        Scheduler(search).run([], until=self.is_done, more=self._solves)
        if search.is_open():
            reason, words = oracle.gave_up
            search.journal.stop = Stop(
                reason, f"a one-day solve could not reach its proof: {words}"
            )
        if search.ledger.bound == float("inf"):
            day = search.instance.days[oracle.hardest_first()[0]].id
            search.journal.stats.setdefault(
                "reason", f"no one fleet serves day {day!r} and the other days too"
            )

    def choose(self, nodes: Sequence[DayNode]) -> DayNode:
        """Choose the lowest bound, and of equal ones the latest, so that depots settle a set at a time."""
        for node in reversed(nodes):
            node.is_followed = node.is_followed and self.policy.would_win(node.designs)
            if node.is_followed:
                return node
        return min(reversed(nodes), key=lambda node: node.bound)

    def _solves(self, idle: int) -> list[OneDaySolve]:
        """Find solves for so many threads. Nodes that need none are split on the way."""
        solves, held = list[OneDaySolve](), list[DayNode]()
        while (
            len(solves) < idle
            and len(held) < LOOK_AHEAD
            and not self.search.stopped()
            and self.has_node()
        ):
            node = self.take()
            before, bound = node.bound, self._refresh(node)
            if node.bound > before and not node.is_followed:
                self.put_back(node)
            elif outcome := self._climb(node, bound, solves, idle):
                self.put_back(node, outcome)
            else:
                held.append(node)
        for node in reversed(held):
            self.put_back(node)
        return solves

    def _climb(
        self, node: DayNode, bound: Bound, solves: list[OneDaySolve], idle: int
    ) -> Outcome[DayNode] | None:
        """Close it, or split it. None if it needs solves first, which are added while threads are idle."""
        oracle, policy, designs = self.oracle, self.policy, node.designs
        is_leaf = not (len(designs.free) or (designs.fewest < designs.most).any())
        if is_leaf:
            oracle.plans.offer(policy.day_plans(designs), designs.low)
        if node.bound >= self.search.ledger.cutoff():
            return Outcome(FLOOR, [], has_gained=True, is_counted=True)
        if not (requests := policy.requests(designs, bound)):
            return Outcome(SPLIT, self._children(node), is_counted=True)
        for request in requests:
            if len(solves) < idle and not oracle.running[request.question.key]:
                solves.append(OneDaySolve(oracle, request, node))
        if any(oracle.timed_out[request.question.key] for request in requests):
            node.is_followed = False
        elif is_leaf and policy.would_win(designs):
            node.is_followed |= not any(other.is_followed for other in self.nodes())
        return None

    def _children(self, node: DayNode) -> list[DayNode]:
        if (parts := self.policy.split(node.designs)) is None:  # no more can be shown about it
            node.step = None
            return [node]
        parts = [part for part in parts if not self.oracle.needs.rules_out(part)]
        children = [DayNode(part, node.bound, is_followed=node.is_followed) for part in parts]
        for child in children:
            self._refresh(child)
        return sorted(children, key=lambda child: -child.bound)

    def _refresh(self, node: DayNode) -> Bound:
        """Drop the designs that cannot beat the cutoff, and raise its bound."""
        needs = self.oracle.needs
        evidence = self.oracle.evidence
        cutoff = self.search.ledger.cutoff()
        bound = evidence.bound(node.designs)
        if bound.total < cutoff < float("inf"):
            spare = cutoff - needs.weight @ bound.running
            node.designs = node.designs.affordable(needs.tariff, spare)
            bound = evidence.bound(node.designs)
        node.bound = max(node.bound, bound.total)
        return bound._replace(total=node.bound)


def solve(search: Search, method: str) -> None:
    needs = Needs(search)
    if needs.obstacle:
        search.journal.stats["reason"] = needs.obstacle
        search.ledger.prove(float("inf"))
        return
    oracle = Oracle(search, needs, method)
    search.ledger.prove(oracle.evidence.bound(needs.everything).total)
    find_first_plan(oracle)
    if method != "heuristic":
        DayTree(oracle).run()
    elif not search.stopped():
        search.journal.stop = STALLED
