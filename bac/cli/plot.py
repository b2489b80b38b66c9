from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bac.cli.common import OUTPUT_KINDS, File, Format, MaxDistance, Rounding, load_solved
from bac.formats.files import naming, require_harmless
from bac.problem.result import check_result
from bac.shipped import find_instance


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

    require_harmless(output, [find_instance(file), result])
    instance, stated = load_solved(file, result, format, rounding, max_distance)
    with naming(result):
        check_result(instance, stated)
    for path in output:
        outputs.require_possible(instance, path)
    for path in output:
        outputs.write(instance, stated, path)
