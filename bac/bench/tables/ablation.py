"""Runs that differ only in their labelled options, side by side."""

from collections.abc import Iterator, Sequence

from bac.bench.records import RunRecord
from bac.bench.tables import measures, pairs
from bac.bench.tables.measures import grouped
from bac.bench.tables.pairs import Paired
from bac.report.table import Table


def table(records: Sequence[RunRecord]) -> Table:
    """For every suite that has labelled options, and no table of its own."""
    runs = [record for record in records if record.table is None]
    labelled = {record.suite for record in runs if record.run.label != "default"}
    runs = [record for record in runs if record.suite in labelled]
    best, rows, compared = measures.best_costs(records), [], []
    sets: dict[str, str] = {}  # by the names of their instances
    for block in _blocks(runs):
        where = names = measures.instance_names(block)
        if len({record.run.instance for record in block}) > 1:
            where = sets.setdefault(names, f"set {len(sets) + 1}")
        ordered = sorted(block, key=lambda r: (r.position or 0, r.run.label))
        by_label = grouped(ordered, lambda r: r.run.label)
        baseline = by_label[ordered[0].run.label]
        for label, own in by_label.items():
            cells = ["-"] * len(pairs.HEADER)
            if own is not baseline:  # options that differ in their threads ask for that comparison
                compared.append(Paired(own, baseline, any_threads=True))
                cells = compared[-1].cells()
            front = [block[0].suite, where, measures.method_name(block[0]), label]
            rows.append([*front, *measures.summary(own, best), *cells])
    sentences = [
        "Each option is compared with the first on the same instances, by the time to its proof or to "
        "its wanted gap. A required family that is off still sees integer points.",
        *(f"{name.capitalize()} is {names}." for names, name in sets.items()),
        measures.NOTE,
        measures.origin(runs),
        pairs.note(compared),
    ]
    header = ["Suite", "On", "Method", "Options", *measures.SUMMARY, *pairs.HEADER]
    return Table("ablation", "Ablation", header, rows, " ".join(sentences))


def _blocks(records: Sequence[RunRecord]) -> Iterator[list[RunRecord]]:
    """Runs of one suite and method, on instances that all got the same options."""
    for runs in grouped(records, lambda r: r.suite).values():
        for own in measures.by_method(runs).values():
            blocks: dict[frozenset[str], list[RunRecord]] = {}
            for group in grouped(own, lambda r: r.run.instance).values():
                blocks.setdefault(frozenset(r.run.label for r in group), []).extend(group)
            yield from blocks.values()
