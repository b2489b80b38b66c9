"""Tables of suites: single runs, labelled options side by side, public sets, and where records come from."""

from collections.abc import Iterator, Sequence

from bac.bench import certified
from bac.bench.records import RunRecord
from bac.bench.tables import measures, pairs
from bac.bench.tables.measures import grouped, stations, variant_name
from bac.report.text import Shown, Table, money, percent, shown, vehicle_count

CAPTIONS = {
    "cities": "Real cities",
    "mixed": "Mixed fleets",
    "scaling": "Growth with the number of stations",
    "days": "Several days",
    "trips": "Real districts, with one route each and with several trips",
}
"""By the `table` that a suite names."""
OUTCOME = ("Status", "Cost", "Gap", "Seconds")
VERDICTS = ("equal", "better", "worse")
Runs = Sequence[RunRecord]


def tables(records: Runs) -> Iterator[Table]:
    for name, caption in CAPTIONS.items():
        own = sorted(
            (r for r in records if r.table == name),
            key=lambda r: (variant_name(r), stations(r), r.run.stem),
        )
        note = f"Threads: {measures.option_values(own, 'threads')}. {measures.origin(own)}"
        yield _each_run(name, caption, own, note)
    yield from _public(records)
    yield from (_ablation(records), _certificates(records), _provenance(records))
    yield _each_run("runs", "Every run", records, with_suite=True)


def _outcome(record: RunRecord) -> list[str]:
    if (result := record.solved) is None:
        return [record.outcome, "-", "-", "-"]
    return [
        result.status,
        money(result.objective),
        percent(result.gap),
        shown(result.seconds, ".1f"),
    ]


def _each_run(
    name: str, caption: str, runs: Runs, note: str = "", with_suite: bool = False
) -> Table:
    header = ["Suite", "Instance", "Stations", "Method", "Seed", "Limit (s)", *OUTCOME]
    header += ["To 0.8% (s)", "Vehicles", "Peak MB"]
    rows = [
        [
            *(record.suite, record.run.instance, stations(record) or "-"),
            *(
                variant_name(record),
                record.run.seed,
                measures.option_values([record], "time_limit"),
            ),
            *_outcome(record),
            measures.to_paper_gap(record).shown(),
            _vehicles(record) or "-",
            shown(record.peak_memory_mb, ".0f"),
        ]
        for record in runs
    ]
    first = 0 if with_suite else 1
    return Table(name, caption, header[first:], [row[first:] for row in rows], note)


def _vehicles(record: RunRecord) -> int:
    """A record that keeps no plan has their number."""
    result = record.solved
    return int(result.stats.get("vehicles") or vehicle_count(result)) if result else 0


def _ablation(records: Runs) -> Table:
    """Compare the labelled options of each suite that has no table of its own."""
    runs = [record for record in records if record.table is None]
    labelled = {record.suite for record in runs if record.run.label != "default"}
    runs = [record for record in runs if record.suite in labelled]
    best, rows, compared = measures.best_costs(records), [], []
    for block in _blocks(runs):
        names = sorted({record.run.instance for record in block})
        where = names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"
        ordered = sorted(block, key=lambda r: (r.position or 0, r.run.label))
        by_label = grouped(ordered, lambda r: r.run.label)
        baseline = by_label[ordered[0].run.label]
        for label, own in by_label.items():
            cells = ["-"] * len(pairs.HEADER)
            if own is not baseline:  # options that differ in their threads ask for that comparison
                compared.append(pairs.Paired(own, baseline, any_threads=True))
                cells = compared[-1].cells()
            front = [block[0].suite, where, measures.method_name(block[0]), label]
            rows.append([*front, *measures.summary(own, best)[2:-1], *cells])
    note = f"Each option is compared with the first. {pairs.note(compared)} {measures.origin(runs)}"
    header = ["Suite", "On", "Method", "Options", *measures.SUMMARY[2:-1], *pairs.HEADER]
    return Table("ablation", "Ablation", header, rows, note)


def _blocks(records: Runs) -> Iterator[list[RunRecord]]:
    """Group the runs of one suite and method, on instances that all got the same options."""
    for runs in grouped(records, lambda r: r.suite).values():
        for own in measures.by_method(runs).values():
            blocks: dict[frozenset[str], list[RunRecord]] = {}
            for group in grouped(own, lambda r: r.run.instance).values():
                blocks.setdefault(frozenset(r.run.label for r in group), []).extend(group)
            yield from blocks.values()


def _certificates(records: Runs) -> Table:
    runs, rows = [record for record in records if record.run.method == certified.NAME], []
    for record in sorted(runs, key=lambda r: (stations(r), r.run.stem)):
        figures = ["-"] * 4
        if record.solved:
            own = record.solved.stats["certificate"]
            seconds = (shown(own[key], ".1f") for key in ("write_seconds", "check_seconds"))
            figures = [*seconds, own["leaves"], shown(own["bytes"] / 1000, ".1f")]
        rows.append([record.run.instance, *_outcome(record)[:3], *figures])
    header = ["Instance", *OUTCOME[:3], "Writing (s)", "Checking (s)", "Leaves", "Packed kB"]
    note = f"Each gap is to the bound that the checker has passed. {measures.origin(runs)}"
    return Table("certificates", "Certificates", header, rows, note)


def _public(records: Runs) -> Iterator[Table]:
    """Set other people's files against their published values. A set has a row for each budget."""

    def group(record: RunRecord) -> tuple[str, str, float, int]:
        options, name = record.run.options, (record.reference and record.reference.collection) or ""
        return name, measures.method_name(record), options["time_limit"], options["threads"]

    runs = [
        r for r in records if group(r)[0] and r.run.label == "default" and r.table != "releases"
    ]
    runs.sort(key=lambda r: (group(r)[0], stations(r), r.run.stem))
    sets, files = [], []
    for (name, method, limit, threads), own in grouped(runs, group).items():
        published, fewest, most = list(map(_published, own)), stations(own[0]), stations(own[-1])
        sizes = Shown("-".join(map(str, sorted({fewest, most}))), fewest, most=most)
        proofs = (
            measures.reached(own, measures.to_proof),
            measures.mean_time(own, measures.to_proof).shown(),
        )
        counts = map([verdict for *_, verdict in published].count, VERDICTS)
        sets.append(
            [
                name,
                sizes,
                method,
                shown(limit, "g"),
                threads,
                *proofs,
                measures.widest_gap(own),
                *counts,
            ]
        )
        files += [
            [name, r.run.instance, stations(r), *known, *_outcome(r)]
            for r, known in zip(own, published)
        ]
    header = [
        "Set",
        "Customers",
        "Method",
        "Limit (s)",
        "Threads",
        "Proven",
        "To proof (s)",
        "Widest gap",
    ]
    note = f"The last columns set our plans against the published values. {measures.origin(runs)}"
    yield Table("public", "The public sets", [*header, *map(str.title, VERDICTS)], sets, note)
    header = ["Set", "File", "Customers", "Published", "Said proven", "Ours is", *OUTCOME]
    yield Table("public_files", "The public sets, file by file", header, files)


def _published(record: RunRecord) -> list[str]:
    """Give the published value, whether it is said to be proven, and how our plan compares."""
    known, result = record.reference, record.solved
    assert known
    verdict = "worse" if result else measures.FAILED
    if result and result.objective is not None:
        excess, slack = result.objective - known.cost, known.slack + 1e-6
        verdict = "better" if excess < -slack else "worse" if excess > slack else "equal"
    proven = "no" if known.lower_bound is None else "yes"
    return [money(known.cost), "disputed" if known.disputed else proven, verdict]


def _provenance(records: Runs) -> Table:
    def source(record: RunRecord) -> tuple[object, ...]:
        environment, run = record.environment, record.run
        code = measures.release(record), environment.get("commit") or "-", run.code
        return record.suite, *code, environment.get("cpu"), run.options["solver"]

    rows = [
        [*key, len(group), sum(record.outcome != "finished" for record in group)]
        for key, group in grouped(records, source).items()
    ]
    header = ["Suite", "Release", "Commit", "Code", "CPU", "Solver", "Runs", "Failed"]
    note = f"The code is a hash of the solver's source and its libraries' versions. {mixture(records) or ''}"
    return Table("provenance", "Where the records come from", header, rows, note.strip())


def mixture(records: Runs) -> str | None:
    codes, cpus = {r.run.code for r in records}, {r.environment.get("cpu") for r in records}
    kinds = {"versions of the code": len(codes), "kinds of CPU": len(cpus)}
    mixed = [f"{count} {kind}" for kind, count in kinds.items() if count > 1]
    return f"These records are mixed: {', on '.join(mixed)}." if mixed else None
