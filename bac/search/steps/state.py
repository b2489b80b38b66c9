"""A node as the ladder has it, and what one worker takes to each of its steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from random import Random

import numpy as np

from bac.master.arc_bound import ArcBound
from bac.master.columns import ROUTE, Columns
from bac.master.engine import Engine, Formulation
from bac.master.node import Node
from bac.master.relaxation import Relaxation
from bac.master.splits import smallest_sets
from bac.pricing.subproblem import LAST_STAGE
from bac.problem.plan import shifts
from bac.problem.presolve import Presolved
from bac.problem.tariff import Scale, Tariff
from bac.search.designs import Designs
from bac.search.host import Host
from bac.search.search import Search
from cuts.kit.separator import Proposer, Separator, TailingOff

BUDGET = 0.5
"""The work after which a step that solves an LP lets other nodes have a turn."""
MOST_SETS = 5000
LEAST_GAIN = 0.04
"""Tightening stops once two rounds close less than this share of the gap."""


@dataclass(eq=False)
class Progress:
    """How far one LP of a node has come."""

    is_cut: bool = False  # the families' cuts no longer gain much
    is_tight: bool = False  # and nor do subset rows
    listed: object = None  # the round of pricing at which its pool was last searched
    needs_pool: bool = False  # a list of part of the gap has been tried
    longest: float = 0.0  # of its lists so far
    routes: Columns | None = None  # the first list that was too long to search
    cutting: TailingOff = field(default_factory=lambda: TailingOff(0.2, patience=1))
    tightening: TailingOff = field(default_factory=lambda: TailingOff(LEAST_GAIN, patience=2))


@dataclass(eq=False)
class State:
    node: Node
    designs: Designs  # those of the node that are left
    bound: float = 0.0
    step: str | None = None
    work: float = 0.0
    own_work: float = 0.0
    rank: int = 0
    lp: Relaxation | None = None
    progress: Progress = field(default_factory=Progress)
    saw_arcs: bool = False
    screens_below: float = np.inf  # a screen for this many vehicles has left it open
    for_cost: bool = False  # a count of its routes can settle nothing
    dives: int = 0
    dive_credit: float = -1.0  # the work that dives are owed

    @cached_property
    def sets(self) -> np.ndarray | None:
        return smallest_sets(self.node.decisions)

    def rest(self) -> None:
        if self.lp:
            self.lp.leave_hints()
        self.lp = None


class Formulations:
    """The workers of one tree share these."""

    def __init__(
        self,
        search: Search,
        scale: Scale,
        for_cost: Callable[[Presolved, Tariff], Formulation] = Formulation.of,
    ) -> None:
        self.scale = scale
        presolved, tariff = search.presolved, scale.tariff(search.presolved.network)
        self.cost = for_cost(presolved, tariff)
        self.fleet = Formulation.of(
            presolved, tariff.counting_vehicles(presolved.network, ROUTE), False
        )


class Tools:
    def __init__(self, search: Search, formulations: Formulations, number: int) -> None:
        self.search, self.settings, self.formulations = search, search.options.tuning, formulations
        self.splits_arcs = True  # else a node of one design waits at the top of the ladder
        self.random = Random(search.options.seed + (number << 32))
        self.comparisons = np.inf  # for each source, in the last exact pricing of a screen
        self.work = [0.0] * LAST_STAGE + [np.inf]  # of each stage's last pricing in a screen
        self.guided_screens = 0  # so many more use completion bounds

    @cached_property
    def host(self) -> Host:
        return Host(self.search, self.formulations.scale)

    @cached_property
    def separator(self) -> Separator:
        return self.host.separator(self.search.options.chosen_cuts(pricing=True))

    @cached_property
    def cost(self) -> Engine:
        return Engine(self.host, self.formulations.cost, self.separator)

    @cached_property
    def fleet(self) -> Engine:
        return Engine(self.host, self.formulations.fleet, self.separator)

    @cached_property
    def arc_bound(self) -> ArcBound:
        return ArcBound(self.cost, self.host.separator(self.search.options.arc_cuts()))

    @cached_property
    def rules(self) -> list[Proposer]:
        with self.search.problem.plugin_lock:
            return [Proposer(rule) for rule in self.search.options.rules]

    def most_winning(self, state: State) -> int:
        """Find the most vehicles with which a plan of the node would beat the best one, even if it cost
        half as much again to run. Up to there, what matters is whether any plan exists.
        """
        ledger, tariff, designs = self.search.ledger, self.search.problem.tariff, state.designs
        price = tariff.vehicle[designs.most > 0].max()
        if state.node.is_mixed or not (price and ledger.plan):
            return 0
        fixed = tariff.depot[list({tour.depot for tour in ledger.plan})].sum()
        fixed += sum(tariff.vehicle[trips[0].vehicle] for trips in shifts(ledger.plan))
        handling = tariff.least_handling(designs.allowed)
        spare = fixed - (ledger.cost - fixed - handling) / 2 - designs.least_for_depots(tariff)
        return int(np.ceil(spare / price)) - 1

    def most_sets(self, state: State) -> float:
        """Give the number of screens that take less than an LP which has the depots as variables."""
        if state.designs.depots.start == 1:
            return np.inf
        return min(
            MOST_SETS, self.settings.bpc_most_sets * (len(self.search.instance.stations) / 55) ** 4
        )

    def would_win(self, state: State) -> bool:
        return state.designs.vehicles.stop - 1 <= self.most_winning(state)

    def counts_routes(self, state: State) -> bool:
        """Whether the node's LP is the one for the fleet. A pool for the cost is too good to give up."""
        node, pool = state.node, state.node.proven.pool
        if state.for_cost or (pool is not None and pool.space.for_cost) or self.is_last_node():
            return False
        return (
            node.has_fixed_depots and not self.search.instance.has_trips and self.would_win(state)
        )

    def is_last_node(self) -> bool:
        """Say whether it is the last node. Its bound is then the answer, so it is worked in full."""
        return self.search.budget.nodes_left() <= 1
