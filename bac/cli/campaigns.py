"""Running a campaign from a command: what is left, a progress bar, and the records at the end."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bac.bench import campaign
from bac.bench.records import RunRecord, contradictions, read_record
from bac.bench.runner import record_path
from bac.bench.suite import Run
from bac.cli.common import Exit
from bac.formats.files import Log, naming, require_harmless
from bac.report.text import percent, printable
from bac.warm_up import warm_up


def announce(runs: list[Run], left: list[Run], jobs: int, here: bool, log: Log) -> None:
    worst = timedelta(seconds=round(campaign.worst_case_seconds(left, jobs, here)))
    log(
        f"{len(runs)} runs, {len(runs) - len(left)} done, {len(left)} to go: {worst} in the worst case"
    )


def complete(
    runs: list[Run],
    left: list[Run],
    folder: Path,
    start: Callable[[], Iterator[campaign.Done]],
    console: Console,
) -> list[campaign.Done]:
    """Make the runs that are left. Returns every run that then has a record which stands."""
    waiting = {record_path(run, folder) for run in left}  # any record that these have is outdated
    if left:
        for path in {path.parent: path for path in waiting}.values():
            with naming(path.parent):
                path.parent.mkdir(parents=True, exist_ok=True)
            require_harmless([path])
        warm_up(console.print)
        with closing(start()) as running:  # type: ignore[type-var]
            for run in _shown(running, len(runs) - len(left), len(runs), console):
                waiting.remove(record_path(run, folder))
    paths = [(run, record_path(run, folder)) for run in runs]
    return [(run, read_record(path)) for run, path in paths if path not in waiting]


def fail_on_contradictions(records: list[RunRecord]) -> None:
    refuted = [
        f"{r.run.stem}: {r.cause}" for r in records if (r.cause or "").startswith("InternalError")
    ]
    if found := refuted + contradictions(records):
        for line in found:
            typer.echo(f"CONTRADICTION: {line}", err=True)
        raise typer.Exit(Exit.INTERNAL_ERROR)


def _shown(
    running: Iterator[campaign.Done], done: int, total: int, console: Console
) -> Iterator[Run]:
    """Without a terminal there is no bar, and each line has the time that is left."""
    columns, started = (*Progress.get_default_columns(), MofNCompleteColumn()), time.monotonic()
    with Progress(
        *columns, console=console, disable=not console.is_interactive, speed_estimate_period=1e9
    ) as bar:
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
            yield run
