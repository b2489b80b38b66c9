import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import cuts
from bac import plugins
from bac.cli import common
from bac.cli.common import (
    TABLE_KINDS,
    Exit,
    Format,
    MaxDistance,
    Plugins,
    Rounding,
    Seed,
    TableFile,
    load,
    require_outputs,
)
from bac.cli.trial import trial
from bac.errors import InputError, require_choice
from bac.formats.files import write_text
from bac.options import Options
from bac.report.table import Table
from cuts import Constraint

app = typer.Typer(help="List, write, refute and measure cut families.", rich_markup_mode=None)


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
    from bac.cutlab.refute import refute, resolve
    from bac.warm_up import warm_up

    families, refuted = resolve(family), False
    warm_up(print)
    for kind in families:
        report = refute(kind, instances, seed)
        refuted |= report.refutation is not None
        print(report)
    raise typer.Exit(Exit.INTERNAL_ERROR if refuted else Exit.OK)


@app.command()
def compare(
    files: Annotated[
        list[Path], Argument(help="Instance files, or the names of shipped instances.")
    ],
    plugin: Plugins = None,
    cuts: Annotated[
        str | None,
        Option(help="Start from these families, such as classic, and add each other one in turn."),
    ] = None,
    output: TableFile = None,
    time_limit: Annotated[
        float, Option(help="Spend this many seconds on the plan against which gaps are measured.")
    ] = 10,
    plot: Annotated[
        Path | None, Option(help="A picture of a violated cut on the first instance.")
    ] = None,
    family: Annotated[
        list[str] | None,
        Option(
            help="Measure this family, and draw its cut. Default: those of the plug-ins, or else all."
        ),
    ] = None,
    solver: common.Solver = "scip",
    gap: common.Gap = 0.0,
    threads: common.Threads = None,
    seed: Seed = 0,
    work_limit: common.WorkLimit = None,
    node_limit: common.NodeLimit = None,
    upper_bound: common.UpperBound = None,
    open_: common.Open = None,
    close: common.Close = None,
    vehicles: common.Vehicles = None,
    flow: common.Flow = "compiled",
    set_: common.Set = None,
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
) -> None:
    """The root bound, gap closed, cuts and seconds of each family, alone and left out."""
    from bac.cutlab import compare as lab

    require_outputs(output, plot, *files, *(plugin or ()))
    families = plugins.families(plugin or ())
    instances = [load(file, format, rounding, max_distance) for file in files]
    known = {kind.name: kind for kind in families if not issubclass(kind, Constraint)}
    given = [
        part.name for file in plugin or () for part in plugins.load(file) if part.name in known
    ]
    for name in family or ():
        require_choice("cut family", name, known)
    asked, compared, controls = family or given or list(known), [], []
    for instance in instances:
        options = Options(
            families=families, cuts=cuts, solver=solver, time_limit=time_limit, gap=gap, threads=threads,
            seed=seed, work_limit=work_limit, node_limit=node_limit, upper_bound=upper_bound, flow=flow,
            open_depots=common.depots(instance, open_), closed_depots=common.depots(instance, close),
            vehicles=vehicles, settings=common.pairs(set_, "--set"),
        )  # fmt: skip
        controls.append(options)
        compared.append(lab.compare(instance, options, asked))
        print(lab.table(compared[-1:]).text(), end="\n\n", flush=True)
    if len(compared) > 1:
        print(lab.table(compared, means_only=True).text())
    if output:
        write_text(output, TABLE_KINDS[output.suffix](lab.table(compared)))
    if plot:
        lab.draw_cut(instances[0], *lab.find_cut(instances[0], controls[0], asked), plot)


app.command()(trial)
