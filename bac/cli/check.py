from pathlib import Path
from typing import Annotated

from typer import Argument

from bac import plugins
from bac.cli.common import (
    Close,
    File,
    Format,
    MaxDistance,
    Open,
    Plugins,
    Rounding,
    Vehicles,
    depots,
    load_solved,
    say,
)
from bac.errors import InputError
from bac.formats.files import naming
from bac.options import Options
from bac.problem import checker
from bac.problem.result import check_result
from bac.report.text import cost_lines
from bac.search.search import Search
from bac.solve import require_supported


def check(
    file: File,
    result: Annotated[Path, Argument(help="A result file.")],
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
    plugin: Plugins = None,
    open_: Open = None,
    close: Close = None,
    vehicles: Vehicles = None,
) -> None:
    """Check a plan against its instance and any side constraints, and recompute its cost."""
    instance, checked = load_solved(file, result, format, rounding, max_distance)
    with naming(result):
        costs = check_result(instance, checked)
    opened, closed = depots(instance, open_), depots(instance, close)
    if checked.problem:
        opened += checked.problem.open_depots
        closed += checked.problem.closed_depots
    options = Options(
        families=plugins.families(plugin or ()),
        open_depots=opened,
        closed_depots=closed,
        vehicles=vehicles or (checked.problem and checked.problem.vehicles),
    )
    require_supported(instance, "auto", options)
    search = Search(instance, options)
    with plugins.unknown_ids_as_input():
        if fault := search.problem.fault(checker.check(instance, checked)):
            raise InputError(f"{result}: the plan is not feasible: {fault}")
    claimed = checked.stats.get("constraints")
    for name in claimed if isinstance(claimed, list) else ():
        if name not in options.constraints:
            say(
                f"The result names the constraint {name!r}, which was not checked: give its --plugin."
            )
    under = f" It keeps to {', '.join(options.constraints)}." * bool(options.constraints)
    print(f"The plan is feasible.{under}", *cost_lines(costs), sep="\n")
    if checked.lower_bound is not None or checked.status != "feasible":
        print(
            "The lower bound and the status are not checked: this shows that the plan can be "
            "driven at this cost, and not that it is optimal. `bac certify` writes a proof of that."
        )
