"""What a user has added to the problem: fixed depots, a number of vehicles, and side constraints."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from bac.problem.instance import Instance
from bac.problem.plan import Plan, shifts
from bac.problem.points import plan_point
from bac.problem.presolve import Presolved
from cuts import Constraint, Cut, Family
from cuts.kit.separator import Separator, removes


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
