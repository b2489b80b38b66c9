"""What is measured of a run, and how runs are averaged."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import fmean
from typing import Any, NamedTuple, TypeVar

from bac.bench import cpsat
from bac.bench.records import RunRecord
from bac.problem.result import relative_gap
from bac.report.text import Shown, percent, shown
from bac.search.search import SCREENING

Key = TypeVar("Key", bound=Hashable)
SECONDS_SHIFT, NODES_SHIFT, GAP_SHIFT = 1.0, 10.0, 0.01
METHOD_ORDER = ("compact", "cpsat", "bac", "bpc", "auto", "heuristic")
SUMMARY = (
    "Within 0.8%",
    "To 0.8% (s)",
    "Proven",
    "To proof (s)",
    "Root gap",
    "Nodes",
    "Final gap",
    "Work",
)
MEANS = "Means are shifted geometric, and ≥ marks one with a run that did not get there."
FAILED = "failed"
TOLD_TO_STOP = ("within_gap", "node_limit", "work_limit")
Measure = Callable[[RunRecord], "Timing"]


class Timing(NamedTuple):
    seconds: float  # not a number, if every run has failed
    missed: int  # runs that never got there, and count as the time that they had
    failed: int = 0  # runs that a fault ended. They measure nothing

    def shown(self) -> Shown:
        if math.isnan(self.seconds):
            return Shown(FAILED, unfinished=self.missed, failed=self.failed)
        text = f"≥ {rounded(self.seconds)}" if self.missed else rounded(self.seconds)
        text = f"{text}, {self.failed} {FAILED}" if self.failed else text
        return Shown(text, self.seconds, unfinished=self.missed, failed=self.failed)


def rounded(value: float | None) -> Shown:
    """Show it to two digits, or as a whole number. Timings are no more exact than that."""
    return shown(
        value, ".0f" if (value or 0) >= 9.95 else ".1f" if (value or 0) >= 0.995 else ".2f"
    )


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
    return record.run.method + ("" if solver == "scip" or is_rival(record) else f" ({solver})")


def variant_name(record: RunRecord) -> str:
    """Name its method, with the label of its options, if it has one."""
    name, label = method_name(record), record.run.label
    return name if label == "default" else f"{name}, {label}"


def is_rival(record: RunRecord) -> bool:
    return record.run.method == cpsat.NAME


def by_method(
    records: Iterable[RunRecord], name: Callable[[RunRecord], str] = method_name
) -> dict[str, list[RunRecord]]:
    def place(record: RunRecord) -> tuple[object, ...]:
        order = (*METHOD_ORDER, record.run.method).index(record.run.method)
        return order, method_name(record), record.run.label == "default", name(record)

    return grouped(sorted(records, key=place), name)


def option_values(records: Iterable[RunRecord], key: str) -> Shown:
    values = sorted({record.run.options[key] for record in records})
    return Shown("/".join(f"{value:g}" for value in values), max(values, default=None))


def machine(record: RunRecord) -> str:
    return f"{record.environment.get('cores')} cores of {record.environment.get('cpu')}"


def release(record: RunRecord) -> str:
    return record.environment.get("versions", {}).get("bac", "-")


def origin(records: Sequence[RunRecord]) -> str:
    """A sentence for the foot of a table."""
    releases, machines = (
        " and ".join(sorted({*map(part, records)})) for part in (release, machine)
    )
    return f"Recorded with bac {releases} on {machines}."


def inequality(
    first: Sequence[RunRecord], second: Sequence[RunRecord], any_threads: bool = False
) -> str | None:
    """Why the times of two sets of runs cannot be divided, if they cannot.

    Sides with the same seeds must match pair by pair, and others instance by instance.
    """
    traits: dict[str, Callable[[RunRecord], object]] = {
        "instances": lambda r: None,
        "time limits": lambda r: r.run.options["time_limit"],
        "work limits": lambda r: r.run.options.get("work_limit"),
        "wanted gaps": lambda r: r.run.options["gap"],
        "threads": lambda r: any_threads or r.run.options["threads"],
        "memory limits": lambda r: r.run.options["memory_limit"],
        "machines": machine,
    }
    by_seed = (
        len({frozenset((r.problem, r.run.seed) for r in runs) for runs in (first, second)}) == 1
    )
    for words, trait in traits.items():
        one, other = (
            {((r.problem, r.run.seed * by_seed), trait(r)) for r in runs}
            for runs in (first, second)
        )
        if one != other or len(one) > len({key for key, _ in one}):
            return f"unequal {words}"
    return None


def proven(record: RunRecord) -> bool:
    return record.solved is not None and record.solved.status in ("optimal", "infeasible", "cutoff")


def status(record: RunRecord) -> str:
    return record.solved.status if record.solved else record.outcome


def to_proof(record: RunRecord) -> Timing:
    """Time a run to its proof. One told to stop is known only to need longer; one that gave up is late."""
    result = record.solved
    if result is None:
        return Timing(math.nan, 0, 1)
    if result.seconds is not None and (proven(record) or result.status in TOLD_TO_STOP):
        screening = result.stats.get("seconds", {}).get(SCREENING, 0)
        return Timing(max(0, result.seconds - screening), int(not proven(record)))
    return Timing(record.run.options["time_limit"], 1)


def to_end(record: RunRecord) -> Timing:
    """Time a run to the proof, or to the gap at which the run was to stop."""
    timing = to_proof(record)
    return timing._replace(missed=0) if status(record) == "within_gap" else timing


def has_cpu(record: RunRecord) -> bool:
    """Whether its CPU seconds are known, and are its time."""
    is_known = record.solved is None or "cpu_seconds" in record.solved.stats
    return is_known and record.run.options["threads"] == 1


def cpu_to_end(record: RunRecord) -> Timing:
    """Give `to_end` in CPU seconds. A run that gave up counts as the share of its limit that it got."""
    timing, result = to_end(record), record.solved
    if result is None:
        return timing
    seconds = result.stats["cpu_seconds"]
    if not (proven(record) or result.status in (*TOLD_TO_STOP, "time_limit")):
        seconds = timing.seconds * min(1, seconds / (result.seconds or math.inf))
    return timing._replace(seconds=seconds)


def to_paper_gap(record: RunRecord) -> Timing:
    seconds = record.solved.stats.get("seconds_to_paper_gap") if record.solved else None
    return to_proof(record) if seconds is None else Timing(seconds, 0)


def work(record: RunRecord) -> float | None:
    return record.solved.stats.get("work") if record.solved else None


def mean_work(records: Sequence[RunRecord]) -> str:
    """Average the work to the end of each run, and mark it as a time is. The rival counts none."""
    counted = [work(record) for record in records if record.solved]
    if not counted or None in counted:
        return "-"
    mean = shifted_mean((spent or 0.0 for spent in counted), SECONDS_SHIFT)
    return mean_time(records, to_end)._replace(seconds=mean).shown()


def mean_gap(record: RunRecord) -> float:
    """Average the gap over the time allowed: the primal-dual integral. It is 100% until there is a plan."""
    limit, result = record.run.options["time_limit"], record.solved
    if not (result and limit):
        return final_gap(record)
    steps: list[Any] = [(0, None, None), *result.stats.get("history", ())]
    known = [relative_gap(*bounds) for _, *bounds in steps]
    times = [min(step[0], limit) for step in steps] + [min(result.seconds or 0, limit), limit]
    gaps = [1.0 if gap is None else gap for gap in known] + [final_gap(record)]
    return sum(gap * max(0, end - start) for gap, start, end in zip(gaps, times, times[1:])) / limit


def root_gap(record: RunRecord, best: dict[str, float]) -> float | None:
    if (result := record.solved) is None:
        return None
    gap = relative_gap(best.get(record.problem), result.stats.get("root_bound"))
    return None if gap is None else max(gap, 0.0)


def mean_time(records: Sequence[RunRecord], measure: Measure) -> Timing:
    timings = [measure(record) for record in records if record.solved]
    seconds = shifted_mean([t.seconds for t in timings], SECONDS_SHIFT) if timings else math.nan
    return Timing(seconds, sum(t.missed for t in timings), len(records) - len(timings))


def reached(records: Sequence[RunRecord], measure: Measure) -> Shown:
    count = sum(bool(record.solved and not measure(record).missed) for record in records)
    return Shown(f"{count} of {len(records)}", count, of=len(records))


def final_gap(record: RunRecord) -> float:
    gap = record.solved.gap if record.solved else None
    return 0.0 if proven(record) else 1.0 if gap is None else gap


def widest_gap(records: Sequence[RunRecord]) -> str:
    gaps = [final_gap(record) for record in records if record.solved]
    return percent(max(gaps)) if gaps else Shown(FAILED)


def best_costs(records: Iterable[RunRecord]) -> dict[str, float]:
    """Find the cheapest plan of each problem that was solved."""
    best: dict[str, float] = {}
    for record in records:
        if record.solved and record.solved.objective is not None:
            key = record.problem
            best[key] = min(best.get(key, math.inf), record.solved.objective)
    return best


def summary(records: Sequence[RunRecord], best: dict[str, float]) -> list[str]:
    """Give the cells under SUMMARY. A root gap is against the `best` plan of any run."""
    cells = list[str]()
    for measure in (to_paper_gap, to_proof):
        cells += [reached(records, measure), mean_time(records, measure).shown()]
    if not (results := [record.solved for record in records if record.solved]):
        return cells + [Shown(FAILED)] * (len(SUMMARY) - len(cells))
    roots = [gap for record in records if (gap := root_gap(record, best)) is not None]
    root = percent(shifted_mean(roots, GAP_SHIFT) if roots else None)
    of_some = f" (of {len(roots)})" if 0 < len(roots) < len(records) else ""
    nodes = shifted_mean([result.stats["nodes"] for result in results], NODES_SHIFT)
    return [
        *cells,
        Shown(root + of_some, root.numbers[""], runs=len(roots)),
        shown(None if is_rival(records[0]) else nodes, ".0f"),
        percent(
            shifted_mean([final_gap(record) for record in records if record.solved], GAP_SHIFT)
        ),
        mean_work(records),
    ]


def stations(record: RunRecord) -> int:
    return record.size[1] if record.size else 0
