"""What is measured of a run, and how runs are averaged."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import fmean
from typing import NamedTuple, TypeVar

from bac.bench.records import RunRecord
from bac.problem.result import relative_gap

Key = TypeVar("Key", bound=Hashable)
SECONDS_SHIFT, NODES_SHIFT, GAP_SHIFT = 1.0, 10.0, 0.01
METHOD_ORDER = ("compact", "bac", "bpc", "auto", "heuristic")
SUMMARY = ("Solved", "To 0.8% (s)", "To proof (s)", "Root gap", "Nodes", "Final gap")
NOTE = (
    "Means are shifted geometric, by 1 s, 10 nodes and 1%. A run that did not get there counts as its "
    "time limit, and its mean is marked ≥ with the number of such runs. The root gap is against the "
    "best plan of any run. A run with no plan has a final gap of 100%."
)


class Timing(NamedTuple):
    seconds: float
    missed: int  # runs that never got there, and count as their limit

    def __str__(self) -> str:
        return f"≥ {self.seconds:.1f} ({self.missed})" if self.missed else f"{self.seconds:.2f}"

    def speed_up_over(self, other: Timing) -> str:
        if self.missed and other.missed:
            return "-"
        prefix = "at least " if other.missed else "at most " if self.missed else ""
        ratio = other.seconds / max(self.seconds, 1e-3)
        return f"{prefix}{ratio:.3g}" if ratio < 100 else f"{prefix}{ratio:.0f}"


def grouped(
    records: Iterable[RunRecord], key: Callable[[RunRecord], Key]
) -> dict[Key, list[RunRecord]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def shifted_mean(values: Iterable[float], shift: float) -> float:
    return max(0.0, math.exp(fmean(math.log(value + shift) for value in values)) - shift)


def method_name(record: RunRecord) -> str:
    solver = record.run.options["solver"]
    return record.run.method + ("" if solver == "scip" else f" ({solver})")


def by_method(records: Iterable[RunRecord]) -> dict[str, list[RunRecord]]:
    order = {method: place for place, method in enumerate(METHOD_ORDER)}
    return grouped(
        sorted(records, key=lambda r: (order.get(r.run.method, 9), method_name(r))), method_name
    )


def proven(record: RunRecord) -> bool:
    return record.solved is not None and record.solved.status in ("optimal", "infeasible", "cutoff")


def status(record: RunRecord) -> str:
    return record.solved.status if record.solved else record.outcome


def to_proof(record: RunRecord) -> Timing:
    """A run that stopped early, at a gap, is known only to need longer than it took."""
    result = record.solved
    if result and result.seconds is not None and result.status != "time_limit":
        return Timing(result.seconds, int(not proven(record)))
    return Timing(record.run.options["time_limit"], 1)


def to_paper_gap(record: RunRecord) -> Timing:
    seconds = record.solved.stats.get("seconds_to_paper_gap") if record.solved else None
    return to_proof(record) if seconds is None else Timing(seconds, 0)


def mean_time(records: Sequence[RunRecord], measure: Callable[[RunRecord], Timing]) -> Timing:
    seconds, missed = zip(*map(measure, records))
    return Timing(shifted_mean(seconds, SECONDS_SHIFT), sum(missed))


def final_gap(record: RunRecord) -> float:
    gap = record.solved.gap if record.solved else None
    return 0.0 if proven(record) else 1.0 if gap is None else gap


def best_costs(records: Iterable[RunRecord]) -> dict[str, float]:
    """By the problem that was solved."""
    best: dict[str, float] = {}
    for record in records:
        if record.solved and record.solved.objective is not None:
            key = record.problem
            best[key] = min(best.get(key, math.inf), record.solved.objective)
    return best


def summary(records: Sequence[RunRecord], best: dict[str, float]) -> list[str]:
    """The cells under SUMMARY."""
    results = [(r.solved, best.get(r.problem)) for r in records if r.solved]
    gaps = (relative_gap(cost, result.stats.get("root_bound")) for result, cost in results)
    roots = [max(gap, 0.0) for gap in gaps if gap is not None]
    root = f"{shifted_mean(roots, GAP_SHIFT):.2%}" if roots else "-"
    nodes = shifted_mean([result.stats["nodes"] for result, _ in results] or [0], NODES_SHIFT)
    return [
        f"{sum(map(proven, records))} of {len(records)}",
        str(mean_time(records, to_paper_gap)),
        str(mean_time(records, to_proof)),
        root + (f" ({len(roots)} runs)" if 0 < len(roots) < len(records) else ""),
        f"{nodes:.0f}",
        f"{shifted_mean(map(final_gap, records), GAP_SHIFT):.2%}",
    ]
