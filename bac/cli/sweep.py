from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bac.cli.common import (
    Exit,
    File,
    Format,
    Gap,
    MaxDistance,
    Method,
    Rounding,
    Seed,
    Solver,
    TableFile,
    Threads,
    load,
    numbers,
    require_outputs,
    was_signalled,
    write_table,
)
from bac.report import sweep as sensitivity
from bac.report.live import Display
from bac.warm_up import warm_up


def sweep(
    file: File,
    vary: Annotated[str, Option(help=f"The parameter: {', '.join(sensitivity.PARAMETERS)}.")],
    values: Annotated[str, Option(help="The values to try, with commas between them.")],
    output: TableFile = None,
    plot: Annotated[Path | None, Option(help="The plot: .png, .svg or .pdf.")] = None,
    method: Method = "auto",
    solver: Solver = "auto",
    time_limit: Annotated[
        float, Option(help="Solve for at most this many seconds at each value.")
    ] = sensitivity.SECONDS,
    gap: Gap = 0.0,
    threads: Threads = None,
    seed: Seed = 0,
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
) -> None:
    """Solve for several values of one parameter: the depots, vehicles and cost at each."""
    instance = load(file, format, rounding, max_distance)
    variants = {
        value: sensitivity.varied(instance, vary, value) for value in numbers(values, "--values")
    }
    require_outputs(output, plot, file)

    outcomes = []
    with Display() as display:
        warm_up(display.log)
        for value, result in sensitivity.solve_each(
            variants, method, solver=solver, time_limit=time_limit, gap=gap, threads=threads, seed=seed
        ):  # fmt: skip
            display.log(f"{vary} {value:.10g}: {result.status}, {result.seconds:.1f} s")
            outcomes.append((value, result))
    write_table(sensitivity.tabulate(vary, outcomes), output)
    if plot:
        sensitivity.draw(vary, outcomes, plot)
    raise typer.Exit(Exit.INTERRUPTED if was_signalled(result) else Exit.OK)
