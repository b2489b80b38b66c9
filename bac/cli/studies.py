"""The commands that make instances, or solve variants of one."""

from typing import Annotated

import typer
from typer import Option

import bac
from bac.cli.arguments import (
    LIMITS,
    Controls,
    File,
    Method,
    Output,
    Picture,
    Reading,
    Seed,
    TableFile,
    numbers,
    taking,
)
from bac.cli.common import (
    Display,
    Exit,
    load,
    require_outputs,
    was_signalled,
    write_or_print,
    write_table,
)
from bac.formats.files import require_harmless
from bac.problem import generator
from bac.problem.fleet import FleetLimits
from bac.report import sweep as sensitivity
from bac.report import variation as study
from bac.report.text import money, percent
from bac.warm_up import warm_up


def generate(
    depots: Annotated[int, Option("--depots", "-m", help="The number of candidate depots.")],
    stations: Annotated[int, Option("--stations", "-n", help="The number of stations.")],
    vehicles: Annotated[
        int, Option("--vehicles", "-k", help="The number of vehicles that are available.")
    ],
    regime: Annotated[
        str,
        Option(
            help="The kind of instance: city, district, night or tour, with ever longer routes."
        ),
    ] = "city",
    seed: Seed = 1,
    output: Output = None,
    fleet: Annotated[
        str,
        Option(help="The fleet: single for trucks alone, or mixed for vans, trucks and lorries."),
    ] = "single",
    imbalance: Annotated[
        int,
        Option(
            help="A station has this many more bikes to pick up, on average. A negative number means "
            "deliveries."
        ),
    ] = 0,
    days: Annotated[
        int | None, Option(min=1, help="Make this many days, on which the demand varies.")
    ] = None,
) -> None:
    """Make a random instance, by the recipe of the Table 5 sets."""
    require_harmless([output])
    instance = generator.generate(depots, stations, vehicles, regime, seed, fleet, imbalance, days)
    write_or_print(output, instance.to_dict())


@taking("solver", *LIMITS, time_limit=sensitivity.SECONDS)
def sweep(
    file: File,
    vary: Annotated[str, Option(help=f"The parameter: {', '.join(sensitivity.PARAMETERS)}.")],
    values: Annotated[str, Option(help="The values to try, with commas between them.")],
    output: TableFile = None,
    plot: Picture = None,
    method: Method = "auto",
    *,
    reading: Reading,
    controls: Controls,
) -> None:
    """Solve for several values of one parameter: the depots, vehicles and cost at each."""
    instance = load(file, reading)
    variants = {
        value: sensitivity.varied(instance, vary, value) for value in numbers(values, "--values")
    }
    require_outputs(output, plot, file)

    outcomes = []
    with Display() as display:
        warm_up(display.log)
        for value, result in sensitivity.solve_each(variants, method, **controls):
            display.log(f"{vary} {value:.10g}: {result.status}, {result.seconds:.1f} s")
            outcomes.append((value, result))
    write_table(sensitivity.tabulate(vary, outcomes), output)
    if plot:
        sensitivity.draw(vary, outcomes, plot)
    raise typer.Exit(Exit.INTERRUPTED if was_signalled(result) else Exit.OK)


@taking("solver", *LIMITS, time_limit=60)
def variation(
    file: File,
    output: TableFile = None,
    plot: Picture = None,
    method: Method = "auto",
    *,
    reading: Reading,
    controls: Controls,
) -> None:
    """Compare the design for all days with those for the average day and for each single day."""
    instance, rows, status = load(file, reading), [], Exit.OK
    require_outputs(output, plot, file)

    def solve(variant: bac.Instance, limits: FleetLimits) -> bac.Result:
        result = bac.solve(variant, method, **controls, _fleet_limits=limits)
        if was_signalled(result):
            raise KeyboardInterrupt
        return result

    with Display() as display:
        warm_up(display.log)
        try:
            for row in study.rows(instance, solve):
                own = row.planned
                display.log(
                    f"For {row.name}: {own.status}, cost {money(own.objective)}, gap {percent(own.gap)}"
                )
                rows.append(row)
        except KeyboardInterrupt:
            status = Exit.INTERRUPTED
    if rows:
        write_table(study.tabulate(instance, rows), output)
    if rows and plot:
        study.draw(instance, rows, plot)
    raise typer.Exit(status)
