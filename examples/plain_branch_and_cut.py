"""Branch-and-cut in plain gurobipy and networkx: python plain_branch_and_cut.py ubike-taipei-4km

The model is the base of docs/branch-and-cut.md, and docs/catalogue.md says why each cut is valid.
It covers the paper's problem, with one type of vehicle. bac only reads the instance.
"""

import math
import sys
from itertools import pairwise

import gurobipy as gp
import networkx as nx
from gurobipy import GRB, quicksum

import bac

NOT_MODELLED = {"capacity", "max_routes", "service", "days", "max_trips", "durations"}


class BranchAndCut:
    def __init__(self, instance):
        data = instance.to_dict()
        keys = set(data).union(*data["depots"], *data["stations"])
        if keys & NOT_MODELLED or len(instance.vehicles) > 1 or not instance.max_route_distance:
            raise ValueError("this example needs one type of vehicle, a route limit and no extras")
        self.truck, self.limit = instance.vehicles[0], instance.max_route_distance
        self.depots = dict(enumerate(instance.depots))
        self.stations = dict(enumerate(instance.stations, len(self.depots)))
        graph = nx.empty_graph(len(instance.distances), nx.DiGraph)
        graph.add_weighted_edges_from(
            (i, j, length)
            for i, row in enumerate(instance.distances)
            for j, length in enumerate(row)
            if i != j and length < math.inf and {i, j} & self.stations.keys()
        )
        self.head = nx.multi_source_dijkstra_path_length(graph, self.depots)
        self.tail = nx.multi_source_dijkstra_path_length(graph.reverse(), self.depots)
        self.length = nx.get_edge_attributes(graph, "weight")
        self.room = {
            (i, j): self.limit - self.head.get(i, math.inf) - length - self.tail.get(j, math.inf)
            for (i, j), length in self.length.items()
        }
        self.arcs = [arc for arc, room in self.room.items() if room >= 0]

    def solve(self):
        """Build the base, and solve it with the lazy rows. Returns the optimum, or None if no plan exists."""
        parameters = {"OutputFlag": 0, "LazyConstraints": 1, "MIPGap": 0}
        with gp.Env(params=parameters) as env, gp.Model(env=env) as model:
            x = self.x = model.addVars(self.arcs, vtype=GRB.BINARY)
            y = model.addVars(self.depots.keys(), vtype=GRB.BINARY)
            usable, broken = model.addVars(self.arcs), model.addVars(self.arcs)
            trucks = model.addVar(ub=self.truck.count, vtype=GRB.INTEGER)
            cost = self.truck.fixed_cost * trucks + self.truck.distance_cost * x.prod(self.length)
            for m, depot in self.depots.items():
                cost += depot.fixed_cost * y[m] + depot.broken_cost * broken.sum("*", m)
                cost += depot.usable_cost * (usable.sum(m, "*") + usable.sum("*", m))
                model.addConstr(x.sum(m, "*") == x.sum("*", m))
                model.addConstrs(arc <= y[m] for arc in x.select(m, "*") + x.select("*", m))
            for j, station in self.stations.items():
                model.addConstr(x.sum("*", j) == 1)
                model.addConstr(x.sum(j, "*") == 1)
                model.addConstr(usable.sum(j, "*") - usable.sum("*", j) == station.usable)
                model.addConstr(broken.sum(j, "*") - broken.sum("*", j) == station.broken)
            model.addConstrs(usable[a] + broken[a] <= self.truck.capacity * x[a] for a in self.arcs)
            model.addConstr(trucks == x.sum(list(self.depots), "*"))
            model.setObjective(cost)
            self.error = None
            model.optimize(self.callback)
            if self.error:
                raise self.error
            if model.Status not in (GRB.OPTIMAL, GRB.INFEASIBLE):
                raise RuntimeError(f"Gurobi ended with the status {model.Status}")
            return model.ObjVal if model.SolCount else None

    def callback(self, model, where):
        try:
            self.separate(model, where)
        except BaseException as error:  # Gurobi would ignore it, and accept a false plan
            self.error = error
            model.terminate()

    def separate(self, model, where):
        """Add the violated rows, at each whole solution and at each node's LP."""
        if where == GRB.Callback.MIPSOL:
            point = {arc: round(value) for arc, value in model.cbGetSolution(self.x).items()}
            rows = [*self.cuts(point), *self.same_depot(point)]
        elif (
            where == GRB.Callback.MIPNODE
            and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL
        ):
            point = model.cbGetNodeRel(self.x)
            rows = self.cuts(point)
        else:
            return
        for weights, least in rows:
            if sum(weight * point[arc] for arc, weight in weights.items()) < least - 1e-4:
                model.cbLazy(quicksum(w * self.x[arc] for arc, w in weights.items()) >= least)

    def cuts(self, point):
        """Yield rows, each as weights on arcs and the least that they add up to."""
        # Connectivity: every set of stations is entered.
        for j in self.stations:
            inside = self.starved(point, {j: 1})
            yield dict.fromkeys(self.into(inside), 1), min(1, len(inside))

        # Capacity: a set is entered as often as its deliveries, broken bikes or net load demand.
        for usable, broken in ((-1, 0), (0, 1), (1, 1)):
            bikes = {j: usable * s.usable + broken * s.broken for j, s in self.stations.items()}
            inside = self.starved({a: self.truck.capacity * point[a] for a in point}, bikes)
            visits = math.ceil(sum(bikes[j] for j in inside) / self.truck.capacity)
            yield dict.fromkeys(self.into(inside), 1), visits

        # Route distance: the detours in a set fit into the room that its entries leave.
        detour = {(i, j): self.length[i, j] + self.tail[j] - self.tail[i] for i, j in self.arcs}
        uses = {j: sum(detour[a] * point[a] for a in self.arcs if a[0] == j) for j in self.stations}
        inside = self.starved({a: self.room[a] * point[a] for a in point}, uses)
        weights = {arc: -detour[arc] for arc in self.arcs if arc[0] in inside}
        yield weights | {arc: self.room[arc] for arc in self.into(inside)}, 0

    def starved(self, supply, demand):
        """Find by a minimum cut the stations whose demand most exceeds the supply on arcs into them."""
        graph = nx.DiGraph()
        graph.add_nodes_from(["source", "sink"])
        graph.add_edges_from(("source", m) for m in self.depots)  # of unlimited capacity
        edges = [(i, j, amount) for (i, j), amount in supply.items() if amount > 0]
        edges += [(j, "sink", d) if d > 0 else ("source", j, -d) for j, d in demand.items()]
        whole = [(i, j, round(1e6 * amount)) for i, j, amount in edges]  # networkx errs on floats
        graph.add_weighted_edges_from(whole, weight="capacity")
        return nx.minimum_cut(graph, "source", "sink")[1][1] - {"sink"}

    def into(self, inside):
        return [(i, j) for i, j in self.arcs if i not in inside and j in inside]

    def same_depot(self, point):
        """Forbid each path that leads from one depot to another."""
        driven = [arc for arc in self.arcs if point[arc]]
        following = dict(driven)
        for path in (list(arc) for arc in driven if arc[0] in self.depots):
            while path[-1] in self.stations:
                path.append(following[path[-1]])
            if path[0] != path[-1]:
                yield dict.fromkeys(pairwise(path), -1), 2 - len(path)


if __name__ == "__main__":
    print("The optimum is", BranchAndCut(bac.read(sys.argv[1])).solve())
