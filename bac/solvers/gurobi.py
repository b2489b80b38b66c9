"""Gurobi, through gurobipy."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_array

from bac import tolerances
from bac.errors import InputError, InternalError, LicenceError, PrecisionError, require_choice
from bac.solvers import interface
from bac.solvers.interface import (
    Controls,
    Guard,
    LazyRows,
    Listener,
    Model,
    Row,
    count_lp,
    make_row,
)
from cuts.kit.work import Step, count, steps_left

NAME, IS_PARALLEL = "gurobi", True
TOO_LARGE = "Gurobi's size-limited licence refuses a model this large"
LIMITS = (
    GRB.TIME_LIMIT,
    GRB.NODE_LIMIT,
    GRB.ITERATION_LIMIT,
    GRB.SOLUTION_LIMIT,
    GRB.USER_OBJ_LIMIT,
    GRB.WORK_LIMIT,
    GRB.MEM_LIMIT,
)
RESERVED = {
    "LazyConstraints": 0,
    "PreCrush": 0,
    "Cutoff": GRB.INFINITY,
    "IntFeasTol": tolerances.COST,
    "FeasibilityTol": tolerances.COST,
    "OptimalityTol": tolerances.MIP,
}
"""A proof rests on these, so every model starts with them, whatever a `gurobi.env` says."""
IN_MONEY = ("BestBdStop", "BestObjStop", "MIPGapAbs")
STOPPING = (*IN_MONEY, "IterationLimit", "BarIterLimit", "SolutionLimit")
CALLED_AT = [GRB.Callback.MIP, GRB.Callback.MIPSOL, GRB.Callback.MIPNODE]
NO_NODES = (
    "Gurobi shows no LP points in its tree, as on a Compute Server, so cut families see only the root "
    "and whole points"
)
UNLIMITED = 10_000
"""A licence that takes this size takes any. A larger trial would hold the GIL for long."""
SLACK_ROUNDS = 3
"""Rounds at the root after which a cut that does not bind is dropped."""
REFUSALS = (
    GRB.Error.NO_LICENSE,
    GRB.Error.NETWORK,
    GRB.Error.JOB_REJECTED,
    GRB.Error.CLOUD,
    GRB.Error.CSWORKER,  # also what a web licence's server answers
    10032,  # a server refuses the password or the key
)


def version() -> str:
    return ".".join(map(str, gp.gurobi.version()))


def _environment() -> gp.Env:
    """Start an environment, which takes a seat of the licence: a token, or a session."""
    try:
        return gp.Env(params={"OutputFlag": 0})
    except gp.GurobiError as error:
        raise _unusable(error) from None


@contextmanager
def _model() -> Iterator[gp.Model]:
    with (
        _licensed(),
        interface.taken(_environment) as environment,
        gp.Model(env=environment) as model,
    ):
        for name, value in RESERVED.items():
            model.setParam(name, value)
        yield model


def _unusable(error: gp.GurobiError) -> LicenceError:
    return LicenceError(f"Gurobi has no usable licence ({' '.join(str(error).split())})")


@contextmanager
def _licensed() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise LicenceError(f"{TOO_LARGE}; try --solver scip") from None
        if error.errno in REFUSALS:
            raise _unusable(error) from None
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError from None
        raise


def refusal(variables: int, rows: int) -> str | None:
    """Ask the licence itself whether it refuses the size, with an empty model."""
    variables, rows = min(variables, UNLIMITED), min(rows, UNLIMITED)
    try:
        with _model() as model:
            model.addMConstr(
                csr_array((rows, variables)), model.addMVar(variables), "<", np.ones(rows)
            )
            model.optimize()
    except LicenceError as error:
        return str(error).removesuffix("; try --solver scip")
    return None


def parameter_type(name: str) -> type:
    return _parameter(name)[1]


def try_parameter(name: str, value: Any) -> None:
    _, kind, _, low, high, _ = _parameter(name)
    if kind is not str and not low <= value <= high:
        raise InputError(f"gurobi.{name} should be from {low:g} to {high:g}, not {value!r}")


def _parameter(name: str) -> tuple:
    """Give its name, type, value, least, greatest and default. Gurobi ignores the case of a name."""
    known = {other.lower(): other for other in dir(GRB.Param) if not other.startswith("_")}
    name = known.get(name.lower(), name)
    require_choice("Gurobi parameter", name, known.values())
    if name in RESERVED:
        raise InputError(f"gurobi.{name} cannot be set: a proof rests on its value")
    with _model() as model:
        if (about := model.getParamInfo(name)) is None:
            raise InputError(f"gurobi.{name} cannot be set for one model")
        return about


def solve_mip(model: Model, listener: Listener, lazy: LazyRows | None, controls: Controls) -> None:
    with _model() as mip:
        kinds = [GRB.INTEGER if integer else GRB.CONTINUOUS for integer in model.integer]
        block = mip.addMVar(len(kinds), ub=model.upper, obj=model.cost, vtype=kinds)
        block.BranchPriority = np.array(model.priority)
        variables = block.tolist()
        mip.ObjCon = model.constant
        for row in model.rows:
            if listener.stopped():
                return
            for constraint in _constraints(row, variables):
                mip.addLConstr(*constraint)

        for row in _root_rounds(mip, np.array(model.integer), listener, lazy) if lazy else ():
            for constraint in _constraints(row, variables):
                mip.addLConstr(*constraint)
        if listener.stopped():
            return

        mip.Params.Threads, mip.Params.Seed = controls.threads, controls.seed
        mip.Params.NodeLimit = controls.nodes
        mip.Params.MIPGap = 0
        mip.Params.Cutoff = listener.cutoff()
        mip.Params.TimeLimit = listener.seconds_left()
        mip.Params.WorkLimit = steps_left(Step.GUROBI) / controls.threads
        mip.Params.LazyConstraints = mip.Params.PreCrush = int(lazy is not None)
        for name, value in controls.parameters.items():
            mip.setParam(name, value)
        given = [
            name for name in STOPPING if mip.getParamInfo(name)[2] != mip.getParamInfo(name)[5]
        ]
        if given or controls.parameters:
            listener.may_stop_early(sorted({*given, *controls.parameters}))
        for name in IN_MONEY:
            if name in given:
                mip.setParam(name, mip.getParamInfo(name)[2] * controls.money)
        guard = Guard(mip.terminate)
        callback = _Callback(mip, model, variables, listener, lazy, controls)

        def guarded(_: object, where: int) -> None:
            with guard as goes_on:
                if goes_on:
                    callback(where)

        with listener.on_halt(mip.terminate):
            mip.optimize(guarded, wheres=CALLED_AT)
        guard.reraise()
        callback.note_missing_nodes(mip.NodeCount)
        callback.count_work(mip.Work)

        if mip.SolCount:
            listener.found(np.array(block.X))
        if mip.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF):
            listener.progress(np.inf, int(mip.NodeCount))  # costs are not negative: not unbounded
        elif mip.Status in (GRB.OPTIMAL, GRB.INTERRUPTED, *LIMITS):
            listener.progress(mip.ObjBound, int(mip.NodeCount))
        elif mip.Status in (GRB.NUMERIC, GRB.SUBOPTIMAL):
            raise PrecisionError
        else:
            raise InternalError(f"Gurobi ended with status {mip.Status}")
        if mip.Status == GRB.MEM_LIMIT:
            raise MemoryError
        if mip.Status == GRB.INTERRUPTED and not listener.stopped():
            raise KeyboardInterrupt  # Gurobi took the Ctrl-C for itself


def _root_rounds(
    mip: gp.Model, integer: np.ndarray, listener: Listener, lazy: LazyRows
) -> list[Row]:
    """Cut the LP relaxation for as long as `lazy` wants, and return the rows that bind.

    Gurobi would end them by its own rules, and may ignore the rows that a callback gives it there.
    Every row holds for all plans below the cutoff, so the LP's value bounds those plans.
    """
    mip.update()
    binding: list[Row] = []
    cuts: list[tuple[Row, list[gp.Constr], int]] = []  # each with the last round in which it bound
    with mip.relax() as lp:
        lp.Params.Threads, variables = 1, lp.getVars()
        lp.Params.FeasibilityTol = lp.Params.OptimalityTol = tolerances.SIMPLEX
        for now in itertools.count():
            if not _solves(lp, listener):
                break
            listener.progress(lp.ObjVal, 0)
            cuts = [(row, sides, now if _binds(sides) else last) for row, sides, last in cuts]
            binding = [row for row, _, last in cuts if last == now]
            values = np.array(lp.getAttr("X", variables))
            is_whole = abs(values - values.round())[integer].max(initial=0) <= tolerances.COST
            rows = lazy.enforce(values) if is_whole else []
            if listener.stopped() or not lazy.wants(0):
                break
            if not (rows := rows or lazy.strengthen(values, 0)):
                break
            lp.remove(
                [side for _, sides, last in cuts if last < now - SLACK_ROUNDS for side in sides]
            )
            cuts = [cut for cut in cuts if cut[-1] >= now - SLACK_ROUNDS]
            for row in rows:
                sides = [lp.addLConstr(*side) for side in _constraints(row, variables)]
                cuts.append((row, sides, now))
    return binding


def _solves(lp: gp.Model, listener: Listener) -> bool:
    """Solve the LP. False also if the cuts outgrow a size-limited licence, as a callback's would not."""
    lp.Params.TimeLimit = listener.seconds_left()
    try:
        lp.optimize()
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            return False
        raise
    count_lp(lp.IterCount, lp.NumConstrs, lp.NumNZs)
    if lp.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    return lp.Status == GRB.OPTIMAL


def _binds(sides: list[gp.Constr]) -> bool:
    return any(abs(side.Slack) <= tolerances.MIP for side in sides)


def _constraints(row: Row, variables: list[gp.Var]) -> list[tuple[gp.LinExpr, str, float]]:
    count(Step.MIP_ENTRY, len(row.variable))
    total = gp.LinExpr(row.coefficient.tolist(), [variables[i] for i in row.variable.tolist()])
    if row.lower == row.upper:
        return [(total, GRB.EQUAL, row.lower)]
    sides = (GRB.GREATER_EQUAL, row.lower), (GRB.LESS_EQUAL, row.upper)
    return [(total, sense, side) for sense, side in sides if np.isfinite(side)]


class _Callback:
    def __init__(
        self,
        mip: gp.Model,
        model: Model,
        variables: list[gp.Var],
        listener: Listener,
        lazy: LazyRows | None,
        controls: Controls,
    ) -> None:
        self.repeats, self.threads, self.has_seen_node = controls.repeats, controls.threads, False
        self.mip, self.variables, self.listener, self.lazy = mip, variables, listener, lazy
        self.model, self.cutoff = model, mip.Params.Cutoff  # the one that Gurobi knows
        self.counted = 0.0

    def count_work(self, total: float) -> None:
        """Count Gurobi's work, which follows elapsed time, as ours, which is summed over threads."""
        count(Step.GUROBI, self.threads * max(0.0, total - self.counted))
        self.counted = total

    def note_missing_nodes(self, nodes: float) -> None:
        if self.lazy and nodes > 1 and not self.has_seen_node:
            self.listener.say_once(NO_NODES)

    def __call__(self, where: int) -> None:
        mip, codes = self.mip, GRB.Callback
        if where in (codes.MIPSOL, codes.MIPNODE):  # Gurobi makes its other calls by the clock
            self.count_work(mip.cbGet(codes.WORK))
        if where == codes.MIPSOL:
            values = np.array(mip.cbGetSolution(self.variables))
            if not (self.lazy and self._add(self.lazy.enforce(values))):
                self.listener.found(values)
                self.cutoff = min(self.cutoff, mip.cbGet(codes.MIPSOL_OBJ))
        elif where == codes.MIPNODE:
            node, self.has_seen_node = int(mip.cbGet(codes.MIPNODE_NODCNT)), True
            self.listener.progress(mip.cbGet(codes.MIPNODE_OBJBND), node)
            if self.lazy:
                self._tighten_cutoff()
                if mip.cbGet(codes.MIPNODE_STATUS) == GRB.OPTIMAL and self.lazy.wants(node):
                    values = np.array(mip.cbGetNodeRel(self.variables))
                    self._add(self.lazy.strengthen(values, node))
        elif where == codes.MIP and not self.repeats:
            self.note_missing_nodes(nodes := int(mip.cbGet(codes.MIP_NODCNT)))
            self.listener.progress(mip.cbGet(codes.MIP_OBJBND), nodes)
        if self.listener.stopped():
            mip.terminate()

    def _tighten_cutoff(self) -> None:
        """Lower the cutoff by a row on the objective, since the parameter cannot change during a solve."""
        cutoff = self.listener.cutoff()
        if 0 < cutoff < self.cutoff * (1 - tolerances.CONTRADICTION):
            self.cutoff, unit = cutoff, cutoff / tolerances.ROW_SIZE
            terms = np.array(self.model.cost) / unit, np.arange(len(self.variables))
            self._add([make_row(terms, upper=(cutoff - self.model.constant) / unit)])

    def _add(self, rows: list[Row]) -> bool:
        # Always as lazy constraints: a user cut may not remove an integer point of the base.
        for row in rows:
            for constraint in _constraints(row, self.variables):
                self.mip.cbLazy(*constraint)
        return bool(rows)
