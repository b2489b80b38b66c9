"""The commands that run a suite and make its tables."""

import time
from collections import Counter
from contextlib import closing
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from typer import Argument, Option

from bac.bench import campaign
from bac.bench import suite as suites
from bac.bench.campaign import select
from bac.bench.records import DIRTY, SOURCE, RunRecord, contradictions, environment
from bac.bench.slurm import run_on_slurm
from bac.cli.arguments import pairs
from bac.cli.common import Exit, plain_console, say
from bac.errors import InputError
from bac.report.text import percent, printable


def bench(
    suite: Annotated[
        str, Argument(help="A TOML file, or the name of a shipped suite, such as smoke.")
    ],
    records: Annotated[
        Path | None, Option(help="The folder of records. Default: records/SUITE.")
    ] = None,
    data: Annotated[Path | None, Option(help="The folder of the public files.")] = None,
    only: Annotated[
        list[str] | None,
        Option(
            metavar="PATTERN",
            help="Make the runs whose instance, method or label matches. Repeat it to narrow them.",
        ),
    ] = None,
    shard: Annotated[
        str | None, Option(metavar="I/N", help="Make every Nth block of runs, from the Ith.")
    ] = None,
    jobs: Annotated[
        int | None,
        Option(min=1, help="Make this many runs at a time. Without --slurm, the default is 1."),
    ] = None,
    solver: Annotated[str | None, Option(help="Use this solver in place of the suite's.")] = None,
    time_limit: Annotated[
        float | None, Option(help="Use this time limit in place of the suite's.")
    ] = None,
    work_limit: Annotated[
        float | None, Option(help="Use this work limit in place of the suite's.")
    ] = None,
    memory_limit: Annotated[
        int | None, Option(help="Use this memory limit, in MB, in place of the suite's.")
    ] = None,
    threads: Annotated[
        int | None, Option(help="Use this number of threads in place of the suite's.")
    ] = None,
    against: Annotated[
        Path | None, Option(help="Another checkout of bac. Each run is made by both, in turn.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="List the runs and the worst-case time.")
    ] = False,
    retry: Annotated[bool, Option("--retry", help="Run failed runs again.")] = False,
    keep_other_code: Annotated[
        bool,
        Option(
            "--keep-other-code",
            help="Keep the records that other source code made, and do not run them again.",
        ),
    ] = False,
    slurm: Annotated[bool, Option("--slurm", help="Send the runs out as a job array.")] = False,
    sbatch: Annotated[
        list[str] | None, Option(help="KEY=VALUE for sbatch, such as partition=short.")
    ] = None,
) -> None:
    """Run a suite, one process and one record a run. Run it again to resume."""
    given: dict[str, Any] = {
        "solver": solver,
        "time_limit": time_limit,
        "work_limit": work_limit,
        "memory_limit": memory_limit,
        "threads": threads,
    }
    runs = suites.read_suite(
        suite, data, {key: value for key, value in given.items() if value is not None}
    )
    folder = records or Path("records") / runs[0].suite
    runs = select(runs, only or [], shard, say)
    runs = suites.against(runs, against) if against else runs
    left = campaign.remaining(runs, folder, print, keep_other_code, retry, here=not slurm)
    campaign.announce(runs, left, jobs or 1, not slurm, partial(print, flush=True))
    for source in dict.fromkeys([SOURCE, *filter(None, [against])]):
        if left and (commit := environment(source)["commit"] or "").endswith(DIRTY):
            say(
                f"Warning: the source in {source} differs from its commit {commit.removesuffix(DIRTY)}, "
                "so no one can repeat these runs from it; commit first if the records are to be kept"
            )
    if dry_run:
        print(*(run.name for run in left), sep="\n")
        return

    if slurm:
        running = run_on_slurm(left, folder, jobs, pairs(sbatch, "--sbatch"), print)
    else:
        running = campaign.run_here(left, folder, jobs or 1)
    console = plain_console(stderr=False)
    running = shown(console, running, len(runs) - len(left), len(runs))
    done = campaign.complete(runs, left, folder, running, console.print)
    outcomes = Counter(r.solved.status if r.solved else r.outcome for _, r in done)
    outcomes["without a record"] = len(runs) - len(done)
    counts = ", ".join(f"{n} {word}" for word, n in outcomes.items() if n)
    print(f"Records in {folder}: " + (counts or "none"))
    fail_on_contradictions([record for _, record in done])
    if len(done) < len(runs):
        raise typer.Exit(Exit.INTERNAL_ERROR)
    if against and done:
        from bac.bench.tables.pairs import compare

        names = suites.BEFORE, suites.AFTER
        before, after = ([record for run, record in done if run.side == side] for side in names)
        print(compare(before, after, names)[-1].text())


def tables(
    records: Annotated[
        Path | None, Argument(help="A folder of records, or of such folders.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The folder to write to.")] = None,
    only: Annotated[
        str | None, Option(metavar="NAME", help="Make this one table or figure, such as table5.")
    ] = None,
    compare: Annotated[
        tuple[Path, Path] | None,
        Option(
            metavar="A B",
            help="Compare two folders of records, and say whether B is faster than A.",
        ),
    ] = None,
    across_threads: Annotated[
        bool,
        Option("--across-threads", help="Let the two sides of --compare differ in their threads."),
    ] = False,
    subfolders: Annotated[
        bool, Option("--subfolders", help="Put all but the Markdown in csv/, tex/ and figures/.")
    ] = False,
) -> None:
    """Make tables (Markdown, LaTeX, CSV) and figures from benchmark records."""
    from bac.bench import tables as made
    from bac.bench.records import read_records
    from bac.bench.tables import pairs as paired
    from bac.bench.tables import suites

    if compare and not (records or only):
        before, after = map(read_records, compare)
        compared = paired.compare(before, after, any_threads=across_threads)
        if not compared:
            raise InputError("the two folders have no run in common")
        print(*(table.text() for table in compared), sep="\n\n")
        if output:
            made.write_files(made.table_files(compared, subfolders), output)
        fail_on_contradictions(before + after)
    elif records and output and not compare:
        found = read_records(records)
        fail_on_contradictions(found)
        if warning := suites.mixture(found):
            print(warning)
        files = made.write_all(found, output, subfolders, print, only)
        print(f"Wrote {len(files)} files to {output}, from {len(found)} records")
    else:
        raise InputError("give RECORDS and --output, or else --compare A B")


def fail_on_contradictions(records: list[RunRecord]) -> None:
    if found := contradictions(records):
        for line in found:
            typer.echo(f"CONTRADICTION: {line}", err=True)
        raise typer.Exit(Exit.INTERNAL_ERROR)


def shown(console: Console, running: campaign.Running, done: int, total: int) -> campaign.Running:
    """Show a campaign's progress. Without a terminal there is no bar, and each line has the time left."""
    columns, started = (*Progress.get_default_columns(), MofNCompleteColumn()), time.monotonic()
    with (
        closing(running),
        Progress(
            *columns, console=console, disable=not console.is_interactive, speed_estimate_period=1e9
        ) as bar,
    ):
        task = bar.add_task("Running", completed=done, total=total)
        for number, (run, record) in enumerate(running, done + 1):
            result, ending = record.solved, f"{record.outcome}: {record.cause}"
            if result:
                ending = f"{result.status}, {result.seconds:.1f} s, gap {percent(result.gap)}"
            if number < total and not console.is_interactive:
                seconds = (time.monotonic() - started) * (total - number) / (number - done)
                ending += f"; about {timedelta(seconds=round(seconds))} to go"
            console.print(printable(f"[{number}/{total}] {run.name}: {ending}"))
            bar.advance(task)
            yield run, record
