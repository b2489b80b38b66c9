"""What is to be solved: the instance, what the user has added to it, and what its data alone show."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from threading import RLock

import numpy as np

from bac.errors import require_choice
from bac.options import Options
from bac.problem.checker import Verdict
from bac.problem.instance import Instance
from bac.problem.plan import Plan, shifts, to_plan
from bac.problem.points import plan_point
from bac.problem.presolve import Presolved, presolve
from bac.problem.result import Statement, digest
from bac.problem.tariff import Tariff
from bac.search.designs import Designs
from cuts import Constraint, Cut, Family
from cuts.kit.separator import Separator, removes


class Problem:
    """What is to be solved. Nothing in it changes, so all tasks share it."""

    def __init__(self, instance: Instance, options: Options) -> None:
        self.instance, self._options, self.limits = instance, options, options.fleet_limits
        self.opened = self._depots(options.open_depots)
        self.closed = self._depots(options.closed_depots)
        self.sizes = options.fleet_sizes
        self.is_restricted = any([self.opened, self.closed, options.vehicles, options.constraints])
        self.plugin_lock = RLock()  # a plug-in need not be safe for threads

    @cached_property
    def presolved(self) -> Presolved:
        made = presolve(self.instance, self.opened, self.closed, self.limits.bases, self.sizes)
        return made.with_layers(self._options.reads_types, bool(self._options.load_families))

    @cached_property
    def statement(self) -> Statement:
        options = self._options
        return Statement.of(
            self.instance,
            open_depots=sorted(options.open_depots),
            closed_depots=sorted(options.closed_depots),
            constraints=sorted(options.constraints),
            upper_bound=options.upper_bound,
            vehicles=options.vehicles,
        )

    @cached_property
    def digest_with_ids(self) -> str:
        return digest(self.instance, with_depot_ids=True)

    @cached_property
    def restrictions(self) -> Restrictions:
        return Restrictions(
            self.instance, self.presolved, self.sizes, self._options.families, self.plugin_lock
        )

    @cached_property
    def tariff(self) -> Tariff:
        """The costs, in money."""
        return Tariff.of(self.instance, self.presolved.network.has_arc)

    @cached_property
    def designs(self) -> Designs:
        """The designs that a plan can have."""
        presolved, depots = self.presolved, np.arange(len(self.instance.depots))
        most = presolved.vehicles
        return Designs.up_to(
            most.by_source * ~np.isin(depots, presolved.closed)[:, None],
            most.by_type,
            most.by_depot,
            opened=np.isin(depots, presolved.opened),
            depots=range(presolved.min_depots, len(depots) + 1),
            vehicles=range(presolved.min_vehicles, most.in_all + 1),
        )

    @property
    def floor(self) -> float:
        """A cost that no plan is below."""
        return self.designs.floor(self.tariff)

    def all_designs(self, cutoff: float) -> Designs:
        """List those whose fixed cost is below the cutoff, without waiting for presolve."""
        instance, depots = self.instance, np.arange(len(self.instance.depots))
        high = instance.most_routes * ~np.isin(depots, self.closed)[:, None]
        most = np.array([vehicle.count for vehicle in instance.vehicles])
        designs = Designs.up_to(
            high,
            most,
            instance.depot_limits,
            opened=np.isin(depots, self.opened),
            vehicles=self.sizes,
        )
        return designs if cutoff == np.inf else designs.affordable(Tariff.of(instance), cutoff)

    def fault(self, verdict: Verdict) -> str | None:
        """The first restriction that a feasible plan breaks, in words."""
        if not self.is_restricted:
            return None
        plan = to_plan(self.instance, verdict.routes)
        if self.instance.days:
            fault = depot_fault(self.instance, plan, self.opened, self.closed)
            return fault or fleet_fault(sum(row.count for row in verdict.fleet), self.sizes)
        return self.restrictions.fault(plan)

    def _depots(self, ids: list[str]) -> tuple[int, ...]:
        known = [depot.id for depot in self.instance.depots]
        for id_ in ids:
            require_choice("depot", id_, known)
        return tuple(sorted({known.index(id_) for id_ in ids}))


def depot_fault(
    instance: Instance, plan: Plan, opened: Sequence[int], closed: Sequence[int]
) -> str | None:
    used = {tour.depot for tour in plan}
    for depot in used.intersection(closed):
        return f"it uses depot {instance.depots[depot].id!r}, which is to stay closed"
    for depot in set(opened) - used:
        return f"it runs no route from depot {instance.depots[depot].id!r}, which is to be open"
    return None


def fleet_fault(vehicles: int, sizes: range) -> str | None:
    if vehicles in sizes:
        return None
    limit = f"at least {sizes.start}" if vehicles < sizes.start else f"at most {sizes[-1]}"
    return f"the number of its vehicles is {vehicles}, and should be {limit}"


class Restrictions:
    """Every plan is held to these, after the checker has found it feasible."""

    def __init__(
        self,
        instance: Instance,
        presolved: Presolved,
        sizes: range,
        families: Sequence[type[Family]],
        lock: AbstractContextManager,
    ) -> None:
        self._instance, self._sizes = instance, sizes
        self._presolved, self._network = presolved, presolved.network
        constraints = [family for family in families if issubclass(family, Constraint)]
        self._separator, self._lock = Separator(self._network, constraints, ()), lock

    def fault(self, plan: Plan) -> str | None:
        """The first that the plan breaks, in words."""
        if fault := depot_fault(
            self._instance, plan, self._presolved.opened, self._presolved.closed
        ):
            return fault
        if fault := fleet_fault(len(shifts(plan)), self._sizes):
            return fault
        for name, row in self.broken_rows(plan):
            written = self._network.written(row)
            return f"it breaks the constraint {name!r}: {written}"
        return None

    def broken_rows(self, plan: Plan) -> list[tuple[str, Cut]]:
        """The side constraints' rows that the plan breaks, however slightly, with their names."""
        if not self._separator.applies:
            return []
        values, rows = plan_point(self._network, plan).values, list[tuple[str, Cut]]()
        with self._lock:
            self._separator.watch = lambda name, row: rows.append((name, row))
            self._separator.enforce(values)
        return [(name, row) for name, row in rows if removes(row, values)]
