"""The tables of Lin and Yang (2020): their problems, model sizes, distances, case study and times."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from bac.bench import certified
from bac.bench.records import RunRecord
from bac.bench.tables import measures, pairs
from bac.bench.tables.measures import by_method, variant_name
from bac.problem.checker import check
from bac.problem.instance import Instance
from bac.problem.plan import Route
from bac.report.text import Shown, Table, money, shown
from bac.search.journal import PAPER_GAP


class Problem(NamedTuple):
    name: str
    size: tuple[int, int, int]  # depots, stations, vehicles
    lingo_minutes: str
    instances: str  # a pattern of their names

    @property
    def lingo(self) -> Shown:
        minutes = self.lingo_minutes.removeprefix("> ")
        return Shown(
            self.lingo_minutes, float(minutes), unfinished=int(minutes != self.lingo_minutes)
        )


def _generated(name: str, m: int, n: int, k: int, minutes: str, regime: str = "city") -> Problem:
    return Problem(name, (m, n, k), minutes, rf"{regime}-m{m}-n{n}-k{k}-s\d+")


PROBLEMS = (
    Problem("Case study", (5, 11, 5), "16.2", "ubike-taipei-4km"),
    _generated("1", 2, 12, 2, "1.6"),
    _generated("2", 5, 10, 5, "15.2"),
    _generated("3", 5, 20, 5, "124.3"),
    _generated("4", 10, 20, 10, "1334.6"),
    *(_generated(f"5, {r}", 15, 55, 15, "> 2880", r) for r in ("city", "district", "night")),
)
PAPER_ROUTES: dict[int, list[tuple[int, ...]]] = {
    3: [(6, 1, 4), (2, 8), (7, 9), (10, 11, 3, 5)],
    4: [(2, 1, 10, 11), (5, 4, 3, 6, 7, 8, 9)],
    10: [(11, 10, 1, 2, 5, 4, 3, 6, 7, 8, 9)],
}


def table5_records(records: Sequence[RunRecord]) -> dict[Problem, list[RunRecord]]:
    """Take the runs of the suites that name the table, or if there are none, all on its instances."""
    plain = [r for r in records if r.run.method != certified.NAME and _is_unchanged(r)]
    chosen = [r for r in plain if r.table == "table5"]
    return by_problem(chosen or [r for r in plain if measures.status(r) != "infeasible"])


def _is_unchanged(record: RunRecord) -> bool:
    """Whether it has solved the instance as it is, with no other limit and no controls."""
    options = record.run.options
    limits = options["max_distance"], options.get("upper_bound")
    return limits == (None, None) and record.problem == record.run.instance_hash


def by_problem(records: Sequence[RunRecord]) -> dict[Problem, list[RunRecord]]:
    found = {p: [r for r in records if re.fullmatch(p.instances, r.run.instance)] for p in PROBLEMS}
    return {problem: runs for problem, runs in found.items() if runs}


def size_tables(records: Sequence[RunRecord]) -> Iterator[Table]:
    variables, constraints = [], []
    for problem, runs in table5_records(records).items():
        m, n, k = problem.size
        arcs, front = (m + n) ** 2 * k, [problem.name, m, n, k]
        kinds = product(("compact", "bac"), ("integers", "variables"))
        counted = [_counted(runs, method, key) for method, key in kinds]
        variables.append([*front, arcs + m + k, 3 * arcs + m + k, *counted])
        printed = 3 * n + 2 * k + k * (n + m) * (n + m + 1)
        counted = [_counted(runs, method, "rows") for method in ("compact", "bac")]
        constraints.append([*front, printed, printed + m * k, *counted])
    first = ["Problem", "m", "n", "k"]
    columns = [
        f"{model}, {kind}"
        for model in ("Paper", "compact", "Base of bac")
        for kind in ("integer", "all")
    ]
    counts = "Ours are the most among a problem's instances."
    yield Table(
        "table1", "The paper's Table 1: decision variables",
        [*first, *columns],
        variables,
        f"The paper's formulas are (n+m)^2 k + m + k and 3(n+m)^2 k + m + k. {counts} compact "
        "has no loops and no arcs between depots.",
    )  # fmt: skip
    yield Table(
        "table2", "The paper's Table 2: constraints",
        [*first, "Paper, as printed", "Paper, with (3)", "compact", "Base of bac"],
        constraints,
        f"The printed total, 3n + 2k + k(n+m)(n+m+1), leaves out the mk rows of (3). {counts} "
        "Cuts are not counted.",
    )  # fmt: skip


def _counted(runs: list[RunRecord], method: str, key: str) -> object:
    stats = [r.solved.stats for r in runs if r.solved and r.run.method == method]
    return max((entry[key] for entry in stats if key in entry), default="-")


class Case(NamedTuple):
    km: int
    instance: Instance
    papers: Sequence[Route]
    ours: RunRecord


def cases(records: Sequence[RunRecord]) -> Iterator[Case]:
    """List for each route limit the paper's routes and the best run."""
    for km, stops in PAPER_ROUTES.items():
        runs = [
            r
            for r in records
            if r.run.instance == f"ubike-taipei-{km}km" and r.run.options["max_distance"] is None
        ]
        if runs := [r for r in runs if r.instance and r.solved and r.solved.routes]:
            best = min(runs, key=measures.final_gap)
            papers = [Route(depot="A", vehicle="truck", stations=tuple(map(str, s))) for s in stops]
            yield Case(km, Instance.from_dict(best.instance), papers, best)


def distance_tables(records: Sequence[RunRecord]) -> Iterator[Table]:
    for case in list(cases(records))[:1]:
        m, data = len(case.instance.depots), case.instance.to_dict()["distances"]
        rows = [[place.id, *row[m:]] for place, row in zip(case.instance.places, data)]
        header = ["From", *(station.id for station in case.instance.stations)]
        yield Table(
            "table3",
            "The paper's Table 3: metres from maintenance centres to stations",
            header,
            rows[:m],
        )
        yield Table("table4", "The paper's Table 4: metres between stations", header, rows[m:])


def case_study(records: Sequence[RunRecord]) -> Table:
    rows = []
    for km, instance, papers, ours in cases(records):
        assert ours.solved
        for source, routes in (
            ("paper", papers),
            (f"ours, {ours.solved.status}", ours.solved.routes),
        ):
            verdict = check(instance, routes)
            written = "; ".join("-".join((r.depot, *r.stations, r.depot)) for r in routes)
            distance = sum(route.distance or 0 for route in verdict.routes)
            cost = money(verdict.costs.total) if verdict.costs else Shown("not feasible")
            rows.append([km, source, len(routes), shown(distance, ".0f"), cost, written])
    note = "Both are costed on the reconstructed demands, on which the differences depend."
    header = ["Limit (km)", "Design", "Vehicles", "Metres", "Cost", "Routes"]
    return Table("case_study", "The case study: the paper's routes and ours", header, rows, note)


Problems = dict[Problem, list[RunRecord]]
BASELINES = ("compact", "cpsat")
FRESH = "fresh-seeds"
"""The table that tests the tuning."""
HEADLINE = ("auto", "bac")


def tables(records: Sequence[RunRecord]) -> Iterator[Table]:
    """Make three tables for each solver. Those of the second have its name after theirs."""
    problems, best = table5_records(records), measures.best_costs(records)
    certificates = [r for r in records if r.run.method == certified.NAME and r.solved]
    solvers = {r.run.options["solver"] for runs in problems.values() for r in runs}
    for number, solver in enumerate(sorted(solvers, key=lambda name: (name != "scip", name))):
        own = {
            p: [r for r in runs if r.run.options["solver"] == solver]
            for p, runs in problems.items()
        }
        own = {p: runs for p, runs in own.items() if runs}
        suffix = f"_{solver}" if number else ""
        yield _times(own, certificates, f"table5{suffix}")
        yield _proofs(own, best, f"table5_proofs{suffix}")
        yield _ratios(own, f"table5_ratios{suffix}")


def headline(records: Sequence[RunRecord]) -> Table:
    """Give the paper's rows with the times of our two main methods, for the README."""
    rows, runs = [], list[RunRecord]()
    for problem, own in table5_records(records).items():
        methods = by_method(own, variant_name)
        if all(name in methods for name in HEADLINE):
            times = product(HEADLINE, (measures.to_paper_gap, measures.to_proof))
            cells = [measures.mean_time(methods[name], measure).shown() for name, measure in times]
            rows.append([problem.name, *problem.size, problem.lingo, *cells])
            runs += methods["auto"]
    header = ["Problem", "Centres", "Stations", "Trucks", "LINGO (min)"]
    header += [f"{name} to {end} (s)" for name in HEADLINE for end in ("0.8%", "proof")]
    limit = measures.option_values(runs, "time_limit")
    note = (
        f"Means of seconds, with ≥ where a run met the limit of {limit} s. {measures.origin(runs)}"
    )
    return Table("headline", "The paper's test problems", header, rows, note)


def _times(problems: Problems, certificates: list[RunRecord], name: str) -> Table:
    records = [record for runs in problems.values() for record in runs]
    methods, rows = list(by_method(records, variant_name)), []
    for problem, runs in problems.items():
        row = [
            problem.name,
            *problem.size,
            problem.lingo,
            measures.option_values(runs, "time_limit"),
        ]
        row += [_certified(runs, certificates)] if certificates else []
        row += [
            _to_paper_gap(own) if own else "-"
            for own in map(by_method(runs, variant_name).get, methods)
        ]
        rows.append(row)
    header = ["Problem", "m", "n", "k", "LINGO (min)", "Limit (s)"]
    header += ["Certified", *methods] if certificates else methods
    note = "A method has its mean seconds to a gap of 0.8%, and the runs that got there. "
    note += f"Threads: {measures.option_values(records, 'threads')}. {measures.origin(records)}"
    return Table(
        name, "The paper's Table 5: test problems and computation times", header, rows, note
    )


def _to_paper_gap(runs: list[RunRecord]) -> Shown:
    mean = measures.mean_time(runs, measures.to_paper_gap).shown()
    reached = measures.reached(runs, measures.to_paper_gap)
    return Shown(
        f"{mean} ({reached})", mean.numbers[""], reached=reached.numbers[""], runs=len(runs)
    )


def _certified(runs: list[RunRecord], certificates: list[RunRecord]) -> str:
    """How many of their instances have a checked certificate of the optimum, or else of 0.8%."""
    own = [r for r in certificates if r.run.instance in {run.run.instance for run in runs}]
    optimal = {r.run.instance for r in own if measures.proven(r)}
    close = {r.run.instance for r in own if measures.final_gap(r) <= PAPER_GAP} - optimal
    counts = ((len(optimal), "optimal"), (len(close), "to 0.8%"))
    text = ", ".join(f"{count} {words}" for count, words in counts if count) or "none"
    return Shown(text, optimal=len(optimal), within_gap=len(close))


def _proofs(problems: Problems, best: dict[str, float], name: str) -> Table:
    rows = [
        [problem.name, method, *measures.summary(own, best)]
        for problem, runs in problems.items()
        for method, own in by_method(runs, variant_name).items()
    ]
    header = ["Problem", "Method", *measures.SUMMARY]
    note = f"These are the runs of Table 5. {measures.MEANS}"
    return Table(name, "Proofs, root gaps and nodes", header, rows, note)


def _ratios(problems: Problems, name: str) -> Table:
    rows, compared = [], []
    for problem, runs in problems.items():
        for baseline in BASELINES:
            over = [record for record in runs if record.run.method == baseline]
            for method, own in by_method(runs, variant_name).items():
                if over and own[0].run.method not in ("compact", baseline):
                    compared.append(pairs.Paired(own, over, measures.to_paper_gap))
                    rows.append([problem.name, method, baseline, *compared[-1].cells()])
    note = f"These are the runs of Table 5, to a gap of 0.8%. {pairs.note(compared)}"
    header = ["Problem", "Method", "Against", *pairs.HEADER]
    return Table(name, "Each method against the baselines", header, rows, note)


def fresh_seeds(records: Sequence[RunRecord]) -> Table:
    """Tabulate each method on the seeds that no tuning has seen, under its row on the seeds of Table 5."""
    fresh = [record for record in records if record.table == FRESH]
    tuned = by_problem([record for record in records if record.table == "table5"])
    rows, best = [], measures.best_costs(records)
    for problem, runs in by_problem(fresh).items():
        known = by_method(tuned.get(problem, ()), variant_name)
        for method, own in by_method(runs, variant_name).items():
            for seeds, side in (("Table 5", known.get(method)), ("fresh", own)):
                if side:
                    rows.append(
                        [
                            problem.name,
                            method,
                            seeds,
                            *measures.summary(side, best),
                            measures.widest_gap(side),
                        ]
                    )
    header = ["Problem", "Method", "Seeds", *measures.SUMMARY, "Widest gap"]
    limit = measures.option_values(fresh, "time_limit")
    note = f"{measures.MEANS} Limit: {limit} s. {measures.origin(fresh)}"
    return Table("fresh_seeds", "Problem 5 at seeds that are not in Table 5", header, rows, note)
