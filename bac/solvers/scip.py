"""SCIP, through PySCIPOpt."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import replace
from functools import cache
from io import StringIO
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt as scip
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT

from bac.errors import InputError, InternalError, PrecisionError, require_choice
from bac.solvers.interface import Controls, Guard, LazyRows, Listener, Model, Row
from cuts.kit.work import Step, count

NAME, IS_PARALLEL = "scip", False
HUGE = 1e20  # infinity, to SCIP
IN_MONEY = ("limits/primal", "limits/dual", "limits/absgap")
SLOW_TO_FREE = 30_000  # variables

# SCIP cannot see the lazy rows, so it must not reason as if the model were complete.
SAFE_WITH_LAZY_ROWS = {
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "estimation/restarts/restartpolicy": "n",
}
RESERVED = ("numerics/", "misc/catchctrlc", "reoptimization/", "exact/", "lp/check")
# Restarts after the root stay on: they take out the arcs that reduced costs have fixed.
QUICK_NODES = {
    "branching/relpscost/maxreliable": 2,
    "branching/relpscost/inititer": 25,
    "presolving/donotmultaggr": True,  # such a variable could not be fixed later
    "propagating/probing/maxprerounds": 0,  # seconds on a model with flows, for next to nothing
    "conflict/enable": False,
    "lp/rowagelimit": 3,
    "separating/maxcuts": 30,
    "separating/poolfreq": 1,
}


@cache
def version() -> str:
    model = scip.Model()
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


def refusal(variables: int, rows: int) -> str | None:
    return None


def parameter_type(name: str) -> type:
    known = scip.Model().getParams()
    require_choice("SCIP parameter", name, known)
    if name in (*SAFE_WITH_LAZY_ROWS, "presolving/donotmultaggr") or name.startswith(RESERVED):
        raise InputError(f"scip.{name} cannot be set: a proof rests on its value")
    return type(known[name])


def try_parameter(name: str, value: Any) -> None:
    mip = scip.Model()
    mip.redirectOutput()  # or SCIP prints its own complaint
    try:
        with redirect_stderr(StringIO()):
            mip.setParam(name, value)
    except (ValueError, TypeError, OverflowError):
        default = mip.getParam(name)
        raise InputError(f"scip.{name} cannot be {value!r}; its default is {default!r}") from None


def solve_mip(model: Model, listener: Listener, lazy: LazyRows | None, controls: Controls) -> None:
    """Solve the MIP. SCIP searches on one thread, whatever `threads` says."""
    mip = scip.Model()
    try:
        mip.hideOutput()
        variables = _build(mip, model, listener.stopped)
        if listener.stopped():
            return
        guard, counter = Guard(mip.interruptSolve), _Counter(mip)
        reporter = _Reporter(variables, listener, guard, counter, sees_rows=lazy is None)
        mip.includeEventhdlr(reporter, "reporter", "")
        if lazy is not None:
            _include_lazy_rows(mip, _LazyHandler(variables, lazy, guard, counter))
        mip.setParam("misc/catchctrlc", False)
        mip.setParam("separating/aggregation/maxroundsroot", 5)  # or 20 s on three stations
        mip.setParam("presolving/maxrounds", 100)  # or it may cycle for ever
        mip.setParam("randomization/randomseedshift", controls.seed)
        mip.setParam("limits/time", min(listener.seconds_left(), HUGE))
        if controls.nodes < 2**62:  # a restart would count the root again
            mip.setParams({"limits/totalnodes": int(controls.nodes), "presolving/maxrestarts": 0})
        for name, value in controls.parameters.items():
            mip.setParam(name, value * controls.money if name in IN_MONEY else value)
        if controls.parameters:
            listener.may_stop_early(list(controls.parameters))
        mip.setObjlimit(min(listener.cutoff(), HUGE))
        try:
            mip.optimizeNogil()
        except Exception as error:  # PySCIPOpt has no narrower type for an LP error
            guard.reraise()
            raise PrecisionError if "LP solver" in str(error) else error from None
        guard.reraise()

        if mip.getNSols():
            listener.found(_values(mip.getBestSol(), variables))
        status = mip.getStatus()
        if status in ("infeasible", "inforunbd"):  # costs are not negative: not unbounded
            listener.progress(np.inf, mip.getNTotalNodes())
        elif status in ("optimal", "userinterrupt") or status.endswith("limit"):
            listener.progress(_dual_bound(mip), mip.getNTotalNodes())
        else:
            raise InternalError(f"SCIP ended with status {status}")
        if status == "memlimit":
            raise MemoryError
    finally:
        if len(model.cost) > SLOW_TO_FREE and listener.stopped():
            time.sleep(1)  # freeing holds the GIL for seconds: let the result get out first
        mip.free()


def write_model(model: Model, path: Path) -> None:
    """Write it in the format that the file's suffix names.

    A constant is the cost of a variable fixed at one, since Gurobi drops it from SCIP's .lp files.
    """
    mip = scip.Model("bac")
    mip.hideOutput()
    _build(mip, replace(model, constant=0), bool, named=True)
    if model.constant:
        mip.addVar("constant", lb=1, ub=1, obj=model.constant)
    mip.writeProblem(str(path), verbose=False)
    mip.free()


def _build(
    mip: scip.Model, model: Model, stopped: Callable[[], bool], named: bool = False
) -> list[scip.Variable]:
    names, row_names = (model.variable_names(), model.row_names) if named else ({}, {})
    variables: list[scip.Variable] = []
    for cost, upper, integer, priority in zip(
        model.cost, model.upper, model.integer, model.priority
    ):
        if stopped():
            return variables
        kind = "C" if not integer else "B" if upper == 1 else "I"
        variable = mip.addVar(
            names.get(len(variables), ""), vtype=kind, ub=min(upper, HUGE), obj=cost
        )
        if priority:
            mip.chgVarBranchPriority(variable, priority)
            mip.markDoNotAggrVar(variable)
            mip.markDoNotMultaggrVar(variable)
        variables.append(variable)
    mip.addObjoffset(model.constant)
    for number, row in enumerate(model.rows):
        if stopped():
            break
        _add_constraint(mip, row, variables, row_names.get(number, ""))
    return variables


def _add_constraint(
    mip: scip.Model, row: Row, variables: list[scip.Variable], name: str = ""
) -> None:
    count(Step.MIP_ENTRY, len(row.variable))
    terms = zip(row.variable.tolist(), row.coefficient.tolist())
    total = scip.Expr({scip.scip.Term(variables[i]): value for i, value in terms})
    mip.addCons(scip.ExprCons(total, max(row.lower, -HUGE), min(row.upper, HUGE)), name)


def _values(solution: scip.scip.Solution, variables: list[scip.Variable]) -> np.ndarray:
    return np.array([solution[variable] for variable in variables])


def _dual_bound(mip: scip.Model) -> float:
    bound = mip.getDualbound()
    return bound if abs(bound) < HUGE else -np.inf


def _include_lazy_rows(mip: scip.Model, handler: _LazyHandler) -> None:
    last = -5_000_000  # after the handlers of the linear rows
    mip.includeConshdlr(
        handler, "lazy", "", sepapriority=1000, enfopriority=last, chckpriority=last, sepafreq=1
    )
    mip.addPyCons(mip.createCons(handler, "lazy"))
    # SCIP's own heuristics do not know the lazy rows, and its general cuts cost more than they gain.
    mip.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
    mip.setSeparating(scip.SCIP_PARAMSETTING.OFF)
    mip.setParams(SAFE_WITH_LAZY_ROWS | {"constraints/lazy/sepafreq": 1} | QUICK_NODES)


class _Counter:
    """Adds SCIP's simplex iterations to the work."""

    def __init__(self, mip: scip.Model) -> None:
        self._mip, self._iterations, self._solves, self._row_length = mip, 0, 0, 0.0

    def count(self) -> None:
        mip = self._mip
        if mip.getStage() != scip.SCIP_STAGE.SOLVING:
            return
        iterations = mip.getNLPIterations() + mip.getNStrongbranchLPIterations()
        if (new := iterations - self._iterations) <= 0 or not (rows := mip.getNLPRows()):
            return
        if new > 100 or self._solves % 16 == 0:  # to look at every row takes a while
            self._row_length = sum(row.getNLPNonz() for row in mip.getLPRowsData()) / rows
        self._iterations, self._solves = iterations, self._solves + 1
        count(Step.MIP_VARIABLE, mip.getNLPCols())
        count(Step.MIP_PIVOT, new)
        count(Step.MIP_PIVOT_ROW, new * rows)
        count(Step.MIP_PIVOT_ENTRY, new * rows * self._row_length)


class _Reporter(scip.Eventhdlr):
    """Passes plans and bounds out, and the cutoff and the order to stop in."""

    def __init__(
        self,
        variables: list[scip.Variable],
        listener: Listener,
        guard: Guard,
        counter: _Counter,
        sees_rows: bool,
    ) -> None:
        self.variables, self.listener, self.guard = variables, listener, guard
        self.counter = counter
        # Without lazy rows, nothing else is heard of during SCIP's rounds of cuts.
        self.sees_rows = sees_rows

    def eventinit(self) -> None:
        kinds = SCIP_EVENTTYPE
        nodes = kinds.NODEFOCUSED | kinds.NODESOLVED
        for kind in (kinds.BESTSOLFOUND, nodes, kinds.LPEVENT, kinds.PRESOLVEROUND):
            self.model.catchEvent(kind, self)
        if self.sees_rows:
            self.model.catchEvent(kinds.ROWADDEDLP, self)

    def eventexec(self, event: scip.scip.Event) -> None:
        with self.guard as goes_on:
            if goes_on:
                self._report(event.getType())

    def _report(self, kind: int) -> None:
        mip = self.model
        if kind == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.listener.found(_values(mip.getBestSol(), self.variables))
        elif kind == SCIP_EVENTTYPE.NODEFOCUSED:
            # Not at a node's end: pruning its children there can crash SCIP's estimate of the tree.
            if (cutoff := self.listener.cutoff()) < mip.getObjlimit():
                mip.setObjlimit(cutoff)
        elif kind == SCIP_EVENTTYPE.ROWADDEDLP:
            self.counter.count()
        elif mip.getStage() == scip.SCIP_STAGE.SOLVING:
            self.counter.count()
            self.listener.progress(_dual_bound(mip), mip.getNTotalNodes() - 1)
        if self.listener.stopped():
            mip.interruptSolve()


class _LazyHandler(scip.Conshdlr):
    def __init__(
        self, variables: list[scip.Variable], lazy: LazyRows, guard: Guard, counter: _Counter
    ) -> None:
        self.variables, self.lazy, self.guard, self.counter = variables, lazy, guard, counter
        self.alive = np.ones(len(variables), bool)  # not fixed at zero for good
        self.transformed: list[scip.Variable] = []
        self.living: list[scip.Variable] = []

    def consinitsol(self, constraints: Any) -> None:
        self.transformed = [self.model.getTransformedVar(variable) for variable in self.variables]
        self.alive = np.array([variable.getUbGlobal() > 0 for variable in self.transformed])
        self.living = list(compress(self.transformed, self.alive))

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # Any variable may be in a lazy row with either sign. Without locks, optima are lost.
        for variable in self.variables:
            self.model.addVarLocksType(variable, kind, positive + negative, positive + negative)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, int]:
        with self.guard as goes_on:
            if goes_on and not self.lazy.enforce(_values(solution, self.variables)):
                return {"result": SCIP_RESULT.FEASIBLE}
        return {"result": SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, int]:
        with self.guard as goes_on:
            if goes_on:
                rows = self.lazy.enforce(self._lp_point())
                return {"result": self._add_cuts(rows, True) or SCIP_RESULT.FEASIBLE}
        return {"result": SCIP_RESULT.CUTOFF}

    def consenfops(self, *_: Any) -> dict[str, int]:
        with self.guard as goes_on:
            if goes_on:
                rows = self.lazy.enforce(
                    np.array([self.model.getSolVal(None, v) for v in self.variables])
                )
                for row in rows:
                    _add_constraint(self.model, row, self.variables)
                return {"result": SCIP_RESULT.CONSADDED if rows else SCIP_RESULT.FEASIBLE}
        return {"result": SCIP_RESULT.CUTOFF}

    def conssepalp(self, *_: Any) -> dict[str, int]:
        with self.guard as goes_on:
            if goes_on:
                node = self.model.getNTotalNodes() - 1
                rows = self.lazy.strengthen(self._lp_point(), node) if self.lazy.wants(node) else []
                return {"result": self._add_cuts(rows, False) or SCIP_RESULT.DIDNOTFIND}
        return {"result": SCIP_RESULT.DIDNOTRUN}

    def _lp_point(self) -> np.ndarray:
        self.counter.count()
        values = np.zeros(len(self.alive))
        values[self.alive] = np.fromiter(map(scip.Variable.getLPSol, self.living), float)
        return values

    def _add_cuts(self, rows: list[Row], force: bool) -> int | None:
        mip, infeasible = self.model, False
        for row in rows:
            if _fixes(row):
                infeasible |= self._fix_at_zero(row.variable)
                continue
            sides = {"lhs": max(row.lower, -HUGE), "rhs": min(row.upper, HUGE)}
            cut = mip.createEmptyRowUnspec(local=False, **sides)
            mip.cacheRowExtensions(cut)
            alive = self.alive[row.variable]
            for i, value in zip(row.variable[alive].tolist(), row.coefficient[alive].tolist()):
                mip.addVarToRow(cut, self.transformed[i], value)
            mip.flushRowExtensions(cut)
            count(Step.MIP_ENTRY, alive.sum())
            infeasible |= mip.addCut(cut, forcecut=force)
            mip.addPoolCut(cut)
            mip.releaseRow(cut)
        if infeasible or not rows:
            return SCIP_RESULT.CUTOFF if infeasible else None
        return SCIP_RESULT.REDUCEDDOM if all(map(_fixes, rows)) else SCIP_RESULT.SEPARATED

    def _fix_at_zero(self, variables: np.ndarray) -> bool:
        """Fix them at zero, and say whether that leaves this node without a point."""
        lost = False
        for i in variables[self.alive[variables]].tolist():
            lost = lost or self.transformed[i].getLbLocal() > 0.5
            lost = self.model.tightenVarUbGlobal(self.transformed[i], 0)[0] or lost
        return lost


def _fixes(row: Row) -> bool:
    return row.upper == 0 and bool((row.coefficient > 0).all())
