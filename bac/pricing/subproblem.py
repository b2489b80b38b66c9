"""The pricing problem of one depot and vehicle size: its two graphs, and the kernels run on them.

The *stages* go from quick heuristics to the exact one, which alone gives a bound.
"""

import math
from functools import cached_property, partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from bac.pricing.completion import NO_COMPLETIONS, Completions, Detail
from bac.pricing.enumeration import enumerate_routes
from bac.pricing.labelling import ALL, Extent, join
from bac.pricing.labels import LABEL, Graph, Labels, Memory, can_follow_broken, cells_of, count_rows
from bac.pricing.workspace import OverBudgetError, Side, Workspace, has_room, table_entries, toll_of
from cuts import Network
from cuts.kit.tables import stack
from cuts.kit.work import TICKS, Step

MOST_GUIDED_STATIONS = 150  # completion bounds take 1 MB a station
SHORT_ARCS = 10
"""For each station, how many of its shortest arcs heuristic pricing starts with."""

DETAILS = [Detail(3, 1), Detail(4, 2), Detail(4, 3), Detail(5, 3)]
"""The detail of the completion bounds, turn by turn."""
WITH_BROKEN = [Detail(3, 0, True, 64), Detail(4, 0, True, 128), Detail(5, 0, True, 128)]
"""These come after DETAILS[0], where broken bikes take room and the tables fit."""
WITH_BROKEN_AND_ROWS = [Detail(2, 2, True, 64), Detail(2, 4, True, 64), Detail(3, 4, True, 64)]
"""These take the place of WITH_BROKEN if there are subset rows."""
SKIPS = 8
"""Once DETAILS[0] has been too weak there, so many exact pricings leave it out."""


class Stage(NamedTuple):
    all_arcs: bool  # or just the likely ones
    width: int  # of the beam
    first_labels: int = 0  # how many the completion bounds start from; 0 for no bounds
    detail: int = 0  # the first of the subproblem's DETAILS
    cheap_arcs: int = 0  # with bounds, it keeps only the likely arcs and so many more at a station
    longest: float = np.inf  # of a route, as labels measure it

    def guided(self, unit: int) -> "Stage":
        """Give the stage completion bounds, unless the unit is 0."""
        return self._replace(first_labels=self.first_labels * unit)


STAGES = (
    Stage(False, 2),
    Stage(False, 3, first_labels=1),
    Stage(True, 12, first_labels=3, cheap_arcs=12),
    Stage(True, 40, first_labels=10, detail=1, cheap_arcs=12),
    Stage(True, ALL, first_labels=6),
)
"""Their first labels are multiples of a unit."""
GOOD_STAGE, LAST_STAGE = 2, 4

BEAM_SAVING = 3
"""A beam goes before exact pricing only if it is expected to be this many times as quick."""


def last_beam(narrow_work: float, exact_work: float) -> int:
    """Choose the widest beam that is worth a try. Its work goes with its first labels, as of stage 1."""
    wide = range(GOOD_STAGE, LAST_STAGE)
    fits = [k for k in wide if BEAM_SAVING * STAGES[k].first_labels * narrow_work < exact_work]
    return max(fits, default=GOOD_STAGE - 1)


DIVING = (STAGES[0], Stage(True, 3))
"""A dive needs no bound. But where load is tight it needs the long arcs that fill a vehicle."""


class Starts(NamedTuple):
    """Forward labels for every route within a gap, and a table that spares most joins with them."""

    labels: Labels
    table: Completions


def pricing_lengths(network: Network) -> tuple[np.ndarray, np.ndarray, float]:
    """The length of each arc, of the shortest paths, and its limit.

    With no route limit, broken bikes take its place, and a station without any counts as one.
    Every route keeps within that limit, and it makes labelling finite.
    """
    if 0 < network.max_length < np.inf:
        return network.length, network.shortest, network.max_length
    idle = network.is_station & (network.broken == 0)
    length = np.tile((network.broken + idle).astype(float), (network.size, 1))
    return length, length, min(network.capacity, int(network.broken.sum())) + int(idle.sum()) + 0.5


def _reversed(stations: np.ndarray) -> np.ndarray:
    """Turn each padded route the other way round."""
    source = (stations >= 0).sum(axis=1, keepdims=True) - 1 - np.arange(stations.shape[1])
    return np.take_along_axis(stations, source, axis=1)


def _worth_filling(details: list[Detail], side: Side, memory: Memory) -> list[Detail]:
    """Go on to the next detail, if its table takes less work than these labels did."""
    work = Step.COMPLETION.ticks * table_entries(side.graph, memory, details[:2][-1]) / TICKS
    return details[1:] if details[1:] and work < side.work else details


class Subproblem:
    """One source's pricing problem, over its own nodes: the depot, and the stations that `arcs` lead to."""

    def __init__(self, network: Network, depot: int, capacity: int, arcs: np.ndarray) -> None:
        self.node = node = np.append(depot, np.flatnonzero(arcs.any(axis=0) & network.is_station))
        self.part = part = np.ix_(node, node)
        self.arcs = arcs[part]
        rank = np.where(self.arcs, network.length[part], np.inf).argsort(axis=1).argsort(axis=1)
        self.likely_arcs = (rank < SHORT_ARCS) | (rank.T < SHORT_ARCS)
        self.likely_arcs[0] = self.likely_arcs[:, 0] = True
        self._half = 0.5  # where the two directions meet

        length, shortest, limit = pricing_lengths(network)
        length = np.where(self.arcs, length[part], limit)
        usable, broken = network.usable[node], network.broken[node]
        shared = capacity, float(limit), 0.0
        self.forward = Graph(
            node, np.empty(length.shape), length.T.copy(), shortest[node, depot], np.empty(len(node)),
            usable, -usable, broken, *shared, True,
        )  # fmt: skip
        self.backward = Graph(
            node, np.empty(length.shape), length, shortest[depot, node], np.empty(len(node)),
            -usable, usable + broken, 0 * broken, *shared, False,
        )  # fmt: skip

    @cached_property
    def _follows_broken(self) -> bool:
        graph = self.forward
        return can_follow_broken(graph) and has_room(cells_of(graph, True), WITH_BROKEN[0])

    def _details(self, memory: Memory) -> list[Detail]:
        if not self._follows_broken:
            return DETAILS
        return [DETAILS[0], *(WITH_BROKEN_AND_ROWS if count_rows(memory) else WITH_BROKEN)]

    def set_costs(
        self, arc_cost: np.ndarray, visit_cost: np.ndarray, load_cost: float, arcs: np.ndarray
    ) -> None:
        """Set the costs. `load_cost`, 0 or more, is for each usable bike that a route starts with."""
        barred = np.isinf(visit_cost)
        self.backward.cost[:] = np.where(~arcs | barred | barred[:, None], np.inf, arc_cost)
        self.forward.cost[:] = self.backward.cost.T
        self.forward = self.forward._replace(visit_cost=visit_cost, load_price=load_cost)
        # Backward labels pay for the final load, which is the initial one plus the net pick-up.
        visit_cost = visit_cost - load_cost * self.forward.need_step
        self.backward = self.backward._replace(visit_cost=visit_cost, load_price=load_cost)

    def restrict(self, arcs: np.ndarray) -> None:
        """Keep only these arcs, until the costs are set again."""
        self.backward.cost[~arcs] = self.forward.cost[~arcs.T] = np.inf

    def cheap_arcs(self, most: int) -> np.ndarray:
        """Flag so many arcs out of each node, and into it: those of the lowest reduced cost."""
        graph = self.backward
        cost = (
            graph.cost
            + toll_of(graph) * graph.length
            + graph.visit_cost
            + graph.visit_cost[:, None]
        )
        leaving, entering = (cost.argsort(axis).argsort(axis) < most for axis in (1, 0))
        return np.asarray(leaving | entering)

    def note_arcs(self, stations: np.ndarray) -> None:
        """Note the arcs that exact pricing has needed, since they are likely to be needed again."""
        local = np.searchsorted(self.node, stations)  # the padding becomes the depot
        self.likely_arcs[local[:, :-1], local[:, 1:]] = True

    def cheapest(
        self, space: Workspace, memory: Memory, stage: Stage, below: float, most: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find up to `most` routes of a reduced cost under `below`. If exact, the least is among them."""
        if stage.first_labels:
            last, other, table, _ = self._by_turns(space, memory, stage, below)
        else:
            (last, other), table = self._half_each(space, memory, stage), NO_COMPLETIONS
        sides = last.graph, memory, last.labels, other.labels
        with space.counting():
            found = space.crew.run(
                partial(join, *sides, table, last.reach, below, most, space.work)
            )
        if space.work[1] > space.work[0]:
            raise OverBudgetError
        cost = np.concatenate([part[0] for part in found])
        stations = stack([part[1] for part in found])
        kept = np.argsort(cost, kind="stable")[: min(most, (cost < below).sum())]
        cost, stations = cost[kept], stations[kept]
        return cost, stations if last.graph is self.forward else _reversed(stations)

    def _half_each(self, space: Workspace, memory: Memory, stage: Stage) -> tuple[Side, Side]:
        limit = min(self.forward.limit, stage.longest)
        extent = Extent(0.0, width=stage.width)
        half = self._half * limit
        forward = space.grow("forward", self.forward, memory, extent._replace(longest=half))
        backward = space.grow(
            "backward", self.backward, memory, extent._replace(longest=limit - half)
        )
        if stage.all_arcs and stage.width == ALL:  # move the meeting to the side with more labels
            ahead, behind = (s.labels.ends[: len(self.node), -1].sum() for s in (forward, backward))
            self._half = min(0.8, max(0.1, self._half - 0.02 * math.tanh(math.log(ahead / behind))))
        return forward, backward

    def _by_turns(
        self, space: Workspace, memory: Memory, stage: Stage, below: float
    ) -> tuple[Side, Side, Completions, list[Detail]]:
        """Grow each direction afresh, under the other's bounds and a rising quota, until they meet.

        It also returns the details from that of its last table on.
        """
        limit, quota = self.forward.limit, stage.first_labels
        details = self._details(memory)[max(stage.detail, stage.all_arcs and space.skips > 0) :]
        space.skips -= stage.width == ALL
        last = space.grow("backward", self.backward, memory, Extent(limit / 2, quota=quota))
        quota = 3 * quota // 2 if stage.width == ALL else ALL
        for store in cycle(("forward", "backward")):
            other, table, quota = last, space.complete(last, memory, details[0]), 2 * quota
            extent = Extent(limit - other.reach, np.inf, below, stage.width, quota)
            last = space.grow(store, getattr(self, store), memory, extent, table)
            if last.reach == extent.longest:
                break
            if details[0] == DETAILS[0] and self._follows_broken:
                space.skips, details = SKIPS, details[1:]
            else:
                details = _worth_filling(details, last, memory)
        return last, other, table, details

    def within_gap(
        self, space: Workspace, memory: Memory, stage: Stage, gap: float
    ) -> tuple[np.ndarray, Starts]:
        """The arcs of the routes whose reduced cost is under `gap`, and the ways that they start."""
        limit, table = self.forward.limit, NO_COMPLETIONS
        if stage.first_labels:
            last, backward, table, details = self._by_turns(space, memory, stage, gap)
            if last.graph is self.backward:
                backward, table = last, space.complete(last, memory, details[0])
        else:
            extent = Extent(limit - self._half * limit)
            backward = space.grow("backward", self.backward, memory, extent)
        extent = Extent(limit, limit - backward.reach, gap)
        forward = space.grow("forward", self.forward, memory, extent, table, backward.labels)
        if stage.first_labels:
            table = space.complete(forward, memory, _worth_filling(details, forward, memory)[0])
        extent = extent._replace(checked_from=-1.0)
        used = space.grow("backward", self.backward, memory, extent, table, forward.labels).used
        used[0] = used.any(axis=1)  # these arcs end a backward label, and make none
        return used & np.isfinite(self.backward.cost), Starts(forward.labels, table)

    def enumerate(
        self, space: Workspace, memory: Memory, starts: Starts, gap: float, most: int,
        driving: np.ndarray, saving: float = 0.0,
    ) -> np.ndarray | None:  # fmt: skip
        """List every route under `gap` that no other beats at `driving` by `saving`. None if over `most`."""
        kept = memory.kept.copy()
        kept[:, :, : memory.station_words] = ~np.uint64(0)
        with space.counting(Step.ENUMERATION):
            complete, stations = enumerate_routes(
                self.backward, memory._replace(kept=kept), driving, *starts, gap,
                float(saving), np.empty(6 * most + 100, LABEL), most, space.work,
            )  # fmt: skip
        return stations if complete else None
