from pathlib import Path
from typing import Annotated

from typer import Argument

from bac.cli.common import File, Format, MaxDistance, Rounding, load
from bac.formats.files import naming
from bac.formats.native import read_result
from bac.problem.checker import check_result
from bac.report.text import cost_lines


def check(
    file: File,
    result: Annotated[Path, Argument(help="A result file.")],
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
) -> None:
    """Check a plan against its instance, and recompute its cost."""
    instance, stated = load(file, format, rounding, max_distance), read_result(result)
    with naming(result):
        costs = check_result(instance, stated)
    print("The plan is feasible.", *cost_lines(costs), sep="\n")
