"""Tables about one method: where `bac` spends its time, how close `heuristic` comes, and certificates."""

from collections import Counter
from collections.abc import Sequence

from bac.bench import certified
from bac.bench.records import RunRecord
from bac.bench.tables import campaigns, measures, paper
from bac.report.table import Table
from bac.report.text import money, percent


def callbacks(records: Sequence[RunRecord]) -> Table:
    rows = []
    for problem, runs in paper.table5_records(records).items():
        cutting = [record for record in runs if record.run.method == "bac"]
        for name, own in measures.by_method(cutting, measures.variant_name).items():
            results = [r.solved for r in own if r.solved and "callback_seconds" in r.solved.stats]
            if not (seconds := sum(result.seconds or 0 for result in results)):
                continue
            ours = sum(result.stats["callback_seconds"] for result in results)
            families = Counter[str]()
            for result in results:
                families.update({key: t["seconds"] for key, t in result.stats["cuts"].items()})
            slowest = ", ".join(f"{key} {t / seconds:.0%}" for key, t in families.most_common(2))
            rows.append([problem.name, name, f"{seconds:.1f}", f"{ours / seconds:.0%}", slowest])
    note = (
        "Summed over the runs of Table 5. Outside the callbacks are the solver, the passing of points "
        "and rows to and from it, the heuristic, and the search over designs."
    )
    header = ["Problem", "Method", "Seconds", "In callbacks", "Slowest families"]
    return Table("callbacks", "Where branch-and-cut spends its time", header, rows, note)


def heuristic(records: Sequence[RunRecord]) -> Table:
    best, rows = measures.best_costs(records), []
    proven = {record.run.instance_hash for record in records if measures.proven(record)}
    for record in records:
        key, result = record.run.instance_hash, record.solved
        if record.run.method == "heuristic" and key in best:
            cost = result.objective if result else None
            excess = cost / best[key] - 1 if cost and best[key] else None
            limit = f"{record.run.options['time_limit']:g}"
            known = [money(best[key]), "yes" if key in proven else "no"]
            rows.append([record.run.instance, limit, money(cost), *known, percent(excess)])
    header = ["Instance", "Limit (s)", "Cost", "Best of any run", "Proven", "Above it"]
    note = measures.origin([record for record in records if record.run.method == "heuristic"])
    return Table("heuristic", "The heuristic alone", header, rows, note)


def certificates(records: Sequence[RunRecord]) -> Table:
    runs, rows = [record for record in records if record.run.method == certified.NAME], []
    for record in sorted(runs, key=lambda r: (campaigns.stations(r), r.run.stem)):
        figures = ["-"] * 4
        if record.solved:
            own = record.solved.stats["certificate"]
            seconds = (f"{own[key]:.1f}" for key in ("write_seconds", "check_seconds"))
            figures = [*seconds, str(own["leaves"]), f"{own['bytes'] / 1000:.1f}"]
        rows.append([record.run.instance, *campaigns.outcome(record)[:3], *figures])
    header = [
        "Instance",
        *campaigns.OUTCOME[:3],
        "Writing (s)",
        "Checking (s)",
        "Leaves",
        "Packed kB",
    ]
    note = f"Each gap is to the bound that the checker has passed. {measures.origin(runs)}"
    return Table("certificates", "Certificates", header, rows, note)
