from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bac.bench import campaign
from bac.bench import suite as suites
from bac.bench.records import DIRTY, SOURCE, environment
from bac.bench.selection import select
from bac.bench.slurm import run_on_slurm
from bac.cli import campaigns
from bac.cli.common import Exit, pairs, say
from bac.report.live import plain_console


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
    running = campaigns.shown(console, running, len(runs) - len(left), len(runs))
    done = campaign.complete(runs, left, folder, running, console.print)
    outcomes = Counter(r.solved.status if r.solved else r.outcome for _, r in done)
    outcomes["without a record"] = len(runs) - len(done)
    counts = ", ".join(f"{n} {word}" for word, n in outcomes.items() if n)
    print(f"Records in {folder}: " + (counts or "none"))
    campaigns.fail_on_contradictions([record for _, record in done])
    if len(done) < len(runs):
        raise typer.Exit(Exit.INTERNAL_ERROR)
    if against and done:
        from bac.bench.tables import comparison

        names = suites.BEFORE, suites.AFTER
        before, after = ([record for run, record in done if run.side == side] for side in names)
        print(comparison.compare(before, after, names)[-1].text())
