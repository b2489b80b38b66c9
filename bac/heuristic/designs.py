"""The search over designs: which depots to open, and how many vehicles to run.

Every design tried keeps its closest attempt, feasible or not. Each round draws a price for excess,
takes a design that is good at that price, and either works on it or moves to a neighbour. A low
price leads to designs with a depot or a vehicle fewer that nearly fit; a high one polishes.
Between such rounds come long runs, on the best plan's design and on its closest rivals.
"""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random

import numpy as np

from bac import tolerances
from bac.errors import InternalError
from bac.heuristic.router import Attempt, Moves, Router
from bac.problem.plan import LONG_ROUTE, Plan, shifts
from bac.problem.walk import Walk
from bac.search.board import Mixture
from bac.search.designs import Design
from bac.search.search import Search
from cuts.kit.work import TICKS, Meter, Step

KEPT_DESIGNS = 150
"""It remembers its best routes for this many designs."""
DEEP_SHARE = 0.5
"""On long routes, this share of the work goes to long runs. On short ones, a third of it does."""
REPAIR_MOVES = 20_000
"""So many moves are spent to bring a plan within the side constraints."""
Method = Callable[[Design, Plan, int, float], tuple[Attempt, Plan | None]]
MOST_ROWS, TRIES = 24, 4


@dataclass
class _Entry:
    attempt: Attempt
    tries: int = 0  # rounds since it last improved


class DesignSearch:
    def __init__(self, search: Search, stream: int = 0) -> None:
        self.search, self.presolved = search, search.presolved
        self.network = self.presolved.network
        self.random = Random(search.options.seed + (stream << 32))
        self.router = Router(search.instance, self.presolved, self.random)
        self._moves = Moves(self.network, self.router)
        self._repair = Repair(search, self.random, REPAIR_MOVES)
        self.entries: dict[Design, _Entry] = {}
        self.work = self.last_gain = 0  # in iterations
        self.least_gain = 0.0  # the share of the gap that a plan must close, to count as a gain
        self._deep_work = 0
        self.favoured: deque[Design] = deque(maxlen=8)  # by the latest LPs
        self.mixtures: deque[tuple[Design, Mixture]] = deque(maxlen=3)  # of the latest LPs
        self._owed_to_rounding = 0  # it gets half the work, once there are mixtures
        self.stations = len(search.instance.stations)
        self._data = data = self.router.data
        self._vehicle_cost = float(data.vehicle_cost.min())
        self._least_handling = (
            data.usable_cost.min() * abs(data.usable.sum())
            + data.broken_cost.min() * data.broken.sum()
        )
        self._best_seen = np.inf
        self._widest = self._moves.cover((), ())
        self._short = min(30 * self.stations, 2000)
        self._long = min(300 * self.stations, 10**7 // (self.stations + 200))

    def round(self) -> None:
        if self.search.ledger.cost < self._best_seen:  # a plan from elsewhere
            self._best_seen = self.search.ledger.cost
            self.explore(self._design_of(self.search.ledger.plan), self.search.ledger.plan)
        elif not self.entries:
            self.explore(Design(self._widest, self.router.vehicles), ())
        elif not self.search.ledger.plan and len(self._widest) < self.network.depot_count:
            self._widest = self._moves.widened(self._widest)
            self.explore(Design(self._widest, self.router.vehicles), ())
        elif self._owed_to_rounding > 0:
            self._round_mixture()
        elif (
            self.search.ledger.plan
            and self._deep_work < self._deep_share() * self.work - self._long
        ):
            self._deepen()
        else:
            design, entry = self._pick()
            entry.tries += 1
            neighbour = (
                self._neighbour(design, entry.attempt) if self.random.random() < 0.8 else None
            )
            self.explore(neighbour or design, entry.attempt.tours)

    def explore(self, design: Design, tours: Plan | None = None) -> None:
        """Anneal within a design: briefly if it is new, and for longer each time it comes back."""
        design = self._allowed(design)
        known = self.entries.get(design)
        longest = min(self._long, self._short * (2 + known.tries)) if known else self._short
        iterations = int(self.router.spread(self._short, longest))
        tours = self._moves.carry_over(design, self.search.ledger.plan if tours is None else tours)
        fits = known.attempt.excess == 0 if known else not (self._vehicle_cost and self.entries)
        if fits or self.random.random() < 0.15:
            self._run(self.router.improve, design, tours, iterations)
        else:
            iterations //= 1 if self._has_long_routes(tours) else 3
            self._run(self.router.fit, design, tours, iterations)

    def try_suggestion(self, design: Design) -> None:
        """Try an LP's design. It often has too few vehicles, so add some while it would still win."""
        self.explore(design)
        while (entry := self.entries.get(design)) and entry.attempt.excess and self._vehicle_cost:
            design = Design(design.depots, design.routes + 1)
            wins = entry.attempt.cost + self._vehicle_cost < self.search.ledger.cost
            if not wins or design.routes > self.router.vehicles or design in self.entries:
                break
            self.explore(design, entry.attempt.tours)

    def may_save_vehicle(self) -> bool:
        """Whether a recent LP does so on long routes, where no other step is as likely to find the plan."""
        ledger, mixtures = self.search.whole.ledger, tuple(self.mixtures)
        saving = ledger.cost - min((mixture.cost for _, mixture in mixtures), default=np.inf)
        return saving > self._vehicle_cost / 2 > 0 and self._has_long_routes(ledger.plan)

    def _round_mixture(self) -> None:
        """Make a short run from routes that an LP has lately used."""
        design, mixture = self.random.choice(tuple(self.mixtures))
        tours, before = self._moves.carry_over(design, self._moves.rounded(mixture)), self.work
        known = self.entries.get(design)
        if known and known.attempt.excess and self.random.random() < 0.7:
            iterations = int(self.router.spread(self._short, self._long))
            self._run(self.router.fit, design, tours, iterations)
        else:
            self._run(self.router.improve, design, tours, self._short)
        self._owed_to_rounding -= 2 * (self.work - before)

    def _spend(self, meter: Meter) -> None:
        """Count other work as iterations, in which patience is measured."""
        iteration = Step.RUIN.ticks + Step.RUIN_STATION.ticks * self.network.size
        self.work += 1 + int(meter.read() * TICKS / iteration)

    def _deep_share(self) -> float:
        plan = self.search.ledger.plan
        mostly_routing = self._has_long_routes(plan) or len(self._design_of(plan).depots) == 1
        return DEEP_SHARE / (1 if mostly_routing else 3)

    def _has_long_routes(self, tours: Plan) -> bool:
        return self.stations >= LONG_ROUTE * len(tours) or not self._vehicle_cost

    def _deepen(self) -> None:
        """Make one long run, on the best plan's design or one that may beat it. Runs grow with the work."""
        tours = self.search.ledger.plan
        design, tight = self._design_of(tours), False
        cheaper = [
            d
            for d, entry in self._ranked(self._typical_price() * self.router.spread(0.5, 30))
            if entry.attempt.cost < self.search.ledger.cost * 1.003
        ]
        rivals = [d for d in self.favoured if d in self.entries] or cheaper[:3]
        if rivals and self.random.random() < 0.6:
            design = self.random.choice(rivals)
            tours, _, excess = self.entries[design].attempt
            tight = excess > 0
            self.entries[design].tries += 1
        longest = min(max(self._long, self.work // 12), 25 * self._long)
        iterations = int(self.router.spread(self._long / 2, longest))
        roomy = len(design.depots) == 1 or np.isinf(self.network.depot_capacity).all()
        chance = max(self.stations / len(tours) / 25, 0.5 if self._data.usable.any() else 0)
        exchange = roomy and self.random.random() < min(0.85, chance)
        method = self.router.rearrange if exchange else self.router.improve
        if tight and self.random.random() < 0.7:
            method, iterations = self.router.fit, iterations // 2
        self._deep_work += iterations
        self._run(method, design, tours, iterations)

    def _run(self, method: Method, design: Design, tours: Plan, iterations: int) -> None:
        to_beat = self.search.ledger.cost * (1 - tolerances.TIE) - self.router.prepaid
        attempt, plan = method(design, tours, iterations, to_beat)
        attempt = attempt._replace(cost=attempt.cost + self.router.prepaid)
        self.work += iterations
        if self.mixtures:
            self._owed_to_rounding += iterations
        if plan is not None and not self._offer(plan, attempt.cost):
            attempt = attempt._replace(excess=attempt.excess + self.router.hop)

        entry = self.entries.setdefault(self._design_of(attempt.tours), _Entry(attempt))
        if (attempt.excess, attempt.cost) < (
            entry.attempt.excess,
            entry.attempt.cost * (1 - tolerances.TIE),
        ):
            entry.attempt, entry.tries = attempt, entry.tries // 2
        if len(self.entries) > 2 * KEPT_DESIGNS:
            self.entries = dict(self._ranked(self._typical_price())[:KEPT_DESIGNS])

    def _offer(self, plan: Plan, cost: float) -> bool:
        """Offer the plan or one near it, and say whether that keeps to the user's restrictions."""
        search, before = self.search, self.search.ledger.cost
        kept = search.ledger.offer(plan)
        if not kept and not (
            search.problem.is_restricted and search.problem.restrictions.fault(plan)
        ):
            raise InternalError(f"the checker refuses a plan of the heuristic: {plan}")
        if not kept:
            meter = Meter()
            kept = self._repair.offer(plan, cost)
            self._spend(meter)
        if search.ledger.cost < before:
            best, has_trips = search.ledger.cost, search.instance.has_trips
            if len(shifts(search.ledger.plan)) == len(shifts(plan)) or not has_trips:
                self._best_seen = best  # else the ledger has packed it into another design
            if before - best >= self.least_gain * (best - search.ledger.bound):
                self.last_gain = self.work
        return kept

    def _allowed(self, design: Design) -> Design:
        """Give the design the depots that the user has opened, and none that is closed."""
        opened, closed = self.presolved.opened, self.presolved.closed
        depots = {*design.depots, *opened}.difference(closed)
        depots = depots or set(self.network.depots).difference(closed)
        return Design(tuple(sorted(depots)), max(design.routes, len(opened)))

    def design(self, depots: Iterable[int], routes: int) -> Design:
        """Make a design. Vehicles that cost nothing are not counted."""
        return Design(
            tuple(sorted(set(depots))), routes if self._vehicle_cost else self.router.vehicles
        )

    def _design_of(self, tours: Plan) -> Design:
        return self.design((tour.depot for tour in tours), len(shifts(tours)))

    def _typical_price(self) -> float:
        """Price the excess so that a few hops too many are as bad as the cost of an average route."""
        attempt = next(iter(self.entries.values())).attempt
        cost = min(self.search.ledger.cost, attempt.cost) or 1.0
        return cost / len(self.search.ledger.plan or attempt.tours) / (4 * self.router.hop)

    def _ranked(self, price: float) -> list[tuple[Design, _Entry]]:
        best = self.search.ledger.cost

        def score(item: tuple[Design, _Entry]) -> float:
            attempt, tries = item[1].attempt, item[1].tries
            if best == np.inf:
                return attempt.excess * (1 + tries / 10)
            if attempt.excess and attempt.cost + self._vehicle_cost < best and self._vehicle_cost:
                return 2 * best + price * attempt.excess  # it could afford another vehicle
            stale = (attempt.excess + 0.2 * self.router.hop) * (1 + tries / 15)
            return attempt.cost + price * stale

        return sorted(self.entries.items(), key=score)

    def _pick(self) -> tuple[Design, _Entry]:
        if self.search.ledger.plan and self.random.random() < 0.2:
            design = self._design_of(self.search.ledger.plan)
            if design in self.entries:
                return design, self.entries[design]
        return self._ranked(self._typical_price() * self.router.spread(0.5, 30))[0]

    def _neighbour(self, design: Design, attempt: Attempt) -> Design | None:
        """Close, swap or open a depot, and take the largest fleet that could beat the best plan."""
        running = attempt.cost - self._fixed_cost(Design(design.depots, len(shifts(attempt.tours))))
        hoped = self._least_handling + self.router.spread(0.7, 1) * (running - self._least_handling)
        for _ in range(30):
            depots, routes = self._moves.moved(design.depots, running - hoped), self.router.vehicles
            spare = self.search.ledger.cost - hoped - self._fixed_cost(Design(depots, 0))
            if self._vehicle_cost:
                room = self._data.depot_vehicles[list(depots)].sum()
                routes = int(min(routes, room, design.routes + 2, spare / self._vehicle_cost))
                routes -= self.random.random() < 0.1
            moved = Design(depots, routes)
            if moved == design or spare < 0 or routes < max(len(depots), self.router.fewest):
                continue
            known = self.entries.get(moved)
            worse = known and known.attempt.excess > attempt.excess + self.router.hop / 2
            if not worse or self.random.random() < 0.05:
                return moved
        return None

    def _fixed_cost(self, design: Design) -> float:
        opening = self.router.prepaid + self._data.depot_cost[list(design.depots)].sum()
        return opening + self._vehicle_cost * design.routes


class Repair:
    """The repair of plans that break the user's restrictions. It learns their rows from such plans."""

    def __init__(self, search: Search, random: Random, moves: int) -> None:
        self._search, self._random, self._moves = search, random, moves
        network = search.presolved.network
        self._walk = Walk(search.instance, search.presolved)
        self._fixed = [network.opened([depot]) >= 1 for depot in search.presolved.opened]
        if search.presolved.has_least_fleet:
            self._fixed.append(network.routes() >= search.presolved.min_routes)
        self._learnt: deque = deque(maxlen=MOST_ROWS)

    def offer(self, plan: Plan, cost: float) -> bool:
        """Offer plans near this one, and say whether one keeps to all the restrictions."""
        for _ in range(TRIES):
            known = {row.key for row in self._learnt}
            broken = self._search.problem.restrictions.broken_rows(plan)
            self._learnt.extend(row for _, row in broken if row.key not in known)
            rows, seed = [*self._fixed, *self._learnt], self._random.getrandbits(32)
            plan = self._walk.within(plan, rows, cost, self._moves, seed)
            if self._search.ledger.offer(plan):
                return True
        return False
