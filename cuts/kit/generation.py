"""Column generation and rounds of cuts for one design, in steps that can be paused.

This is policy. It chooses duals and efforts, and the Relaxation draws the conclusions.
Each step yields its seconds, as estimated from counts of work, so that a run can be repeated.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cuts.inequality import Cut
from cuts.kit import cycles, subset_rows
from cuts.kit.host import Routes
from cuts.kit.pricer import GUESSES, Priced, Prices
from cuts.kit.relaxation import Proof, Relaxation
from cuts.kit.route_lp import Columns, RouteLP, Rows, joined
from cuts.kit.subset_rows import SubsetRow
from cuts.kit.tables import arcs_of

GOOD, WIDE, EXACT = GUESSES - 2, GUESSES - 1, GUESSES  # stages of pricing
WORK_A_SECOND = 2e7


@dataclass(frozen=True)
class Settings:
    # The work of one exact pricing at one depot, in comparisons of labels.
    cheap_pricing: float = 2e5  # up to this, all pricing is exact
    wide_pricing: float = 1e7  # above this, the widest beam goes first
    dear_pricing: float = 8e7  # above this, no more subset rows are added
    dearest_pricing: float = 5e8  # and this is its budget
    smoothing: float = 0.5  # the weight of the best duals so far, unless pricing is cheap
    tolerance: float = 0.2  # of the gap: how far the LP may be left unsolved
    margin: float = 0.004  # of the limit: how far cuts should take the LP past it, for a dear proof
    columns_per_round: int = 80
    kept_columns: int = 400
    subset_rows_per_round: int = 25
    most_subset_rows: int = 200
    most_remembered: int = 18
    least_gain: float = 0.04  # of the gap, in three rounds of cuts
    pool_size: int = 30_000
    search_work: float = 1e7  # of a search for partitions in each round, and 50 times it at the end
    by_length: float = 0.5  # of a route's count towards the fleet, unless pricing is cheap


@dataclass
class Hints:
    """What one LP leaves for the next."""

    duals: np.ndarray | None = None  # of the number of routes and the stations
    work: float = 0.0  # of the last exact pricing, for one depot
    routes: dict[int, Routes] = field(default_factory=dict)  # by depot


class Generation:
    def __init__(
        self, relaxation: Relaxation, settings: Settings, hints: Hints, start: Sequence[Routes]
    ) -> None:
        self.relaxation, self.settings, self.hints = relaxation, settings, hints
        self.objective, self.network = relaxation.objective, relaxation.network
        self.depots, self.routes = relaxation.design
        known = [hints.routes[depot] for depot in self.depots if depot in hints.routes]
        self.lp = RouteLP(
            Rows(self.objective, []), self.objective.columns(joined([*start, *known]))
        )
        self.centre, self.work = hints.duals, hints.work
        self.proof: Proof | None = None  # the latest
        self.failed = False
        self._remembers = np.zeros(self.network.length.shape, bool)
        self._most_columns = 3.0 * settings.kept_columns

    @property
    def cheap(self) -> bool:
        return self.relaxation.pool is not None or self.work <= self.settings.cheap_pricing

    def over(self) -> bool:
        return self.failed or self.relaxation.closed()

    def converge(self, exact: bool) -> Generator[float, None, None]:
        """Nearly solve the LP. Dear pricing stops short of a proof unless `exact`, or one is near."""
        stage, best, weight = 0, (-1, -np.inf), 1.0
        duals: np.ndarray | None = None  # those that the stage before has passed
        while not self.over() and self._solve():
            lp, limit = self.lp, self.objective.limit()
            stage = EXACT if self.cheap else stage
            if duals is None:
                duals = lp.duals
                if weight > 0 and self.centre is not None and (best[0] < 0 or not self.cheap):
                    duals = weight * self.centre + (1 - weight) * duals
            was_cheap, (columns, bound, seconds) = self.cheap, self._price(duals, stage)
            if was_cheap and not self.cheap and columns is None:
                stage, duals, self.failed = 0, None, False
                continue
            if (stage, bound) > best or (stage < best[0] and bound > best[1] and stage >= GOOD):
                self.centre, best = duals, (max(stage, best[0]), bound)
            yield seconds
            if columns is None or self.over():
                break
            near, own = self._near_enough(bound), duals is lp.duals
            promising = stage < EXACT and bound > limit + 0.3 * (lp.value - limit) > limit
            if not (near or promising) and lp.add_columns(columns):
                stage, duals, weight = min(stage, self._last_guess()), None, self.settings.smoothing
            elif not (near or promising or own):
                duals, weight = None, min(self.settings.smoothing, 3 * weight - 2 + (weight == 1))
            elif stage == EXACT or (stage >= GOOD and not (exact or self._past(limit))):
                break
            else:
                stage = stage + 1 if stage < self._last_guess() else EXACT
        self._leave_hints()

    def add_cuts(self, subsets: bool) -> bool:
        """Returns whether the LP has changed."""
        network, lp, settings = self.network, self.lp, self.settings
        listed, (routes, weight) = self.relaxation.pool is not None, lp.support()
        x = np.zeros(network.size**2)
        np.add.at(x, arcs_of(*routes, network.size), weight[:, None])
        x[:: network.size + 1] = 0
        cuts: list[Cut | SubsetRow] = [*network.host.arc_cuts(x)[:40]] if lp.is_real else []
        binding = self._binding()
        before, affordable = self._remembers, listed or self.work < settings.dear_pricing
        if affordable and not listed:
            self._remembers = cycles.without_cycles(before, routes.table, settings.most_remembered)
        kept = [
            cut for cut in np.array(lp.rows.cuts, object)[binding] if isinstance(cut, SubsetRow)
        ]
        room = min(settings.most_subset_rows - len(kept), settings.subset_rows_per_round << listed)
        if subsets and affordable and room > 0 and (listed or len(cuts) < 10) and len(weight):
            cuts += subset_rows.separate(
                network, routes.table, weight, room, None if listed else kept
            )
        grown = bool((self._remembers != before).any())
        if grown or (cuts and (~binding).sum() > 30):
            self._reload(lp.best_columns(settings.kept_columns + len(binding)), binding)
        if cuts:
            self.lp.add_cuts(cuts)
            self.centre = None if self.centre is None else np.pad(self.centre, (0, len(cuts)))
        return grown or bool(cuts)

    def narrow(self) -> bool:
        """Returns whether the routes have just been listed, which starts the LP afresh."""
        relaxation, work = self.relaxation, self.work
        assert self.proof is not None
        listed = relaxation.pool is not None
        relaxation.narrow(self.proof, self.settings.pool_size, min(8 * work, work + 1e8) + 5e6)
        if listed or relaxation.pool is None:
            return False
        cost = self.lp.rows.reduced_costs(relaxation.pool, self.lp.duals)
        best = relaxation.pool.where(np.argsort(cost)[: self.settings.kept_columns])
        self._reload(best, self._binding())
        return True

    def _solve(self) -> bool:
        lp = self.lp
        self.failed = not lp.solve()
        if not self.failed and len(lp.weight) > self._most_columns + 2 * len(lp.duals):
            self._reload(lp.best_columns(self.settings.kept_columns + len(lp.duals)))
            self._most_columns *= 1.05  # so that dropped columns cannot return for ever
            self.failed = not self.lp.solve()
        return not self.failed

    def _price(self, duals: np.ndarray, stage: int) -> tuple[Columns | None, float, float]:
        """Columns, the bound that the duals give or seem to, and the seconds. None if over budget."""
        relaxation, rows, settings = self.relaxation, self.lp.rows, self.settings
        prices, own = rows.prices(duals, self._remembers), float(duals @ rows.side)
        seconds, work = 0.002 + 4e-5 * len(rows.cuts), 0.0
        if (pool := relaxation.pool) is not None:
            cost = rows.reduced_costs(pool, duals)
            least = np.full(len(self.depots), cost.min(initial=np.inf))
            columns = pool.where(np.argsort(cost)[: settings.columns_per_round])
            seconds += 2e-7 * len(cost)
        else:
            # Duals far past the limit close the design unless some route is far below zero.
            spare = (self.objective.limit() - own) / self.routes + 1e-7
            below = 0.0 if self.cheap else min(0.0, spare)
            found = [self._price_at(depot, prices, stage, below) for depot in self.depots]
            work = sum(priced.work for priced in found)
            seconds += work / WORK_A_SECOND * (1 if stage == EXACT else 3) + 0.0005 * len(found)
            if stage == EXACT:
                self.work = max(priced.work for priced in found)
                if not all(priced.exact for priced in found):
                    self.failed, self.work = True, max(self.work, 2 * settings.cheap_pricing)
                    return None, -np.inf, seconds
            least = np.array([priced.prices.min(initial=below * priced.exact) for priced in found])
            parts = [Routes(np.full(len(p.table), m), p.table) for m, p in zip(self.depots, found)]
            columns = self.objective.columns(joined(parts))
        if stage < EXACT:  # a beam may miss routes that the LP has
            floor = rows.reduced_costs(self.lp.columns, duals).min(initial=least.min())
            return columns, own + self.routes * floor, seconds
        self.proof = proof = Proof(rows, duals, prices, least)
        if (
            proof.bound >= self.objective.limit()
            or self._near_enough(proof.bound)
            or not self.cheap
        ):
            relaxation.record(proof, lambda depot: self._elsewhere(depot, prices))
            seconds += 0.0005 * self.network.depot_count * (not relaxation.arcs)
        return columns, proof.bound, seconds

    def _price_at(self, depot: int, prices: Prices, stage: int, below: float) -> Priced:
        pricer, settings = self.network.pricer, self.settings
        prices = self.relaxation.narrowed(depot, prices)
        most = max(10, settings.columns_per_round // len(self.depots))
        if stage < EXACT:
            return pricer.guess(depot, prices, stage, most)
        work = settings.cheap_pricing if self.cheap else settings.dearest_pricing
        return pricer.cheapest(depot, prices, below, most, work)

    def _elsewhere(self, depot: int, prices: Prices) -> float:
        """One set of duals prices every depot, where that is cheap."""
        work = self.settings.cheap_pricing * self.cheap
        return self.network.pricer.cheapest(depot, prices, 1e4, 1, work).bound

    def _near_enough(self, bound: float) -> bool:
        value, limit = self.lp.value, self.objective.limit()
        if self._past(limit) or not self.lp.is_real:
            return False
        if self.cheap:
            return bound > value - 1e-6
        gap = max(limit - value, self.settings.margin * limit)
        return bound > value - self.settings.tolerance * min(gap, 0.05 * value)

    def _past(self, limit: float) -> bool:
        return self.lp.value >= limit * (1 + self.settings.margin * (not self.cheap))

    def _last_guess(self) -> int:
        return WIDE if self.work > self.settings.wide_pricing else GOOD

    def _binding(self) -> np.ndarray:
        return self.lp.duals[self.lp.rows.first_cut :] != 0

    def _reload(self, columns: Columns, kept: np.ndarray | None = None) -> None:
        rows = self.lp.rows
        kept = np.ones(len(rows.cuts), bool) if kept is None else kept
        cuts = [cut for cut, keep in zip(rows.cuts, kept) if keep]
        if self.relaxation.pool is not None:  # a full memory costs nothing without labels
            cuts = [replace(c, memory=None) if isinstance(c, SubsetRow) else c for c in cuts]
        if self.centre is not None:
            self.centre = self.centre[np.append(np.ones(rows.first_cut, bool), kept)]
        allowed = cycles.allowed(self._remembers, columns.table)
        self.lp = RouteLP(Rows(self.objective, cuts), columns.where(allowed))

    def _leave_hints(self) -> None:
        lp, hints = self.lp, self.hints
        if self.failed or self.relaxation.arcs or self.centre is None:
            return
        if not lp.rows.subsets:
            hints.duals, hints.work = self.centre[: lp.rows.first_cut], self.work
        columns = lp.best_columns(3 * len(lp.duals))
        for depot in self.depots:
            hints.routes[depot] = columns.where(columns.depot == depot).routes
