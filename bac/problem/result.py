"""The outcome of a solve, and its plain-data form (format 1)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel

from bac.problem.checker import Costs
from bac.problem.plan import Route
from bac.problem.schema import require_format, validate

Status = Literal["optimal", "within_gap", "feasible", "time_limit", "interrupted", "infeasible"]


class _ResultFile(BaseModel):
    """Only the routes are required, so that another program's plan can be checked."""

    instance: str | None = None
    method: str | None = None
    solver: str | None = None
    status: Status = "feasible"
    objective: float | None = None
    lower_bound: float | None = None
    seconds: float | None = None
    routes: tuple[Route, ...]
    costs: Costs | None = None
    stats: dict[str, Any] = {}


@dataclass(frozen=True)
class Result:
    instance: str | None
    method: str | None
    solver: str | None
    status: Status
    objective: float | None
    lower_bound: float | None
    seconds: float | None
    routes: tuple[Route, ...]
    costs: Costs | None
    stats: dict[str, Any] = field(repr=False)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.lower_bound)

    def to_dict(self) -> dict[str, Any]:
        """The contents of a result file."""
        return {
            "format": 1,
            "instance": self.instance,
            "method": self.method,
            "solver": self.solver,
            "status": self.status,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "seconds": self.seconds,
            "routes": [route.model_dump(mode="json") for route in self.routes],
            "costs": self.costs._asdict() if self.costs else None,
            "stats": self.stats,
        }

    @classmethod
    def from_dict(cls, data: Any) -> Result:
        require_format({"format": 1} | data if isinstance(data, dict) else data, "a result")
        return cls(**dict(validate(_ResultFile, data)))


def relative_gap(objective: float | None, lower_bound: float | None) -> float | None:
    if objective is None or lower_bound is None:
        return None
    return (objective - lower_bound) / objective if objective > 0 else 0.0
