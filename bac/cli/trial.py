from collections.abc import Iterator
from contextlib import closing, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from typer import Argument, Option

from bac import plugins
from bac.bench import campaign
from bac.bench.runner import record_path
from bac.cli import campaigns
from bac.cli.common import TABLE_KINDS, Exit, Plugins, say
from bac.cores import usable_cores
from bac.errors import InputError
from bac.formats.files import require_harmless, write_json, write_text
from bac.options import cut_names
from bac.report.live import plain_console

SUFFIXES = (*TABLE_KINDS, ".png", ".svg", ".pdf", ".json")


def trial(
    family: Annotated[str, Argument(help="A family's name, or a file.")],
    instances: Annotated[
        list[str] | None,
        Argument(help="Instances, named as in a suite. The default set takes five minutes."),
    ] = None,
    method: Annotated[str, Option(help="The method: bac, bpc or auto.")] = "bac",
    cuts: Annotated[
        str | None, Option(help="The families that both sides have. Default: the method's own.")
    ] = None,
    seeds: Annotated[
        int | None,
        Option(min=1, help="Run each instance in this many random orders. The default is 3."),
    ] = None,
    time_limit: Annotated[
        float | None, Option(help="Give each run at most this many seconds. The default is 20.")
    ] = None,
    records: Annotated[
        Path | None, Option(help="Keep the records in this folder, and resume from it.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", help=f"Write the verdict as {', '.join(SUFFIXES)}. Repeatable."),
    ] = None,
    jobs: Annotated[
        int | None, Option(min=1, help="Use this many cores. The default is all of them, up to 4.")
    ] = None,
    solver: Annotated[str, Option(help="The MIP solver: scip or gurobi.")] = "scip",
    plugin: Plugins = None,
) -> None:
    """Say whether a family or a heuristic helps, from paired runs with it and without it."""
    from bac.bench import trial as trials
    from bac.cutlab.refute import names_on_trial

    if method not in ("bac", "bpc", "auto"):
        raise InputError(f"a trial's method is bac, bpc or auto, not {method!r}")
    names = names_on_trial(family, plugin or ())
    files = [*map(str, plugin or ()), *[family] * (not plugins.NAME.fullmatch(family))]
    for path in output or ():
        if path.suffix not in SUFFIXES:
            raise InputError(f"{path}: the name should end in {', '.join(SUFFIXES)}")
    runs = trials.runs(
        names, instances or (), method, seeds,
        cuts=cut_names(cuts), time_limit=time_limit, plugins=files, solver=solver,
    )  # fmt: skip
    inputs = [*map(Path, files), *(Path(run.source) for run in runs)]
    if records:
        inputs += [record_path(run, records) for run in runs]
    require_harmless(output or (), inputs)
    at_once = jobs or min(4, usable_cores())
    with nullcontext(records) if records else TemporaryDirectory(prefix="bac-trial-") as kept:
        folder = Path(kept)
        left = campaign.remaining(runs, folder, say, keep_other_code=False, retry=True)
        campaigns.announce(runs, left, at_once, True, say)
        done = campaigns.complete(
            runs,
            left,
            folder,
            lambda: _until_an_error(campaign.run_here(left, folder, at_once)),
            plain_console(stderr=True),
        )
    campaigns.fail_on_contradictions(found := [record for _, record in done])
    outcome = trials.Trial(names, found)
    table = outcome.table()
    print(table.text())
    for path in output or ():
        if path.suffix in TABLE_KINDS:
            write_text(path, TABLE_KINDS[path.suffix](table))
        elif path.suffix == ".json":
            write_json(path, outcome.to_dict())
        else:
            outcome.draw(path)


def _until_an_error(running: Iterator[campaign.Done]) -> Iterator[campaign.Done]:
    """A family that fails, or that removes a plan, gets no verdict."""
    with closing(running):  # type: ignore[type-var]
        for run, record in running:
            if record.outcome in ("error", "crashed"):
                say(f"bac: {record.run.stem}: {record.cause}")
                is_input = (record.cause or "").startswith(("InputError", "LicenceError"))
                raise typer.Exit(Exit.BAD_INPUT if is_input else Exit.INTERNAL_ERROR)
            yield run, record
