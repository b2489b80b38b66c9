"""The paper's Table 5, with a column for each method, and tables of their proofs, ratios and fresh seeds."""

from collections.abc import Iterator, Sequence

from bac.bench import certified
from bac.bench.records import RunRecord
from bac.bench.tables import measures, pairs
from bac.bench.tables.measures import by_method, variant_name
from bac.bench.tables.paper import Problem, by_problem, table5_records
from bac.report.table import Table
from bac.search.journal import PAPER_GAP

Problems = dict[Problem, list[RunRecord]]
BASELINES = ("compact", "cpsat")
FRESH = "fresh-seeds"
"""The table that tests the tuning."""
CERTIFIED = "Certified counts the instances for which a certificate was written and checked. "
WORK = "Work is counted and not timed, so it can be compared across machines."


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


def _times(problems: Problems, certificates: list[RunRecord], name: str) -> Table:
    records = [record for runs in problems.values() for record in runs]
    methods, rows = list(by_method(records, variant_name)), []
    for problem, runs in problems.items():
        row = [problem.name, *problem.size, problem.lingo_minutes]
        row.append(measures.option_values(runs, "time_limit"))
        row += [_certified(runs, certificates)] * bool(certificates)
        for own in map(by_method(runs, variant_name).get, methods):
            row += _to_paper_gap(own) if own else ["-", "not run"]
        rows.append(row)
    header = [
        "Problem",
        "m",
        "n",
        "k",
        "LINGO (min)",
        "Limit (s)",
        *["Certified"] * bool(certificates),
        *["s", "finished"] * len(methods),
    ]
    note = (
        "Each method has its seconds to a gap of 0.8%, the runs that got there, and how many of those "
        f"went on to prove the optimum. {CERTIFIED if certificates else ''}"
        f"There are m depots, n stations and k vehicles. {measures.MEANS} Threads: "
        f"{measures.option_values(records, 'threads')}. LINGO's minutes are quoted from the paper, for "
        f"other instances on another machine. The instances are {measures.instance_names(records)}. "
        f"{measures.origin(records)}"
    )
    if any(measures.method_name(record) == "compact" for record in records):
        note += (
            " SCIP searches on one core, so compact uses no more. Nor does the MIP of bac, whose other "
            "threads run the search over designs and the heuristic."
        )
    if any(map(measures.is_rival, records)):
        note += " CP-SAT is made for more threads than it gets here."
    caption = "The paper's Table 5: test problems and computation times"
    return Table(name, caption, header, rows, note, methods)


def _to_paper_gap(runs: list[RunRecord]) -> list[object]:
    mean, proven = measures.mean_time(runs, measures.to_paper_gap), sum(map(measures.proven, runs))
    reached = measures.reached(runs, measures.to_paper_gap)
    if mean.missed + mean.failed < len(runs):
        reached += f", {proven} proven"
    return [mean, reached]


def _certified(runs: list[RunRecord], certificates: list[RunRecord]) -> str:
    """How many of their instances have a checked certificate of the optimum, or else of 0.8%."""
    own = [r for r in certificates if r.run.instance in {run.run.instance for run in runs}]
    optimal = {r.run.instance for r in own if measures.proven(r)}
    close = {r.run.instance for r in own if measures.final_gap(r) <= PAPER_GAP} - optimal
    counts = ((len(optimal), "optimal"), (len(close), "to 0.8%"))
    return ", ".join(f"{count} {words}" for count, words in counts if count) or "none"


def _proofs(problems: Problems, best: dict[str, float], name: str) -> Table:
    rows = []
    for problem, runs in problems.items():
        for method, own in by_method(runs, variant_name).items():
            proven, _, *figures = measures.summary(own, best)
            rows.append([problem.name, method, proven, *figures, measures.mean_work(own)])
    proven, _, *figures = measures.SUMMARY
    note = f"{_runs_of(problems)} {measures.NOTE} {WORK}"
    header = ["Problem", "Method", proven, *figures, "Work"]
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
    note = f"{_runs_of(problems)} The times are to a gap of 0.8%. {pairs.note(compared)}"
    header = ["Problem", "Method", "Against", *pairs.HEADER]
    return Table(name, "Each method against the baselines", header, rows, note)


def fresh_seeds(records: Sequence[RunRecord]) -> Table:
    """Each method on the seeds that no tuning has seen, under its row on the seeds of Table 5."""
    fresh = [record for record in records if record.table == FRESH]
    tuned = by_problem([record for record in records if record.table == "table5"])
    rows, shown = [], list[RunRecord]()
    for problem, runs in by_problem(fresh).items():
        known = by_method(tuned.get(problem, ()), variant_name)
        for method, own in by_method(runs, variant_name).items():
            for seeds, side in (("Table 5", known.get(method)), ("fresh", own)):
                if side:
                    rows.append([problem.name, method, seeds, *_progress(side)])
                    shown += side
    header = ["Problem", "Method", "Seeds", "Within 0.8%", "To 0.8% (s)", "Proven", "To proof (s)"]
    note = (
        f"The fresh instances are {measures.instance_names(fresh)}. {measures.MEANS} {WORK} "
        f"Limit: {measures.option_values(shown, 'time_limit')} s. "
        f"Threads: {measures.option_values(shown, 'threads')}. {measures.origin(shown)}"
    )
    caption = "Problem 5 at seeds that are not in Table 5"
    return Table("fresh_seeds", caption, [*header, "Work", "Widest gap"], rows, note)


def _progress(runs: list[RunRecord]) -> Iterator[object]:
    for measure in (measures.to_paper_gap, measures.to_proof):
        yield from (measures.reached(runs, measure), measures.mean_time(runs, measure))
    yield from (measures.mean_work(runs), measures.widest_gap(runs))


def _runs_of(problems: Problems) -> str:
    names = measures.instance_names(record for runs in problems.values() for record in runs)
    return f"These are the runs of Table 5, on {names}."
