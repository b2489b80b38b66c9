"""The tree's decisions, made of the checker's splits alone.

The engine divides a node into many sides at once, and leaves out those that it knows to be empty.
A certificate has two-way splits, and needs a bound on every half. Most such bounds are *floors*,
from a small LP over the depots and the numbers of routes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from bac import tolerances
from bac.certificate import checker
from bac.certificate.proof import Part, Proof, as_quantity, from_checker, leaf_of, rules_of
from bac.master import proofs
from bac.master.columns import Columns
from bac.master.engine import Engine
from bac.master.lp import Master
from bac.master.node import Decisions, Proven
from bac.master.rows import Duals, MasterRow
from bac.search.designs import Designs, overlap


@dataclass(frozen=True, eq=False)
class Region(Decisions):
    """A node's decisions. Its rows are the splits of its part, and its designs only guide the policies."""

    part: Part = field(default_factory=Part)
    # The least and the most of each sum that has been split on.
    ranges: Mapping[bytes, tuple[float, float]] = field(default_factory=dict)
    bound: float = 0.0  # the checker's, of a part that holds it, in the master's money

    def range_of(self, features: np.ndarray) -> tuple[float, float]:
        return self.ranges.get(np.sort(features).astype(int).tobytes(), (0, math.inf))

    def meets(self, row: MasterRow) -> bool:
        lower, upper = self.range_of(row.feature)
        return max(lower, row.lower) <= min(upper, row.upper)

    def split_for(self, row: MasterRow) -> int | None:
        """Say where to split the row's sum, to come nearer to it. None if all its plans satisfy it."""
        lower, upper = self.range_of(row.feature)
        if lower < row.lower:
            return int(row.lower) - 1
        return int(row.upper) if upper > row.upper else None

    def has_source(self, source: int) -> bool:
        own = self.space.route[source], self.space.opened[self.space.depot_of[source]]
        return not any(feature in self.forbidden for feature in own)


class Regions:
    """Makes regions and proves their bounds, for one task."""

    def __init__(self, engine: Engine, proof: Proof) -> None:
        self._engine, self._space, self.proof = engine, engine.space, proof
        self._instance, self._money = proof.judge.instance, engine.host.money
        self._of_design = np.zeros(self._space.size, bool)
        self._of_design[np.append(self._space.opened, self._space.route)] = True
        rules = ((1, ("fleet", *range(len(self._instance.count)))),)
        self._whole_fleet = next(r for r in engine.base_rows if rules_of(engine.space, r) == rules)

    def root(self) -> Region:
        presolved = self._space.presolved
        designs = Designs.up_to(presolved.most_routes, presolved.fleet, presolved.depot_routes)
        return self._settled(self._floored(Region(self._space, designs, part=self.proof.root)))

    def proven(self, region: Region) -> Proven:
        """Give what is proven: presolve's arcs, which the checker finds again, and what the splits say."""
        sources = filter(region.has_source, range(len(self._space.sources)))
        arcs = {s: left for s in sources if (left := self._engine.pricer.source(s).arcs).any()}
        return Proven(self.bound(region), arcs, int(self._fleet_row(region).upper))

    def bound(self, region: Region) -> float:
        return max(region.bound, float(region.part.evidence.bound) * self._money)

    def prove(
        self,
        region: Region,
        duals: Duals,
        least: float = 0.0,
        by_stop: np.ndarray | float = 0.0,
        memories: np.ndarray | None = None,
    ) -> bool:
        """Put duals to the checker. No reduced cost is below `least`, plus `by_stop` for each station.

        Returns whether the checker agrees. What the bound has beyond the cutoff is added to the cost of
        each route, which makes the check quicker.
        """
        stations = self._engine.base_rows[: self._instance.n]
        more = dict(zip(stations, np.broadcast_to(by_stop, len(stations)).tolist()))
        fleet = self._fleet_row(region)
        bound = duals.objective + sum(more.values()) + least * fleet.upper
        spare = max(0.0, bound - (1 + tolerances.CONTRADICTION) * self._engine.host.cutoff())
        more[fleet] = least - spare / max(fleet.upper, 1)
        leaf = leaf_of(self._instance, self._money, duals, more, memories)
        journal = self._engine.search.journal
        try:
            with journal.timing("checking"):
                self.proof.offer(region.part, leaf)
        except checker.RefusalError as refusal:
            journal.stats["refusal"] = str(refusal)
            return False
        return True

    def divide(self, region: Region, sides: Sequence[Decisions]) -> list[Region]:
        """Make regions that share out its plans: one for each side, and any that the sides leave out."""
        made, waiting = [], [(region, [(s.designs, s.rows[len(region.rows) :]) for s in sides])]
        while waiting:
            part, wanted = waiting.pop()
            wanted = [(designs, rows) for designs, rows in wanted if all(map(part.meets, rows))]
            if not wanted or self._is_closed(part) or self._engine.search.stopped():
                made.append(part)
            elif row := next((r for r in wanted[0][1] if part.split_for(r) is not None), None):
                halves = self._halves(part, row.feature, part.split_for(row) or 0)
                self.proof.attach(part.part, *(half.part for half in halves))
                on_design = self._of_design[row.feature].all()
                waiting += [(self._floored(h) if on_design else h, wanted) for h in halves[::-1]]
            else:
                made.append(self._settled(replace(part, designs=wanted[0][0])))
        return made

    def _is_closed(self, region: Region) -> bool:
        return self.bound(region) >= self._engine.host.cutoff()

    def _halves(self, region: Region, features: np.ndarray, most: int) -> tuple[Region, Region]:
        (lower, upper), key = region.range_of(features), np.sort(features).astype(int).tobytes()
        parts, halves = self.proof.halves(region.part, as_quantity(self._space, features), most), []
        for part, left in zip(parts, ((lower, most), (most + 1, upper))):
            row = from_checker(self._space, part.splits[-1], ("split", len(region.rows)))
            zero = row.feature.tolist() if row.upper == 0 else []
            rows, forbidden = (*region.rows, row), (*region.forbidden, *zero)
            half = replace(region, rows=rows, forbidden=forbidden, bound=self.bound(region))
            halves.append(replace(half, part=part, ranges={**region.ranges, key: left}))
        return halves[0], halves[1]

    def _settled(self, region: Region) -> Region:
        """Split on each limit that the engine would take for granted, if a floor closes the rest."""
        for features, most, keeps_low in self._limits(region):
            lower, upper = region.range_of(features)
            if len(features) and lower <= most < upper and not self._is_closed(region):
                low, high = self._halves(region, features, most)
                if self._is_closed(self._floored(high if keeps_low else low)):
                    self.proof.attach(region.part, low.part, high.part)
                    region = low if keeps_low else self._floored(high)
        designs, space = region.designs, self._space
        depots = overlap(designs.depots, *region.range_of(space.opened))
        vehicles = overlap(designs.vehicles, *region.range_of(space.route))
        return replace(region, designs=designs.narrowed(depots=depots, vehicles=vehicles))

    def _limits(self, region: Region) -> Iterator[tuple[np.ndarray, int, bool]]:
        """List the limits: a sum, where to split it, and whether the plans of interest are the low half."""
        space, proven = self._space, self.proven(region)
        yield space.opened, space.presolved.min_depots - 1, False
        yield space.route, space.presolved.min_routes - 1, False
        closed = np.setdiff1d(space.opened[~region.designs.allowed], region.forbidden)
        yield closed, 0, True
        yield (
            space.route,
            proofs.inherited(proven, region, self._engine.host.cutoff()).most_routes,
            True,
        )

    def _fleet_row(self, region: Region) -> MasterRow:
        """The tightest limit on the number of routes."""
        splits = (row for row in region.rows if np.array_equal(row.feature, self._space.route))
        return min((self._whole_fleet, *splits), key=lambda row: row.upper)

    def _floored(self, region: Region) -> Region:
        """Prove the region's floor, if that is a gain. In that LP a route costs just its vehicle."""
        engine, space, proven = self._engine, self._space, self.proven(region)
        rows = [r for r in (*engine.base_rows, *region.rows) if self._of_design[r.feature].all()]
        sources, stops = np.array(list(proven.arcs), int), self._least_by_stop(proven)
        costs = space.tariff.vehicle[space.vehicle_of[sources]]
        columns = Columns(space, sources, np.full((len(sources), 1), -1, np.int32), costs)
        with closing(Master(rows, columns, engine.search)) as master:
            while master.solve():
                bound = master.duals.objective + stops.sum()
                if bound >= engine.host.cutoff() or not master.has_artificials:
                    if bound > proven.bound:
                        least = master.duals.reduced_costs(columns).min(initial=0)
                        self.prove(region, master.duals, least, stops)
                    break
                if not master.raise_penalty():
                    break
        return region

    def _least_by_stop(self, proven: Proven) -> np.ndarray:
        """Give each station's cheapest arc in, and its handling. A route handles its net gain or loss."""
        space, network = self._space, self._space.network
        least, sign = np.full(network.size, np.inf), np.sign(network.usable.sum())
        for number, arcs in proven.arcs.items():
            source, depot = self._engine.pricer.source(number), space.depot_of[number]
            handling = space.tariff.broken[depot] * network.broken
            handling = handling + space.tariff.usable[depot] * (sign or 1) * network.usable
            cost = np.where(arcs, source.driving, np.inf).min(axis=0) + handling[source.node]
            least[source.node] = np.minimum(least[source.node], cost)
        least = least[network.is_station]
        if np.isinf(least).any():  # no route can visit that station
            return 2 * self._engine.host.cutoff() * (np.arange(len(least)) == least.argmax())
        return least
