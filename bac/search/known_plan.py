"""`--debug-plan`: stop at the first cut or reduction that removes a plan known to be feasible."""

import numpy as np

from bac.errors import InternalError
from bac.problem.instance import Instance
from bac.problem.plan import Plan
from bac.problem.points import plan_point
from bac.problem.presolve import Presolved


class KnownPlan:
    def __init__(self, instance: Instance, plan: Plan, cost: float, presolved: Presolved) -> None:
        self.instance, self.plan, self.cost = instance, plan, cost
        self.network = presolved.network
        self.point = plan_point(self.network, plan)
        if presolved.obstacle:
            self.lost(f"presolve ({presolved.obstacle})")
        for tour in plan:
            arcs = tuple(np.transpose(tour.arcs))
            fits = presolved.span[arcs].max() <= instance.vehicles[tour.vehicle].capacity
            if not (fits and presolved.arcs_from(tour.depot)[arcs].all()):
                self.lost("presolve's removal of arcs")
        if len(plan) < presolved.min_routes or self.point.y.sum() < presolved.min_depots:
            self.lost("presolve's least number of routes or depots")

    def lost(self, cause: str) -> None:
        raise InternalError(f"{cause} removes the debug plan, which is feasible")
