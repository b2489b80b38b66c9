"""Gurobi, through gurobipy."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from bac import tolerances
from bac.errors import InputError, InternalError, LicenceError, PrecisionError, require_choice
from bac.solvers.interface import Controls, Guard, LazyRows, Listener, Model, Row, make_row

NAME = "gurobi"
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
RESERVED = (
    "LazyConstraints",
    "PreCrush",
    "Cutoff",
    "IntFeasTol",
    "FeasibilityTol",
    "OptimalityTol",
)
_thread = threading.local()


def version() -> str:
    return ".".join(map(str, gp.gurobi.version()))


def _environment() -> gp.Env:
    """This thread's. Starting one checks out a licence, which goes back when the thread ends."""
    if not hasattr(_thread, "environment"):
        try:
            _thread.environment = gp.Env(params={"OutputFlag": 0})
        except gp.GurobiError as error:
            raise _unusable(error) from None
    return _thread.environment


def _unusable(error: gp.GurobiError) -> LicenceError:
    return LicenceError(f"Gurobi has no usable licence ({' '.join(str(error).split())})")


@contextmanager
def _licensed() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise LicenceError(f"{TOO_LARGE}; try --solver scip") from None
        if error.errno in (GRB.Error.NO_LICENSE, GRB.Error.NETWORK, GRB.Error.JOB_REJECTED):
            raise _unusable(error) from None
        raise


def refusal(variables: int, rows: int) -> str | None:
    """The licence itself is asked, with an empty model of the size."""
    try:
        with _licensed(), gp.Model(env=_environment()) as model:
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
    """Its name, type, value, least, greatest and default. Gurobi ignores the case of a name."""
    known = {other.lower(): other for other in dir(GRB.Param) if not other.startswith("_")}
    name = known.get(name.lower(), name)
    require_choice("Gurobi parameter", name, known.values())
    if name in RESERVED:
        raise InputError(f"gurobi.{name} cannot be set: a proof rests on its value")
    with gp.Model(env=_environment()) as model:
        if (about := model.getParamInfo(name)) is None:
            raise InputError(f"gurobi.{name} cannot be set for one model")
        return about


def solve_mip(model: Model, listener: Listener, lazy: LazyRows | None, controls: Controls) -> None:
    with _licensed(), gp.Model(env=_environment()) as mip:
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

        mip.Params.Threads, mip.Params.Seed = controls.threads, controls.seed
        mip.Params.NodeLimit = controls.nodes
        mip.Params.MIPGap = 0
        mip.Params.IntFeasTol = mip.Params.FeasibilityTol = tolerances.COST
        mip.Params.Cutoff = listener.cutoff()
        mip.Params.TimeLimit = listener.seconds_left()
        mip.Params.LazyConstraints = mip.Params.PreCrush = int(lazy is not None)
        for name, value in controls.parameters.items():
            mip.setParam(name, value)
        guard = Guard(mip.terminate)
        callback = _Callback(mip, model, variables, listener, lazy)
        mip.optimize(lambda _, where: guard.call(lambda: callback(where), None))
        guard.reraise()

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
        if mip.Status == GRB.INTERRUPTED and not listener.stopped():
            raise KeyboardInterrupt  # Gurobi took the Ctrl-C for itself


def _constraints(row: Row, variables: list[gp.Var]) -> list[tuple[gp.LinExpr, str, float]]:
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
    ) -> None:
        self.mip, self.variables, self.listener, self.lazy = mip, variables, listener, lazy
        self.model, self.cutoff = model, mip.Params.Cutoff  # the one that Gurobi knows

    def __call__(self, where: int) -> None:
        mip, codes = self.mip, GRB.Callback
        if where == codes.MIPSOL:
            values = np.array(mip.cbGetSolution(self.variables))
            if not (self.lazy and self._add(self.lazy.enforce(values))):
                self.listener.found(values)
                self.cutoff = min(self.cutoff, mip.cbGet(codes.MIPSOL_OBJ))
        elif where == codes.MIPNODE and self.lazy:
            self._tighten_cutoff()
            node = int(mip.cbGet(codes.MIPNODE_NODCNT))
            if mip.cbGet(codes.MIPNODE_STATUS) == GRB.OPTIMAL and self.lazy.wants(node):
                self._add(self.lazy.strengthen(np.array(mip.cbGetNodeRel(self.variables)), node))
        elif where == codes.MIP:
            self.listener.progress(mip.cbGet(codes.MIP_OBJBND), int(mip.cbGet(codes.MIP_NODCNT)))
        if self.listener.stopped():
            mip.terminate()

    def _tighten_cutoff(self) -> None:
        """The parameter cannot change during a solve, so a row on the objective stands for it."""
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


class _LinearProgram:
    """A Gurobi row has one side, so each of ours is `row - slack = 0` with a bounded slack."""

    def __init__(self) -> None:
        with _licensed():
            self._lp = gp.Model(env=_environment())
        self._lp.Params.Threads = 1
        self._lp.Params.FeasibilityTol = self._lp.Params.OptimalityTol = tolerances.SIMPLEX
        self._columns: list[gp.Var] = []
        self._rows: list[gp.Constr] = []
        self._slacks: list[gp.Var] = []

    def add_rows(self, matrix: csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        for (values, columns), low, high in zip(_lines(matrix, self._columns), lower, upper):
            self._slacks.append(self._lp.addVar(low, high))
            total = gp.LinExpr([*values, -1], [*columns, self._slacks[-1]])
            self._rows.append(self._lp.addLConstr(total, GRB.EQUAL, 0))

    def add_columns(self, matrix: csr_array, cost: np.ndarray, upper: ArrayLike) -> None:
        for (values, rows), price, most in zip(
            _lines(matrix, self._rows), cost, np.full(len(cost), upper)
        ):
            self._columns.append(self._lp.addVar(0, most, price, column=gp.Column(values, rows)))

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._slacks[row].LB, self._slacks[row].UB = lower, upper

    def set_costs(self, columns: Sequence[int], cost: float) -> None:
        for column in columns:
            self._columns[column].Obj = cost

    def solve(self, seconds: float) -> float | None:
        self._lp.Params.TimeLimit = seconds
        with _licensed():
            self._lp.optimize()
        if self._lp.Status == GRB.INTERRUPTED:
            raise KeyboardInterrupt
        return self._lp.ObjVal if self._lp.Status == GRB.OPTIMAL else None

    def estimate(self, seconds: float, iterations: int) -> float | None:
        return self.solve(seconds)

    def primal(self) -> np.ndarray:
        return np.array(self._lp.getAttr("X", self._columns))

    def dual(self) -> np.ndarray:
        return np.array(self._lp.getAttr("Pi", self._rows))

    def close(self) -> None:
        self._lp.dispose()


def _lines(matrix: csr_array, across: list) -> Iterator[tuple[list[float], list]]:
    for start, end in zip(matrix.indptr, matrix.indptr[1:]):
        yield matrix.data[start:end].tolist(), [across[i] for i in matrix.indices[start:end]]


def linear_program() -> _LinearProgram:
    return _LinearProgram()
