"""Other people's benchmark sets, against their published values."""

from collections.abc import Iterator, Sequence

from bac.bench.records import RunRecord
from bac.bench.tables import measures
from bac.bench.tables.campaigns import OUTCOME, outcome, stations
from bac.report.table import Table
from bac.report.text import money

VERDICTS = ("equal", "better", "worse")


def tables(records: Sequence[RunRecord]) -> Iterator[Table]:
    """A set has a row for each budget that its files were given."""
    runs = [r for r in records if r.reference and r.reference.collection and _is_plain(r)]
    runs.sort(key=lambda r: (_set(r), stations(r), r.run.stem))
    sets, files = [], []
    for (name, method, limit, threads), group in measures.grouped(runs, _group).items():
        verdicts = [_against_published(record) for record in group]
        sizes = "-".join(map(str, sorted({stations(group[0]), stations(group[-1])})))
        sets.append(
            [
                *(name, sizes, method, f"{limit:g}", threads),
                measures.reached(group, measures.to_proof),
                measures.mean_time(group, measures.to_proof),
                measures.widest_gap(group),
                *map(verdicts.count, VERDICTS),
            ]
        )
        files += [
            [
                name,
                record.run.instance,
                stations(record),
                *_published(record),
                word,
                *outcome(record),
            ]
            for record, word in zip(group, verdicts)
        ]
    header = ["Set", "n", "Method", "Limit (s)", "Threads", "Proven", "To proof (s)", "Widest gap"]
    note = (
        "There are n customers. Equal, better and worse count the files by our plan against the "
        f"published value, to its printed precision. {measures.MEANS} {measures.origin(runs)}"
    )
    caption = "The public sets against their published values"
    yield Table("public", caption, [*header, *map(str.title, VERDICTS)], sets, note)
    header = ["Set", "File", "n", "Published", "Said proven", "Ours is", *OUTCOME]
    yield Table("public_files", "The public sets, file by file", header, files)


def _is_plain(record: RunRecord) -> bool:
    """Runs that vary the options, or the release, have tables of their own."""
    return record.run.label == "default" and record.table != "releases"


def _set(record: RunRecord) -> str:
    return (record.reference and record.reference.collection) or ""


def _group(record: RunRecord) -> tuple[str, str, float, int]:
    options = record.run.options
    return _set(record), measures.method_name(record), options["time_limit"], options["threads"]


def _published(record: RunRecord) -> list[str]:
    known = record.reference
    assert known
    proven = "no" if known.lower_bound is None else "yes"
    return [money(known.cost), "disputed" if known.disputed else proven]


def _against_published(record: RunRecord) -> str:
    assert record.reference
    if record.solved is None:
        return measures.FAILED
    if record.solved.objective is None:
        return "worse"
    excess, slack = record.solved.objective - record.reference.cost, record.reference.slack + 1e-6
    return "better" if excess < -slack else "worse" if excess > slack else "equal"
