"""The exit statuses, and the arguments that several commands take."""

import sys
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bac.errors import InputError
from bac.formats import FORMATS
from bac.formats.files import format_json, require_harmless, write_json, write_text
from bac.formats.native import read_result
from bac.options import depot_ids
from bac.problem.instance import Instance
from bac.problem.result import Result
from bac.reading import read
from bac.report.table import Table
from bac.report.text import limit_in_words, printable
from bac.search.stops import StopReason
from bac.shipped import find_instance


class Exit(IntEnum):
    OK = 0
    INTERNAL_ERROR = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


File = Annotated[Path, Argument(help="An instance file, or the name of one that ships with bac.")]
Format = Annotated[
    str | None,
    Option(help=f"The file's format, if its content does not tell: {', '.join(FORMATS)}."),
]
Rounding = Annotated[
    str | None,
    Option(help="How to round distances that come from coordinates: none, nearest or up."),
]
MaxDistance = Annotated[
    float | None, Option(help="Use this route limit in place of the file's. inf means no limit.")
]
Output = Annotated[Path | None, Option("--output", "-o", help="The file to write.")]
Plugins = Annotated[
    list[Path] | None,
    Option(
        help="A Python file of cut families, constraints, branching rules or heuristics. Repeatable."
    ),
]
Open = Annotated[list[str] | None, Option("--open", help="Depots that must run a route: A,B.")]
Close = Annotated[list[str] | None, Option("--close", help="Depots that must run none: C,D.")]
Vehicles = Annotated[
    str | None, Option(metavar="K|MIN:MAX", help="Allow only plans with so many vehicles.")
]
Method = Annotated[str, Option(help="The method: auto, bac, bpc, compact or heuristic.")]
Solver = Annotated[str, Option(help="The MIP solver: auto, gurobi or scip.")]
Gap = Annotated[float, Option(help="Stop at this relative gap, such as 0.008.")]
Threads = Annotated[
    int | None, Option(help="Use this many cores. The default is all of them, up to 4.")
]
WorkLimit = Annotated[
    float | None,
    Option(help="Stop after this many units of counted work, each about a second of one core."),
]
NodeLimit = Annotated[
    int | None, Option(help="Stop after this many nodes. 1 gives the root bound.")
]
UpperBound = Annotated[float | None, Option(help="Seek only plans that cost at most this.")]
Flow = Annotated[str, Option(help="The max-flow routine: compiled or networkx.")]
Repeatable = Annotated[
    bool, Option("--repeatable", help="Give the same plan, nodes and work on several threads.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", help="Change one of `bac settings`, as KEY=VALUE. Repeatable."),
]
OUTPUT_KINDS = (
    "A picture (.png, .svg, .pdf), a map (.html, .geojson) or route sheets (.csv). Repeatable."
)
TableFile = Annotated[Path | None, Option("--output", "-o", help="The table: .csv, .md or .tex.")]
TABLE_KINDS = {".csv": Table.csv, ".md": Table.markdown, ".tex": Table.latex}
Seed = Annotated[int, Option(help="The seed of the random choices.")]


def say(line: str) -> None:
    print(printable(line), file=sys.stderr)


def was_signalled(result: Result) -> bool:
    return result.stats["stop_reason"] == StopReason.SIGNAL


def load(
    file: Path,
    format: str | None,
    rounding: str | None,
    max_distance: float | None,
    encoding: str | None = None,
) -> Instance:
    instance = read(file, format=format, rounding=rounding, encoding=encoding)
    for note in instance.notes:
        if note not in instance.assumptions:  # those were said when it was made
            say(f"{file}: {note}")
    return instance if max_distance is None else instance.with_max_distance(max_distance)


def load_solved(
    file: Path, path: Path, format: str | None, rounding: str | None, max_distance: float | None
) -> tuple[Instance, Result]:
    """Read a result, and the instance as that result has solved it."""
    result = read_result(path)
    if (problem := result.problem) is None:
        return load(file, format, rounding, max_distance), result
    instance = load(file, format, rounding or problem.rounding, max_distance)
    require_same_data(instance, result, path)
    if instance.max_route_distance != problem.max_route_distance:
        solved, other = map(
            limit_in_words, (problem.max_route_distance, instance.max_route_distance)
        )
        if max_distance is not None or not result.stats.get("limit_replaced"):
            raise InputError(f"{path}: it was solved with {solved}, and not with {other}")
        say(f"{path}: it was solved with {solved}, so that is used, and not the limit of {file}")
    return instance.with_max_distance(problem.max_route_distance), result


def require_same_data(instance: Instance, result: Result, path: Path) -> None:
    if (problem := result.problem) and not problem.has_data_of(instance):
        cause = "its demands, distances, costs or fleet differ from this instance's"
        if problem.rounding != instance.rounding:
            cause += f"; its --rounding was {problem.rounding or 'not given'}"
        raise InputError(f"{path}: it is a result of other data: {cause}")


def numbers(text: str, option: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, not {text!r}") from None


def depots(instance: Instance, given: list[str] | None) -> list[str]:
    """Ids with commas between them, unless the whole text is an id."""
    known = {depot.id for depot in instance.depots}
    return [id_ for text in given or () for id_ in ((text,) if text in known else depot_ids(text))]


def pairs(words: list[str] | None, option: str) -> dict[str, str]:
    for word in words or ():
        if "=" not in word:
            raise InputError(f"{option} takes KEY=VALUE, not {word!r}")
    split = (word.partition("=") for word in words or ())
    return {key.strip(): value for key, _, value in split}


def require_table(output: Path | None) -> None:
    if output and output.suffix not in TABLE_KINDS:
        raise InputError(f"{output}: the name should end in {', '.join(TABLE_KINDS)}")


def require_outputs(table: Path | None, plot: Path | None, *inputs: Path) -> None:
    """Refuse, before any solve, a table or a picture that could not be written."""
    from bac.report.figure import require_picture

    require_table(table)
    if plot:
        require_picture(plot)
    require_harmless([table, plot], map(find_instance, inputs))


def write_table(table: Table, output: Path | None) -> None:
    print(table.text())
    if output:
        write_text(output, TABLE_KINDS[output.suffix](table))


def write_or_print(output: Path | None, data: Any) -> None:
    if output is not None:
        write_json(output, data)
    elif hasattr(sys.stdout, "buffer"):  # JSON is UTF-8, whatever the locale says
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{format_json(data)}\n".encode())
        sys.stdout.buffer.flush()
    else:
        print(format_json(data))
