"""Put a cut family or a heuristic on trial: make paired runs with it and without, and say what they show."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from functools import cached_property
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from bac.bench import campaign
from bac.bench.campaign import Running
from bac.bench.records import RunRecord, contradictions
from bac.bench.statistics import Share, share
from bac.bench.suite import Run, read_suite_file, runs_of
from bac.bench.tables import measures
from bac.bench.tables.measures import GAP_SHIFT, NODES_SHIFT, SECONDS_SHIFT, rounded, shifted_mean
from bac.bench.tables.pairs import Paired
from bac.branch_and_cut.method import SOLVING
from bac.cores import usable_cores
from bac.cutlab import parts_on_trial, reads_routes
from bac.errors import InputError, InternalError, require_choice
from bac.formats.files import Log
from bac.options import cut_names
from bac.plugins import NAME
from bac.problem.result import Result
from bac.report.text import Table, shown
from bac.search.steps import ladder
from bac.tolerances import OPTIMAL_GAP
from cuts import Family

WITHOUT, WITH = "without", "with"
PLAN_COLUMNS = {"taken": "Plans taken", "improved": "New best", "refused": "Refused"}
LITTLE_ROOM = 0.5
AFTER_CUTS = (ladder.LIST, ladder.TIGHTEN, ladder.DIVE, ladder.SPLIT)
"""The steps of the tree that follow a node's first LP, so that a cut may spare them."""
Runs = Sequence[RunRecord]
SEEDS, TIME_LIMIT = 3, 20
SCOPES = {"routing": "routing", "whole": "tuning"}
"""The suite from which each scope takes its instances."""
Name = str | os.PathLike[str]


class Trial:
    def __init__(self, names: Sequence[str], records: Runs) -> None:
        self.names, self.records = names, records
        sides = measures.grouped(records, lambda record: record.run.label)
        self.paired, self._best = Paired(sides[WITH], sides[WITHOUT]), measures.best_costs(records)
        if not self.paired.instances:
            failed = next(record for record in records if not record.solved)
            raise InputError(f"a run failed in every pair, as in {failed.run.stem}: {failed.cause}")
        self._instances = sorted(self.paired.instances, key=lambda pair: pair[0][0].run.instance)
        stats = [record.solved.stats for record in records if record.solved]
        heuristics = {name for each in stats for name in each.get("heuristics", ())}
        self._yields = {"cuts": "Its cuts"} if {*names} - heuristics else {}
        self._yields |= PLAN_COLUMNS if {*names} & heuristics else {}

    @cached_property
    def root_gap_closed(self) -> Share | None:
        """The share of the baseline's root gap that is gone, over the instances that have one."""
        gaps = [self._root_gaps(own, other) for own, other in self._instances]
        return share(
            [
                1 - fmean(after) / fmean(before)
                for before, after in gaps
                if sum(before) > OPTIMAL_GAP
            ]
        )

    @cached_property
    def room(self) -> float:
        """The share of the baseline's time in which a cut could have saved any."""
        return fmean(_room(record.solved) for record in self.paired.baseline if record.solved)

    def verdict(self) -> str:
        """Put the verdict in words, and say if there was no room."""
        if self.paired.time.verdict == "undecided" and self.room < LITTLE_ROOM:
            return f"undecided, with no room: it could act on only {self.room:.0%} of the time"
        return self.paired.verdict()

    def table(self) -> Table:
        rows = [[own[0].run.instance, *self._cells(own, other)] for own, other in self._instances]
        rows.append(["Mean", *self._cells(self.paired.runs, self.paired.baseline)])
        compared = ["Seconds", "Work", "Nodes", "Root gap"]
        header = ["Instance", *(f"{name} {side}" for name in compared for side in (WITHOUT, WITH))]
        header += [*self._yields.values(), "Its seconds"]
        caption = f"A trial of {', '.join(self.names)}, in {self.records[0].run.method}"
        return Table(
            "trial", caption, header, rows, f"{self._ratio_in_words()} Verdict: {self.verdict()}."
        )

    def findings(self) -> list[str]:
        paired, time = self.paired, self.paired.time
        _, _, _, p, unfinished, _, gap = paired.cells()
        lines = [
            f"Each figure is a mean over {len(paired.runs) // len(paired.instances)} shuffles. "
            f"{measures.origin(self.records)}",
            f"{self._ratio_in_words()} By instance: {time.wins} wins, {time.ties} ties and "
            f"{time.losses} losses, and p = {p} in the signed-rank test.",
        ]
        if any(paired.unfinished) or any(paired.failed):
            lines.append(
                f"Runs that did not finish, with against without: {unfinished}. Each counts as the "
                f"time that it had. By the gap over time, the ratio is {gap}."
            )
        if not (self._own(paired.runs, "cuts") or self._own(paired.runs, "taken")):
            ran = self._own(paired.runs, "calls")
            found = "cut" if "cuts" in self._yields else "feasible plan"
            lines.append(
                f"It found no {found}." if ran else "It was never called on these instances."
            )
        return [*lines, self._root_in_words(), f"Verdict: {self.verdict()}."]

    def _ratio_in_words(self) -> str:
        ratio, interval, *_ = self.paired.cells()
        clock = "CPU" if self.paired.in_cpu_seconds else "elapsed"
        return f"With against without, the ratio of {clock} seconds is {ratio} (95%: {interval})."

    def _root_in_words(self) -> str:
        room = f"It could act on {self.room:.0%} of the time."
        if (closed := self.root_gap_closed) is None:
            return f"No instance has a gap at its root. {room}"
        found = f"It closes {closed.mean:.1%} of the root's gap"
        if closed.low is None:
            return f"{found}, on the one instance that has a gap. {room}"
        interval = f"the 95% interval {closed.low:.1%} to {closed.high:.1%}"
        return f"{found}, with {interval}, on {closed.instances} instances. {room}"

    def to_dict(self) -> dict[str, Any]:
        paired = self.paired
        return paired.time._asdict() | {
            "in_words": self.verdict(),
            "room": self.room,
            "root_gap_closed": self.root_gap_closed and self.root_gap_closed._asdict(),
            "families": list(self.names),
            "method": self.records[0].run.method,
            "pairs": len(paired.runs),
            "unfinished": dict(zip((WITH, WITHOUT), paired.unfinished)),
            "by_gap": paired.gap._asdict(),
            "by_work": paired.by_work._asdict(),
            "mean": self._figures(paired.runs, paired.baseline),
            "instances": [
                {"instance": own[0].run.instance} | self._figures(own, other)
                for own, other in self._instances
            ],
        }

    def draw(self, path: Path) -> None:
        """A point for each pair of runs. Those below the diagonal are quicker with the family."""
        from bac.report.figure import colour, drawing, plain_log_axis

        def times(side: Runs) -> list[measures.Timing]:
            return [
                self.paired.measure(r) for r in sorted(side, key=lambda r: (r.problem, r.run.seed))
            ]

        points = list(zip(times(self.paired.baseline), times(self.paired.runs)))
        seconds = [max(timing.seconds, 1e-3) for point in points for timing in point]
        ends = min(seconds) / 1.3, max(seconds) * 1.3
        with drawing(path, 5.5, 5.6) as figure:
            axes = figure.subplots()
            axes.plot(ends, ends, color="#999999", linewidth=0.8)
            for missed, marker, label in (
                (False, "o", "both finished"),
                (True, "^", "a run did not"),
            ):
                own = [
                    (x.seconds, y.seconds) for x, y in points if bool(x.missed + y.missed) == missed
                ]
                if own:
                    x, y = zip(*own)
                    axes.scatter(x, y, 18, colour(missed), marker=marker, alpha=0.7, label=label)
            axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
            name = ", ".join(self.names)
            axes.set(xlabel=f"seconds without {name}", ylabel=f"seconds with {name}")
            ratio, interval, *_ = self.paired.cells()
            axes.set_title(f"Ratio {ratio} ({interval})\n{self.verdict()}")
            axes.legend(loc="upper left")
            for axis in (axes.xaxis, axes.yaxis):
                plain_log_axis(axis, ends)

    def _root_gaps(self, own: Runs, other: Runs) -> list[list[float]]:
        """List those without and those with, over the pairs in which both runs have one."""
        roots = [
            {(r.problem, r.run.seed): measures.root_gap(r, self._best) for r in side}
            for side in (other, own)
        ]
        both = [key for key in roots[0] if all(side.get(key) is not None for side in roots)]
        return [[side[key] or 0.0 for key in both] for side in roots]

    def _figures(self, own: Runs, other: Runs) -> dict[str, Any]:
        def sides(value: Callable[[Runs], Any]) -> dict[str, Any]:
            return {WITHOUT: value(other), WITH: value(own)}

        def mean_of(key: str, shift: float) -> Callable[[Runs], float | None]:
            def mean(side: Runs) -> float | None:
                values = [record.solved.stats[key] for record in side if record.solved]
                return shifted_mean(values, shift) if values else None

            return mean

        root_gaps = [
            shifted_mean(gaps, GAP_SHIFT) if gaps else None for gaps in self._root_gaps(own, other)
        ]
        return {
            "seconds": sides(lambda side: measures.mean_time(side, self.paired.measure).seconds),
            "work": sides(mean_of("work", SECONDS_SHIFT)),
            "nodes": sides(mean_of("nodes", NODES_SHIFT)),
            "root_gap": dict(zip((WITHOUT, WITH), root_gaps)),
            **{key: self._own(own, key) for key in ("cuts", *self._yields)},
            "family_seconds": self._own(own, "seconds"),
        }

    def _cells(self, own: Runs, other: Runs) -> list[object]:
        figures = self._figures(own, other)
        cells: list[object] = [
            measures.mean_time(s, self.paired.measure).shown() for s in (other, own)
        ]
        cells += map(rounded, figures["work"].values())
        for key, spec in {"nodes": ".0f", "root_gap": ".3%"}.items():
            cells += [shown(value, spec) for value in figures[key].values()]
        cells += [shown(figures[key], ".0f") for key in self._yields]
        return [*cells, shown(figures["family_seconds"], ".2f")]

    def _own(self, side: Runs, key: str) -> float:
        """What those on trial did in a run, on average."""
        stats = [record.solved.stats for record in side if record.solved]
        tallies = [each["cuts"] | each.get("heuristics", {}) for each in stats]
        return fmean([sum(t.get(n, {}).get(key, 0) for n in self.names) for t in tallies] or [0])


def _room(result: Result) -> float:
    """Give the MIP's share of the seconds in `bac`, and the later steps' share of the work in `bpc`."""
    stats = result.stats
    if result.method == "bac":
        spent = [stats["seconds"].get(activity, 0) for activity in (SOLVING, "cut families")]
        return sum(spent) / (sum(stats["seconds"].values()) or 1) if spent[0] else 0.0
    steps = stats.get("steps", {})
    return sum(steps[step]["work"] for step in AFTER_CUTS if step in steps) / (stats["work"] or 1)


def trial(
    family: Name,
    instances: Sequence[Name] = (),
    *,
    records: Name | None = None,
    jobs: int | None = None,
    log: Log | None = None,
    **options: Any,
) -> Trial:
    """Say whether a family or a heuristic helps. The options are those of `paired_runs`."""
    return conduct(
        *paired_runs(family, instances, **options), records, jobs, log or (lambda _: None)
    )


def paired_runs(
    family: Name,
    instances: Sequence[Name],
    *,
    scope: str = "routing",
    method: str | None = None,
    cuts: list[str] | str | None = None,
    seeds: int | None = None,
    plugins: Sequence[Name] = (),
    **controls: Any,
) -> tuple[list[str], list[Run]]:
    """List the names on trial, and the runs. The `controls` are those of a suite, for both sides."""
    require_choice("scope", scope, SCOPES)
    (family,), files = _texts([family]), _texts(plugins)
    parts, chosen = parts_on_trial(family, files), cut_names(cuts)
    names = [part.name for part in parts]
    method = method or (
        "bpc" if any(issubclass(p, Family) and reads_routes(p) for p in parts) else "bac"
    )
    if method not in ("bac", "bpc", "auto"):
        raise InputError(f"a trial's method is bac, bpc or auto, not {method!r}")
    if chosen is None:
        chosen = ["classic" if (scope, method) == ("routing", "bac") else "default"]
    base = [cut for cut in chosen if cut.lstrip("-") not in names]
    shipped = read_suite_file(SCOPES[scope])[1]["runs"]
    own = [group for group in shipped if method in group.get("methods", ())] or shipped
    group = {
        "instances": _texts(instances) or own[0]["instances"],
        "methods": [method],
        "seeds": list(range(SEEDS if seeds is None else seeds)),
        "options": [
            {"label": WITHOUT, "cuts": base, "without": names},
            {"label": WITH, "cuts": [*base, *names]},
        ],
    }
    suite = {
        "runs": [group],
        "shuffle": True,
        "time_limit": TIME_LIMIT,
        "fix_design": scope == "routing",
        "plugins": files if NAME.fullmatch(family) else [*files, family],  # both sides load them
    } | {key: value for key, value in controls.items() if value is not None}
    return names, runs_of(suite, Path("trial"), None, {})


def conduct(
    names: list[str],
    runs: list[Run],
    records: Name | None,
    jobs: int | None,
    log: Log,
    shown: Callable[[Running, int, int], Running] = lambda running, done, total: running,
) -> Trial:
    """Make the runs that have no record yet. A family that fails, or removes a plan, gets no verdict."""
    jobs = jobs or min(4, usable_cores())
    with nullcontext(records) if records else TemporaryDirectory(prefix="bac-trial-") as kept:
        folder = Path(kept)
        left = campaign.remaining(runs, folder, log, keep_other_code=False, retry=True)
        campaign.announce(runs, left, jobs, True, log)
        running = _until_an_error(campaign.run_here(left, folder, jobs))
        running = shown(running, len(runs) - len(left), len(runs))
        found = [record for _, record in campaign.complete(runs, left, folder, running, log)]
    if lines := contradictions(found):
        raise InternalError("\n".join(f"CONTRADICTION: {line}" for line in lines))
    return Trial(names, found)


def _until_an_error(running: Running) -> Running:
    with closing(running):
        for run, record in running:
            if record.outcome in ("error", "crashed"):
                is_input = (record.cause or "").startswith(("InputError", "LicenceError"))
                kind = InputError if is_input else InternalError
                raise kind(f"{record.run.stem}: {record.cause}")
            yield run, record


def _texts(given: Name | Sequence[Name]) -> list[str]:
    listed = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(name, str | os.PathLike) for name in listed):
        raise InputError(
            "each run of a trial is a process, so it takes names and files, not objects"
        )
    return list(map(str, listed))
