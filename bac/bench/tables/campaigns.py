"""The tables that the paper does not have: ablation, public sets, growth, and the runs themselves."""

from collections.abc import Iterator, Sequence

from bac.bench.records import RunRecord
from bac.bench.tables import measures
from bac.bench.tables.measures import grouped, method_name
from bac.report.table import Table
from bac.report.text import money, percent


def ablation(records: Sequence[RunRecord]) -> Table:
    """For every suite whose runs have labelled options."""
    best, rows = measures.best_costs(records), []
    labelled = {record.suite for record in records if record.run.label != "default"}
    for suite, runs in grouped(
        [r for r in records if r.suite in labelled], lambda r: r.suite
    ).items():
        for name, own in measures.by_method(runs).items():
            # Options are compared on the same instances only, so each set of them is its own row.
            by_instance = grouped(own, lambda r: r.run.instance)
            labels = {
                key: frozenset(r.run.label for r in group) for key, group in by_instance.items()
            }
            for block in grouped(own, lambda r: labels[r.run.instance]).values():  # noqa: B023
                instances = {record.run.instance for record in block}
                where = min(instances) if len(instances) == 1 else f"{len(instances)} instances"
                for label, group in sorted(grouped(block, lambda r: r.run.label).items()):
                    rows.append([suite, where, name, label, *measures.summary(group, best)])
    note = f"A required family that is off still sees integer points. {measures.NOTE}"
    return Table(
        "ablation", "Ablation", ["Suite", "On", "Method", "Options", *measures.SUMMARY], rows, note
    )


def public(records: Sequence[RunRecord]) -> Iterator[Table]:
    runs = [r for r in records if r.reference and r.reference.collection]
    files, sets = [], []
    for (collection, method), group in sorted(
        grouped(runs, lambda r: (r.reference and r.reference.collection, method_name(r))).items()
    ):
        verdicts = [_against_published(record) for record in group]
        counts = [verdicts.count(word) for word in ("equal", "better", "worse")]
        sets.append(
            [
                collection,
                method,
                len(group),
                sum(map(measures.proven, group)),
                *counts,
                measures.mean_time(group, measures.to_proof),
            ]
        )
        for record, verdict in sorted(
            zip(group, verdicts), key=lambda pair: (pair[0].size or (), pair[0].run.stem)
        ):
            assert record.reference
            known = [
                money(record.reference.cost),
                "disputed"
                if record.reference.disputed
                else "no"
                if record.reference.lower_bound is None
                else "yes",
            ]
            files.append(
                [
                    collection,
                    record.run.instance,
                    record.size[1] if record.size else "-",
                    *known,
                    verdict,
                    *_outcome(record),
                ]
            )
    header = ["Set", "Method", "Files", "Proven", "Equal", "Better", "Worse", "To proof (s)"]
    note = "Equal, better and worse compare our plan with the published value, to its printed precision."
    yield Table("public", "The public sets against their published values", header, sets, note)
    header = ["Set", "File", "n", "Published", "Said proven", "Ours is", *_OUTCOME]
    yield Table("public_files", "The public sets, file by file", header, files)


def _against_published(record: RunRecord) -> str:
    assert record.reference
    if record.solved is None or record.solved.objective is None:
        return "worse"
    excess, slack = record.solved.objective - record.reference.cost, record.reference.slack + 1e-6
    return "better" if excess < -slack else "worse" if excess > slack else "equal"


_OUTCOME = ("Status", "Cost", "Gap", "Seconds")


def _outcome(record: RunRecord) -> list[str]:
    result = record.solved
    if result is None:
        return [record.outcome, "-", "-", "-"]
    return [result.status, money(result.objective), percent(result.gap), f"{result.seconds:.1f}"]


def scaling(records: Sequence[RunRecord]) -> Table:
    runs = sorted(
        (r for r in records if r.suite == "scaling"), key=lambda r: (r.size or (), r.run.stem)
    )
    rows = [[r.run.instance, method_name(r), *_outcome(r), f"{r.peak_memory_mb:.0f}"] for r in runs]
    return Table(
        "scaling",
        "Growth with the number of stations",
        ["Instance", "Method", *_OUTCOME, "Peak MB"],
        rows,
    )


def every_run(records: Sequence[RunRecord]) -> Table:
    rows = [
        [
            r.suite,
            r.run.instance,
            method_name(r),
            r.run.label,
            r.run.seed,
            *_outcome(r),
            f"{r.peak_memory_mb:.0f}",
        ]
        for r in records
    ]
    return Table(
        "runs",
        "Every run",
        ["Suite", "Instance", "Method", "Options", "Seed", *_OUTCOME, "Peak MB"],
        rows,
    )


def provenance(records: Sequence[RunRecord]) -> Table:
    def origin(record: RunRecord) -> tuple[object, ...]:
        environment, options = record.environment, record.run.options
        return (
            record.suite,
            environment.get("commit") or "-",
            record.run.code,
            environment.get("cpu"),
            options["solver"],
            options["threads"],
        )

    rows = [
        [*key, len(group), sum(record.outcome != "finished" for record in group)]
        for key, group in grouped(records, origin).items()
    ]
    header = ["Suite", "Commit", "Code", "CPU", "Solver", "Threads", "Runs", "Failed"]
    return Table("provenance", "Where the records come from", header, rows, mixture(records) or "")


def mixture(records: Sequence[RunRecord]) -> str | None:
    codes, cpus = {r.run.code for r in records}, {r.environment.get("cpu") for r in records}
    kinds = {"versions of the code": len(codes), "kinds of CPU": len(cpus)}
    mixed = [f"{count} {kind}" for kind, count in kinds.items() if count > 1]
    return f"These records are mixed: {', on '.join(mixed)}." if mixed else None


def compare(before: Sequence[RunRecord], after: Sequence[RunRecord]) -> Table:
    """Run by run, for the same instance, method, label and seed."""

    def keyed(records: Sequence[RunRecord]) -> dict[tuple[str, str], RunRecord]:
        return {(record.run.stem, record.run.instance_hash): record for record in records}

    old, new = keyed(before), keyed(after)
    pairs = [(old[key], new[key]) for key in old if key in new]
    rows: list[list[object]] = []
    for a, b in pairs:
        times = measures.to_proof(a), measures.to_proof(b)
        gaps = [percent(measures.final_gap(record)) for record in (a, b)]
        other = "" if a.run.options == b.run.options else " (other options)"
        rows.append(
            [a.run.stem, *times, times[1].speed_up_over(times[0]), *gaps, _verdict(a, b) + other]
        )
    if pairs:
        means = [measures.mean_time(side, measures.to_proof) for side in zip(*pairs)]
        verdicts = [_verdict(a, b) for a, b in pairs]
        tally = ", ".join(f"{verdicts.count(word)} {word}" for word in ("better", "same", "worse"))
        rows.append(
            ["Shifted geometric mean", *means, means[1].speed_up_over(means[0]), "", "", tally]
        )
    note = (
        f"{len(old) - len(pairs)} runs are only in A, and {len(new) - len(pairs)} only in B. A change "
        "under 20%, or under half a second, counts as the same."
    )
    header = ["Run", "A to proof (s)", "B to proof (s)", "Speed-up", "A gap", "B gap", "B is"]
    return Table("compare", "B against A", header, rows, note)


def _verdict(a: RunRecord, b: RunRecord) -> str:
    if measures.proven(a) != measures.proven(b):
        return "better" if measures.proven(b) else "worse"
    if measures.proven(a):
        old, new, noise = measures.to_proof(a).seconds, measures.to_proof(b).seconds, 0.5
    else:
        old, new, noise = measures.final_gap(a), measures.final_gap(b), 1e-4
    if abs(old - new) <= max(noise, 0.2 * max(old, new)):
        return "same"
    return "better" if new < old else "worse"
