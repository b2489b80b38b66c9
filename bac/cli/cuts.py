"""The commands for those who write cut families."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import cuts
from bac import plugins
from bac.bench.runner import record_path
from bac.cli import bench
from bac.cli.arguments import (
    ALL_CONTROLS,
    Controls,
    Plugins,
    Reading,
    Seed,
    TableFile,
    for_instance,
    taking,
)
from bac.cli.common import TABLE_KINDS, Exit, load, plain_console, require_outputs, say
from bac.errors import InputError, InternalError, require_choice
from bac.formats.files import require_harmless, write_json, write_text
from bac.options import Options
from bac.report.text import Table
from bac.warm_up import warm_up
from cuts import Constraint

app = typer.Typer(help="List, write, refute and measure cut families.", rich_markup_mode=None)
SUFFIXES = (*TABLE_KINDS, ".png", ".svg", ".pdf", ".json")


@app.command("list")
def list_families(plugin: Plugins = None) -> None:
    """The families that a solve can use."""
    rows = []
    for family in plugins.families(plugin or ()):
        methods = "bac, bpc" if family.with_pricing and not family.needs_loads else "bac"
        runs = methods if family.default else "-"
        rows.append([family.name, _role(family), runs, _summary(family)])
    for heuristic in plugins.heuristics(plugin or ()):
        rows.append([heuristic.name, "heuristic", "bac, bpc", _summary(heuristic)])
    print(Table("cuts", "", ["Name", "Exactness", "Default in", "Says"], rows).text())


def _summary(part: plugins.Part) -> str:
    about = vars(part).get("__doc__") or sys.modules[part.__module__].__doc__ or ""
    return about.strip().split("\n")[0]


def _role(family: type[cuts.Family]) -> str:
    if issubclass(family, Constraint):
        return "constraint"
    return "required" if family.required else "optional"


@app.command()
def new(
    name: Annotated[str, Argument(help="The name of the family, and of its file.")],
    heuristic: Annotated[bool, Option("--heuristic", help="Write a heuristic instead.")] = False,
) -> None:
    """Write NAME.py: a small, valid family to edit."""
    name = name.removesuffix(".py")
    path = Path(f"{name}.py")
    if not plugins.NAME.fullmatch(name):
        raise InputError(
            f"{name!r} should start with a letter, and have only letters, digits, - and _"
        )
    if name in (*plugins.GROUPS, "bac", "cuts", *(family.name for family in plugins.families())):
        raise InputError(f"the name {name!r} is taken")
    if path.exists():
        raise InputError(f"{path} exists already")
    title = name.title().replace("-", "").replace("_", "") + ("Plans" if heuristic else "Cuts")
    file = "heuristic_template.py" if heuristic else "template.py"
    template = Path(cuts.__file__).with_name("kit").joinpath(file).read_text("utf-8")
    write_text(path, template.replace("Template", title).replace('"template"', f'"{name}"'))
    print(
        f"Wrote {path}. Next:\n  bac cuts {'trial' if heuristic else 'check'} {path}\n"
        f"  bac solve ubike-taipei-4km --method bac --plugin {path}"
    )


@app.command()
def check(
    family: Annotated[str, Argument(help="A family's name, or a file.")],
    instances: Annotated[
        int, Option(min=1, help="Try this many tiny instances, and then half as many larger ones.")
    ] = 300,
    seed: Seed = 0,
) -> None:
    """Try to refute a family on awkward instances of up to 60 stations and 20 depots."""
    from bac.cutlab import refute, resolve

    families, refuted = resolve(family), False
    warm_up(print)
    for kind in families:
        report = refute(kind, instances, seed)
        refuted |= report.refutation is not None
        print(report)
    raise typer.Exit(Exit.INTERNAL_ERROR if refuted else Exit.OK)


@app.command()
@taking(*ALL_CONTROLS, solver="scip", time_limit=10)
def compare(
    files: Annotated[
        list[Path], Argument(help="Instance files, or the names of shipped instances.")
    ],
    plugin: Plugins = None,
    output: TableFile = None,
    plot: Annotated[
        Path | None, Option(help="A picture of a violated cut on the first instance.")
    ] = None,
    family: Annotated[
        list[str] | None,
        Option(
            help="Measure this family, and draw its cut. Default: those of the plug-ins, or else all."
        ),
    ] = None,
    *,
    reading: Reading,
    controls: Controls,
) -> None:
    """Measure families at the root, alone and left out, or with --cuts, added to those.

    The limits are for the solve whose plan the gaps are measured against.
    """
    from bac.cutlab import compare as lab

    require_outputs(output, plot, *files, *(plugin or ()))
    families = plugins.families(plugin or ())
    instances = [load(file, reading) for file in files]
    known = {kind.name: kind for kind in families if not issubclass(kind, Constraint)}
    given = [
        part.name for file in plugin or () for part in plugins.load(file) if part.name in known
    ]
    for name in family or ():
        require_choice("cut family", name, known)
    asked, compared = family or given or list(known), []
    options = [
        Options(families=families, **for_instance(controls, instance)) for instance in instances
    ]
    for instance, own in zip(instances, options):
        compared.append(lab.compare(instance, own, asked))
        print(lab.table(compared[-1:]).text(), end="\n\n", flush=True)
    if len(compared) > 1:
        print(lab.table(compared, means_only=True).text())
    if output:
        write_text(output, TABLE_KINDS[output.suffix](lab.table(compared)))
    if plot:
        lab.draw_cut(instances[0], *lab.find_cut(instances[0], options[0], asked), plot)


@app.command()
@taking(*(name for name in ALL_CONTROLS if name != "seed"), solver="scip", threads=1, time_limit=20)
def trial(
    family: Annotated[str, Argument(help="A family's name, or a file.")],
    instances: Annotated[
        list[str] | None,
        Argument(help="Instances, named as in a suite. The default set takes five minutes."),
    ] = None,
    scope: Annotated[
        str, Option(help="routing fixes each instance's depots and fleet. whole leaves them free.")
    ] = "routing",
    method: Annotated[
        str | None, Option(help="bac, bpc or auto. Default: bac, or bpc for a family over routes.")
    ] = None,
    seeds: Annotated[
        int | None,
        Option(min=1, help="Run each instance in this many random orders. The default is 3."),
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
    plugin: Plugins = None,
    *,
    reading: Reading,
    controls: Controls,
) -> None:
    """Say whether a family or a heuristic helps, from paired runs with it and without it."""
    from bac.bench import trial

    for path in output or ():
        if path.suffix not in SUFFIXES:
            raise InputError(f"{path}: the name should end in {', '.join(SUFFIXES)}")
    warm_up(say)  # the routing scope starts with a short solve of each instance
    names, runs = trial.paired_runs(
        family, instances or (), scope=scope, method=method, seeds=seeds, plugins=plugin or (),
        **for_instance(controls), **reading._asdict(),
    )  # fmt: skip
    inputs = [*map(Path, runs[0].settings.plugins), *(Path(run.source) for run in runs)]
    if records:
        inputs += [record_path(run, records) for run in runs]
    require_harmless(output or (), inputs)
    shown = partial(bench.shown, plain_console(stderr=True))
    try:
        outcome = trial.conduct(names, runs, records, jobs, say, shown)
    except InternalError as error:
        for line in str(error).splitlines():
            say(f"bac: {line}")
        raise typer.Exit(Exit.INTERNAL_ERROR) from None
    table = outcome.table()
    print(replace(table, note="").text(), *outcome.findings(), sep="\n\n")
    for path in output or ():
        if path.suffix in TABLE_KINDS:
            write_text(path, TABLE_KINDS[path.suffix](table))
        elif path.suffix == ".json":
            write_json(path, outcome.to_dict())
        else:
            outcome.draw(path)
