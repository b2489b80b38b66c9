"""Tables of single runs: for each suite that names one, and of every run."""

from collections.abc import Iterator, Sequence

from bac.bench.records import RunRecord
from bac.bench.tables import measures
from bac.bench.tables.measures import variant_name
from bac.report.table import Table
from bac.report.text import money, percent, vehicle_count

CAPTIONS = {
    "table5-long": "Longer runs on problem 5",
    "cities": "Real cities",
    "mixed": "Mixed fleets",
    "scaling": "Growth with the number of stations",
    "days": "Several days",
    "trips": "Real districts, with one route each and with several trips",
}
"""By the `table` that a suite names."""
OUTCOME = ("Status", "Cost", "Gap", "Seconds")


def outcome(record: RunRecord) -> list[str]:
    result = record.solved
    if result is None:
        return [record.outcome, "-", "-", "-"]
    return [result.status, money(result.objective), percent(result.gap), f"{result.seconds:.1f}"]


def by_suite(records: Sequence[RunRecord]) -> Iterator[Table]:
    header = ["Instance", "n", "Method", "Seed", "Limit (s)", *OUTCOME]
    header += ["To 0.8% (s)", "Vehicles", "Peak MB"]
    for name, caption in CAPTIONS.items():
        runs = [r for r in records if r.table == name]
        rows = [
            [
                *(record.run.instance, stations(record) or "-", method, record.run.seed),
                measures.option_values([record], "time_limit"),
                *outcome(record),
                measures.to_paper_gap(record),
                _vehicles(record) or "-",
                f"{record.peak_memory_mb:.0f}",
            ]
            for method, own in measures.by_method(runs, variant_name).items()
            for record in sorted(own, key=lambda r: (stations(r), r.run.stem))
        ]
        threads = measures.option_values(runs, "threads")
        note = f"Each row is one run. There are n stations. Threads: {threads}. {measures.origin(runs)}"
        yield Table(name.replace("-", "_"), caption, header, rows, note)


def _vehicles(record: RunRecord) -> int:
    """A record that keeps no plan has their number."""
    result = record.solved
    return int(result.stats.get("vehicles") or vehicle_count(result)) if result else 0


def stations(record: RunRecord) -> int:
    return record.size[1] if record.size else 0


def every_run(records: Sequence[RunRecord]) -> Table:
    rows = [
        [
            r.suite,
            r.run.instance,
            variant_name(r),
            r.run.seed,
            *outcome(r),
            f"{r.peak_memory_mb:.0f}",
        ]
        for r in records
    ]
    header = ["Suite", "Instance", "Method", "Seed", *OUTCOME, "Peak MB"]
    return Table("runs", "Every run", header, rows)
