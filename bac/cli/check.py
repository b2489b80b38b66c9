from pathlib import Path
from typing import Annotated

from typer import Argument

from bac.cli.common import File, Format, MaxDistance, Rounding, load
from bac.formats.native import read_checked_result
from bac.report.text import cost_lines


def check(
    file: File,
    result: Annotated[Path, Argument(help="A result file.")],
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
) -> None:
    """Check a plan against its instance, and recompute its cost."""
    _, costs = read_checked_result(result, load(file, format, rounding, max_distance))
    print("The plan is feasible.", *cost_lines(costs), sep="\n")
