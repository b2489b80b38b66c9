"""What `--plot` and `bac plot` write, chosen by the file's suffix."""

from pathlib import Path

from bac.errors import InputError
from bac.problem.instance import Instance
from bac.problem.result import Result
from bac.report.figure import PICTURES
from bac.report.geojson import require_positions, write_geojson
from bac.report.plots import plot_result
from bac.report.sheets import write_route_sheets
from bac.report.web_map import write_map

WRITERS = dict.fromkeys(PICTURES, plot_result) | {
    ".html": write_map,
    ".geojson": write_geojson,
    ".csv": write_route_sheets,
}


def require_possible(instance: Instance, path: Path) -> None:
    """Fail before the solve, not after it."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"{path}: the name should end in {', '.join(WRITERS)}")
    if path.suffix.lower() in (".html", ".geojson"):
        require_positions(instance)


def write(instance: Instance, result: Result, path: Path) -> None:
    WRITERS[path.suffix.lower()](instance, result, path)
