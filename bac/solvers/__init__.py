"""The only importers of gurobipy and pyscipopt. A solver is a module that fits `Solver`."""

from importlib import import_module
from typing import cast

from bac.errors import LicenceError, SolverUnavailableError
from bac.solvers.interface import Solver

SOLVERS = {"gurobi": "bac.solvers.gurobi", "scip": "bac.solvers.scip"}
"""Each name with its module, in order of preference."""


def load(name: str) -> Solver:
    try:
        return cast(Solver, import_module(SOLVERS[name]))
    except ImportError as error:
        raise SolverUnavailableError(f"solver {name} cannot be loaded: {error}") from None


def choose(name: str, variables: int, rows: int) -> tuple[Solver, str]:
    """The named solver, or under `auto` the first that accepts the size. And a line saying so."""
    reasons: list[str] = []
    for candidate in SOLVERS if name == "auto" else (name,):
        try:
            solver = load(candidate)
            refusal = solver.refusal(variables, rows)
        except SolverUnavailableError as error:
            refusal = str(error)
        if refusal is None:
            return solver, "; ".join([f"Solver: {candidate}", *reasons])
        reasons.append(refusal)
    raise LicenceError("; ".join(reasons) + ("" if name == "scip" else "; try --solver scip"))
