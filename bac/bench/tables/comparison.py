"""Two campaigns, or two releases: run by run, and then the verdict for each method and for all."""

from collections.abc import Sequence
from dataclasses import replace

from bac.bench.records import RunRecord
from bac.bench.tables import measures, pairs
from bac.bench.tables.pairs import Paired
from bac.report.table import Table


def compare(
    before: Sequence[RunRecord],
    after: Sequence[RunRecord],
    names: tuple[str, str] = ("A", "B"),
    any_threads: bool = False,
) -> list[Table]:
    """For the same instance, method, label and seed. There are no tables if they have none in common."""

    def keyed(records: Sequence[RunRecord]) -> dict[tuple[str, str], RunRecord]:
        return {(record.run.stem, record.run.instance_hash): record for record in records}

    old, new, (a, b) = keyed(before), keyed(after), names
    only = len(old.keys() - new.keys()), len(new.keys() - old.keys())
    old, new = ({key: side[key] for key in old if key in new} for side in (old, new))
    if not old:
        return []
    runs = [_row(old[key], new[key]) for key in old]
    header = ["Run", *(f"{name} {part}" for part in ("(s)", "work", "gap") for name in names)]
    note = "The seconds are those elapsed to the proof, or to the wanted gap. "
    note += f"{only[0]} runs are only in {a}, and {only[1]} only in {b}." * any(only)
    each_run = Table("compare", f"{b} against {a}, run by run", header, runs, note.strip())

    compared = {}
    for name, own in measures.by_method(new.values(), measures.variant_name).items():
        twins = [old[key] for key in keyed(own)]
        if (other := measures.variant_name(twins[0])) != name:  # on another solver
            name = f"{name} against {other}"
        compared[name] = Paired(own, twins, any_threads=any_threads)
    together = Paired([*new.values()], [*old.values()], any_threads=any_threads)
    if len(compared) > 1 and not together.refusal:
        compared["All"] = together
    rows = [
        [name, len(pair.instances), len(pair.runs), *_means(pair), *pair.cells(), _work(pair)]
        for name, pair in compared.items()
    ]
    header = ["Method", "Instances", "Pairs", f"{a} (s)", f"{b} (s)", *pairs.HEADER, "By work"]
    note = pairs.note(compared.values())
    return [each_run, Table("compare_verdict", f"{b} against {a}", header, rows, note)]


def releases(records: Sequence[RunRecord]) -> list[Table]:
    """The verdict on the suite `releases`, between the oldest release that has run it and the newest."""
    runs = [record for record in records if record.table == "releases"]
    by_release = measures.grouped(runs, measures.release)
    if len(by_release) < 2:
        return []
    old, *_, new = sorted(by_release, key=lambda name: [part.zfill(9) for part in name.split(".")])
    verdicts = compare(by_release[old], by_release[new], (old, new))[1:]  # not the list of runs
    return [replace(t, name="releases", note=f"{measures.origin(runs)} {t.note}") for t in verdicts]


def _row(*pair: RunRecord) -> list[object]:
    remark = " (other options)" * (pair[0].run.options != pair[1].run.options)
    return [
        pair[0].run.stem + remark,
        *(measures.to_end(record).shown() for record in pair),
        *(measures.rounded(measures.work(record)) for record in pair),
        *(measures.widest_gap([record]) for record in pair),
    ]


def _means(pair: Paired) -> list[object]:
    return [
        measures.mean_time(s, pair.measure).shown() if s else "-"
        for s in (pair.baseline, pair.runs)
    ]


def _work(pair: Paired) -> str:
    """Work can be compared across machines. It follows time only as well as its weights do."""
    records = [*pair.runs, *pair.baseline]
    if not pair.instances or any(measures.work(record) is None for record in records):
        return "-"
    return pairs.with_interval(pair.by_work)
