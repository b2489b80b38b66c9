"""What a command shows of a campaign: its progress, and any contradiction."""

import time
from contextlib import closing
from datetime import timedelta

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from bac.bench import campaign
from bac.bench.records import RunRecord, contradictions
from bac.cli.common import Exit
from bac.report.text import percent, printable


def fail_on_contradictions(records: list[RunRecord]) -> None:
    if found := contradictions(records):
        for line in found:
            typer.echo(f"CONTRADICTION: {line}", err=True)
        raise typer.Exit(Exit.INTERNAL_ERROR)


def shown(console: Console, running: campaign.Running, done: int, total: int) -> campaign.Running:
    """Without a terminal there is no bar, and each line has the time that is left."""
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
