from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bac.cli.common import OUTPUT_KINDS, File, Format, MaxDistance, Rounding, load
from bac.formats.native import read_checked_result


def plot(
    file: File,
    result: Annotated[Path, Argument(help="A result file.")],
    output: Annotated[list[Path], Option("--output", "-o", help=OUTPUT_KINDS)],
    max_distance: MaxDistance = None,
    format: Format = None,
    rounding: Rounding = None,
) -> None:
    """Draw a plan, or write its map or its route sheets."""
    from bac.report import outputs

    instance = load(file, format, rounding, max_distance)
    stated, _ = read_checked_result(result, instance)
    for path in output:
        outputs.require_possible(instance, path, file, result)
    for path in output:
        outputs.write(instance, stated, path)
