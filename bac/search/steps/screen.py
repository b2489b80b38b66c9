"""The screen: seek duals that close a node, by projection from those of its neighbours.

No LP is solved. It moves to the nearest duals that pass the node's limit by a margin, and under which no
known route has a negative reduced cost. It prices them, learns the routes that it finds, and moves again.
The bound is the ordinary one from duals and exact pricing, so the screen proves nothing itself.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from bac import tolerances
from bac.master import proofs
from bac.master.columns import ROUTE, Columns
from bac.master.engine import Engine
from bac.master.node import Node
from bac.master.policy import VERY_SLOW
from bac.master.pricing import PricingRound
from bac.master.rows import Duals, MasterRow, RowSet, row
from bac.pricing.subproblem import GOOD_STAGE, LAST_STAGE, last_beam
from bac.search.board import NO_ROUTES, Closing
from bac.search.designs import Designs
from bac.search.steps.state import State, Tools
from cuts.kit.tables import stack
from cuts.kit.work import Meter, Step, count

FIRST_MARGIN, LEAST_MARGIN = 0.03, 0.002
"""Shares of what a route may cost. The margin is halved while no duals have it."""
NEIGHBOURS = 3
"""It starts from the mean of the duals that have closed so many similar nodes."""
FEW_ROUTES = 300
"""Where screens have met fewer routes, it also takes those of the heuristic."""
ROUTES_PER_BATCH, MOST_BATCHES = 120, 50
BEAM_FROM, UNGUIDED = 0.3, 8
"""Multiples of `master.cheap_pricing`: a beam goes before exact pricing, and completion bounds too."""
GUIDED_SCREENS = 8
"""Once pricing has needed completion bounds, so many screens do not try without them."""


def screen(tools: Tools, state: State, vehicles: int | None) -> None:
    """Try to rule out so many vehicles or fewer, or with None to close the node by its cost."""
    engine, node, board = tools.fleet if vehicles else tools.cost, state.node, tools.search.board
    network, for_cost, known = engine.space.network, vehicles is None, known_routes(engine, node)
    nearness = network.shortest[list(node.depots)].min(axis=0)[network.is_station]
    nearness = nearness.clip(max=1e30)
    projection = Projection(engine, state, vehicles)
    projection.learn(known if len(known) > FEW_ROUTES else known + engine.harvested(node))
    similar = [closing for closing in board.closings if closing.for_cost == for_cost]
    if similar:
        apart = np.abs([closing.nearness for closing in similar] - nearness).sum(axis=1)
        nearest = np.argsort(apart, kind="stable")[:NEIGHBOURS]
        projection.centre = np.mean([similar[k].duals for k in nearest], axis=0)
    tools.guided_screens -= 1
    state.screens_below = vehicles if vehicles and not node.has_fixed_depots else 0
    stage = 0
    for _ in range(tools.settings.bpc_screen_rounds):
        duals = projection.duals()
        if not (priced := duals and _price(tools, engine, node, duals, projection.spare, stage)):
            return
        engine.conclude(node, priced)
        if priced.exact and priced.bound >= projection.target:
            board.new_closings.append(Closing(projection.point, nearness, for_cost))
            return
        if not engine.goes_on(node):
            return
        projection.learn(priced.columns)
        board.new_routes.append(priced.columns.as_rows())
        stage = 0 if priced.least < -2 * projection.spare else min(priced.stage, GOOD_STAGE)


def known_routes(engine: Engine, node: Node) -> Columns:
    """List the routes of the node that screens have met, the latest first."""
    priced = engine.search.board.priced
    routes = stack([NO_ROUTES, *(priced[depot] for depot in node.depots if depot in priced)])
    return proofs.allowed(node, engine.space.of_rows(routes))


def _price(
    tools: Tools, engine: Engine, node: Node, duals: Duals, spare: float, first: int
) -> PricingRound | None:
    """Price by ever stronger stages, until one finds a route that uses up most of the `spare`."""
    cheap, is_guided = tools.settings.master_cheap_pricing, tools.guided_screens > 0
    if is_guided:
        beams = range(first, 1 + min(GOOD_STAGE, last_beam(tools.work[1], tools.work[LAST_STAGE])))
        work = engine.allowance()
        work = min(work, VERY_SLOW) if node.has_fixed_depots else work  # else its LP does better
    else:
        beams = range(1 if tools.comparisons > BEAM_FROM * cheap else 0)
        work = UNGUIDED * cheap * len(node.proven.arcs)
    for stage in (*beams, LAST_STAGE):
        below = -spare if stage == LAST_STAGE else -spare / 2
        meter = Meter()
        priced = engine.pricer.price(node, duals, stage, below, work, is_guided)
        tools.work[stage] = meter.read()
        if priced is None or priced.least < -0.75 * spare:
            break
    if priced and priced.exact:
        tools.comparisons = priced.comparisons
    if priced is None and not is_guided:
        tools.guided_screens = GUIDED_SCREENS
        return _price(tools, engine, node, duals, spare, first)
    return priced


class Projection:
    """The duals of one screen: of the stations, and for the cost also of the numbers of vehicles."""

    def __init__(self, engine: Engine, state: State, vehicles: int | None) -> None:
        space, designs, stations = engine.space, state.designs, len(engine.space.network.stations)
        rows, depots = engine.base_rows[:stations], np.zeros(0, int)
        if vehicles:
            self.target, shared = ROUTE * vehicles + 2 * proofs.CEILING_MARGIN, ROUTE * vehicles
        else:
            self.target = engine.limit(state.node) + tolerances.MIP
            vehicles = designs.vehicles.start
            shared = self.target - designs.least_fixed(space.tariff)
            rows, depots = rows + _fleet_rows(engine, designs), np.flatnonzero(designs.opened)
        self._shared, self._unit = shared, shared / vehicles  # what the routes, and each, may cost
        self._most_routes, self._paid = state.node.proven.most_routes, space.tariff.depot[depots]
        self.centre = self.point = np.zeros(len(rows))
        self.centre[:stations] = shared / stations
        self.centre[stations : stations + 1] = space.tariff.vehicle[designs.most > 0].min()

        self._rows = RowSet(space, rows + [row((1, space.opened[m]), lower=1) for m in depots])
        lower, upper = self._rows.lower[: len(rows)], self._rows.upper[: len(rows)]
        self._sides = np.where(np.isfinite(lower), lower, upper)
        self._signs = np.diag(1.0 * np.isinf(upper) - np.isinf(lower))[lower != upper]
        self._uses, self._cost = csr_array((0, len(rows))), np.zeros(0)  # of the known routes
        self._binding, self._margin = np.zeros(0, int), FIRST_MARGIN

    @property
    def spare(self) -> float:
        """How far below zero a route's reduced cost may be, if the duals are still to close the node."""
        return self._margin * self._shared / self._most_routes

    def learn(self, routes: Columns) -> None:
        uses = self._rows.coefficients(routes)[:, : len(self.centre)]
        self._uses = vstack([self._uses, uses], format="csr")
        self._cost = np.append(self._cost, routes.cost)

    def duals(self) -> Duals | None:
        """Project the centre. None if the known routes leave no room for even the least margin."""
        while self._margin >= LEAST_MARGIN:
            if self._project():
                return Duals(self._rows, np.append(self.point, self._paid))
            self._margin /= 2
        return None

    def _project(self) -> bool:
        """Take in the routes that the point breaks most, a batch at a time, until it breaks none."""
        wanted = self.target + 1.001 * self._margin * self._shared - self._paid.sum()
        for _ in range(MOST_BATCHES):
            rows = np.vstack([self._sides, self._signs, -self._uses[self._binding].toarray()])
            least = np.concatenate(
                [[wanted], np.zeros(len(self._signs)), -self._cost[self._binding]]
            )
            if (nearest := _nearest(rows, (least - rows @ self.centre) / self._unit)) is None:
                return False
            move, binds = nearest
            self.point = self.centre + self._unit * move
            self._binding = self._binding[binds[1 + len(self._signs) :]]
            excess = self._uses @ self.point - self._cost
            count(Step.PROJECTION, self._uses.nnz)
            if not len(broken := np.flatnonzero(excess > self.spare / 4)):
                break
            worst = broken[np.argsort(-excess[broken], kind="stable")[:ROUTES_PER_BATCH]]
            self._binding = np.union1d(self._binding, worst)
        return True


def _fleet_rows(engine: Engine, designs: Designs) -> list[MasterRow]:
    """Make rows for the number of vehicles, and for that of each type. Each has one side or is equal."""
    space, fewest = engine.space, designs.vehicles.start
    if space.based.size:  # a vehicle makes at least one trip
        return [row((1, space.route), lower=fewest)]
    rows = [row((1, space.route), lower=fewest, upper=np.inf if designs.vehicles[1:] else fewest)]
    for kind in np.unique(space.vehicle_of) if space.presolved.type_count > 1 else ():
        most = designs.most[kind]
        least = most if designs.fewest[kind] == most else -np.inf
        rows.append(row((1, space.route[space.vehicle_of == kind]), lower=least, upper=most))
    return rows


def _nearest(rows: np.ndarray, least: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Find the shortest x with `rows @ x >= least`, and which rows bind. None if there is none.

    This is least-distance programming, by non-negative least squares (Lawson and Hanson, 1974).
    """
    from scipy.optimize import nnls  # it would be a quarter of the start of every command

    matrix, last = np.vstack([rows.T, least]), np.eye(rows.shape[1] + 1)[-1]
    try:
        multipliers, norm = nnls(matrix, last, maxiter=5000)
    except RuntimeError:
        return None
    count(Step.PROJECTION, matrix.size * (1 + int(np.count_nonzero(multipliers))))
    residual = matrix @ multipliers - last
    return None if norm < 1e-3 else (-residual[:-1] / residual[-1], multipliers > 0)
