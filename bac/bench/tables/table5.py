"""The paper's Table 5, with a column for each method, and tables of their proofs, ratios and fresh seeds."""

from collections.abc import Iterator, Sequence
from itertools import product

from bac.bench import certified
from bac.bench.records import RunRecord
from bac.bench.tables import measures, pairs
from bac.bench.tables.measures import by_method, variant_name
from bac.bench.tables.paper import Problem, by_problem, table5_records
from bac.report.table import Table
from bac.report.text import Shown
from bac.search.journal import PAPER_GAP

Problems = dict[Problem, list[RunRecord]]
BASELINES = ("compact", "cpsat")
FRESH = "fresh-seeds"
"""The table that tests the tuning."""
HEADLINE = ("auto", "bac")


def tables(records: Sequence[RunRecord]) -> Iterator[Table]:
    """Three for each solver. Those of the second have its name after theirs."""
    problems, best = table5_records(records), measures.best_costs(records)
    certificates = [r for r in records if r.run.method == certified.NAME and r.solved]
    solvers = {r.run.options["solver"] for runs in problems.values() for r in runs}
    for number, solver in enumerate(sorted(solvers, key=lambda name: (name != "scip", name))):
        own = {
            p: [r for r in runs if r.run.options["solver"] == solver]
            for p, runs in problems.items()
        }
        own, suffix = {p: runs for p, runs in own.items() if runs}, f"_{solver}" * bool(number)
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
    mean, reached = (
        measures.mean_time(runs, measures.to_paper_gap).shown(),
        measures.reached(runs, measures.to_paper_gap),
    )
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
    return Shown(text, len(optimal), close=len(close))


def _proofs(problems: Problems, best: dict[str, float], name: str) -> Table:
    rows = [
        [problem.name, method, *measures.summary(own, best)]
        for problem, runs in problems.items()
        for method, own in by_method(runs, variant_name).items()
    ]
    header, note = (
        ["Problem", "Method", *measures.SUMMARY],
        f"These are the runs of Table 5. {measures.MEANS}",
    )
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
    """Each method on the seeds that no tuning has seen, under its row on the seeds of Table 5."""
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
