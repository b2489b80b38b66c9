import codecs
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import available_timezones

import typer
from typer import Argument, Option

from bac.city import sanity
from bac.city.readers.cells import DECIMAL_MARKS
from bac.city.readers.headings import KEYS, RIDE_KEYS, parse_columns
from bac.city.sanity import review
from bac.city.variants import TIMES, Scenarios, ShiftTimes, options, refuse
from bac.cli.arguments import Output, Reading, numbers, pairs, taking
from bac.cli.common import load, say, write_or_print
from bac.errors import InputError, require_choice
from bac.formats import native
from bac.formats.files import Assumption, from_system, naming, require_harmless
from bac.problem.distances import ROUNDINGS
from bac.problem.schema import MAX_BIKES
from bac.reading import is_instance
from bac.shipped import find_instance

FOR_ANY_FILE = {"file", "output", "format", "rounding", "max_distance", "encoding", "split_large"}
FOR_ANY_FILE |= {"scenarios", "broken_rate", "seed", "max_trips", "shift", *TIMES}


@taking()
def convert(
    context: typer.Context,
    file: Annotated[
        Path,
        Argument(help="An instance, a table of stations or of rides, a feed, or a folder of them."),
    ],
    output: Output = None,
    encoding: Annotated[
        str | None, Option(help="The encoding of files that are not UTF-8, such as big5.")
    ] = None,
    decimal: Annotated[
        str | None, Option(help="The decimal mark of CSV files: point or comma.")
    ] = None,
    timezone: Annotated[
        str | None,
        Option(help="The zone in which rides have their dates, such as America/Toronto."),
    ] = None,
    date_order: Annotated[
        str | None, Option(help="What comes first in a date such as 01/02/2024: day or month.")
    ] = None,
    columns: Annotated[
        str | None,
        Option(
            help="Say which column of a table is which, as KEY=HEADER,... "
            f"The keys are {', '.join(KEYS + RIDE_KEYS)}."
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(
            help="Keep the rows with HEADER=VALUE or HEADER!=VALUE, where * is any text. Repeatable."
        ),
    ] = None,
    name: Annotated[
        str | None, Option(help="The name of the instance. The default is that of the file.")
    ] = None,
    district: Annotated[str | None, Option(help="Keep the stations of this district.")] = None,
    box: Annotated[
        str | None, Option(help="Keep the stations within SOUTH,WEST,NORTH,EAST, in degrees.")
    ] = None,
    nearest: Annotated[
        int | None, Option(min=1, help="Keep this many stations, the nearest to --near.")
    ] = None,
    near: Annotated[
        str | None,
        Option(
            help="The point for --nearest, as LAT,LON. The default is the middle of the stations."
        ),
    ] = None,
    fill: Annotated[
        str | None,
        Option(
            help="Bring each station to this share of its docks. The default is 0.5, and balanced means"
            " the share that all stations hold now."
        ),
    ] = None,
    target: Annotated[
        Path | None,
        Option(help="Bring each station to its count in this second snapshot, in place of --fill."),
    ] = None,
    broken: Annotated[
        int | None,
        Option(
            min=0, max=1000, help="Give a station this many broken bikes if the file counts none."
        ),
    ] = None,
    average: Annotated[
        bool, Option("--average", help="From rides, make one day that is the mean of their dates.")
    ] = False,
    stations: Annotated[
        Path | None, Option(help="A table with the stations' positions, for rides that have none.")
    ] = None,
    random_demand: Annotated[
        bool,
        Option("--random-demand", help="Draw the bikes at each station, for a table of docks."),
    ] = False,
    scenarios: Annotated[
        int | None, Option(min=1, help="Make this many days, with random broken bikes.")
    ] = None,
    broken_rate: Annotated[
        float | None,
        Option(help="The mean of a station's broken bikes in --scenarios. The default is 1."),
    ] = None,
    seed: Annotated[
        int | None,
        Option(min=0, help="The seed of --scenarios and --random-demand. The default is 0."),
    ] = None,
    language: Annotated[
        str | None, Option(help="The language of a feed's station names, such as en.")
    ] = None,
    depots: Annotated[Path | None, Option(help="A table of candidate depots.")] = None,
    spread: Annotated[
        int | None,
        Option(
            min=1, help="Spread this many candidate depots over the stations, in place of --depots."
        ),
    ] = None,
    distances: Annotated[
        Path | None,
        Option(
            help="A file of distances: a matrix, a row for each pair, or a router's saved reply."
        ),
    ] = None,
    symmetric: Annotated[
        bool,
        Option(
            "--symmetric", help="Take a distance that --distances leaves out to equal the way back."
        ),
    ] = False,
    unit: Annotated[
        str | None,
        Option(help="The unit of --distances: m, km, mi, ft, s, min or h. The default is m."),
    ] = None,
    speed: Annotated[
        float | None,
        Option(help="The speed in km/h, for a --shift, or for --distances that are times."),
    ] = None,
    max_trips: Annotated[
        int | None,
        Option(
            min=1,
            max=MAX_BIKES,
            help="Let a vehicle run this many routes in a day. The default is 1.",
        ),
    ] = None,
    shift: Annotated[
        float | None,
        Option(help="Let a vehicle work this many minutes, in place of a route limit."),
    ] = None,
    stop_time: Annotated[
        float | None, Option(help="Each stop at a station takes this many minutes of the --shift.")
    ] = None,
    bike_time: Annotated[
        float | None,
        Option(help="Each bike that is moved at a station takes this many minutes of the --shift."),
    ] = None,
    depot_time: Annotated[
        float | None, Option(help="Loading for each route takes this many minutes of the --shift.")
    ] = None,
    split_large: Annotated[
        bool | None,
        Option(
            help="Visit a station that overfills a vehicle several times, or else clip its demand."
            " The default is to split, but to leave the stations of an instance file as they are."
        ),
    ] = None,
    detour: Annotated[
        float | None,
        Option(help="Multiply great-circle distances by this factor. The default is 1.3."),
    ] = None,
    vehicles: Annotated[
        int | None,
        Option(
            min=0,
            help="This many vehicles are available. The default is at least 5 for every 11 stations.",
        ),
    ] = None,
    capacity: Annotated[
        int | None, Option(min=1, help="A vehicle holds this many bikes. The default is 25.")
    ] = None,
    vehicle_cost: Annotated[
        float | None, Option(min=0, help="The fixed cost of a vehicle. The default is 350000.")
    ] = None,
    distance_cost: Annotated[
        float | None, Option(min=0, help="The cost of a metre of a route. The default is 2.92.")
    ] = None,
    depot_cost: Annotated[
        float | None, Option(min=0, help="The fixed cost of a depot. The default is 1000000.")
    ] = None,
    usable_cost: Annotated[
        float | None,
        Option(
            min=0,
            help="The cost of a usable bike that enters or leaves a depot. The default is 10.",
        ),
    ] = None,
    broken_cost: Annotated[
        float | None,
        Option(min=0, help="The cost of a broken bike that enters a depot. The default is 100."),
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Write an instance as JSON, from a benchmark file, a spreadsheet, a station feed or rides.

    For spreadsheets and feeds the route limit is 4000 unless --max-distance or --shift is given.
    """
    given = {
        key: value
        for key, value in (locals() | reading._asdict()).items()
        if key in context.params and value is not None and value is not False
    }
    named = [value for key, value in given.items() if isinstance(value, Path) and key != "output"]
    require_harmless([output], [source for path in named for source in _sources(path)])
    if encoding is not None:
        _require_encoding(encoding)
    with naming(file):
        is_city = columns is not None or reading.format in ("csv", "feed")
        is_city |= reading.format is None and not is_instance(find_instance(file), encoding)
    given["split_large"] = is_city or bool(scenarios) if split_large is None else split_large
    refuse(given.keys() & {"broken_rate"} if scenarios is None else set(), "--scenarios")
    refuse(
        given.keys() & {"seed"} if not (scenarios or random_demand) else set(),
        "--scenarios and --random-demand",
    )
    refuse(given.keys() & TIMES if shift is None else set(), "--shift")
    if shift is not None and reading.max_distance is not None:
        raise InputError("give --shift or --max-distance, not both")
    timing = None if shift is None else options(ShiftTimes, given)
    assumed: list[str] = []

    def tell(line: str) -> None:
        say(line)
        if isinstance(line, Assumption):
            assumed.append(str(line))

    if is_city:
        from bac.city.convert import instance_of  # it imports pandas, which is slow

        instance = instance_of(file, _parsed(file, given), tell)
    else:
        refuse(given.keys() - FOR_ANY_FILE - {"speed"}, "spreadsheets and station feeds")
        refuse(given.keys() & {"speed"} if shift is None else set(), "--shift and tables of times")
        instance = load(file, reading, encoding)
    if scenarios:
        instance = options(Scenarios, given).of(instance, tell)
    if given["split_large"]:
        instance = sanity.split_large(instance, say)
    if timing:
        instance = timing.of(instance, tell)
    if max_trips:
        instance = replace(instance, max_trips=max_trips)
    elif timing and not instance.has_trips:
        say("Each vehicle runs one route; --max-trips lets it reload and go out again")
    review(instance, say, is_city)
    instance = replace(instance, assumptions=(*instance.assumptions, *assumed))
    write_or_print(output, instance.contents())


def _require_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
    except LookupError:
        raise InputError(f"unknown encoding {name!r}") from None


def _sources(path: Path) -> list[Path]:
    """List the files that reading it may open: a folder's tables and feeds, or a feed's other parts."""
    if not path.is_dir():
        parts = (path.parent.glob(f"{name}.json") for name in ("station_*", "vehicle_types"))
        return [
            find_instance(path),
            *(file for found in parts for file in found if not native.is_instance(file)),
        ]
    return [file for file in path.rglob("*") if file.is_file() and not native.is_instance(file)]


def _parsed(file: Path, given: dict[str, Any]) -> dict[str, Any]:
    given = {"name": file.resolve().name if file.is_dir() else file.stem} | given
    for key, choices in (
        ("decimal", DECIMAL_MARKS),
        ("rounding", ROUNDINGS),
        ("date_order", ("day", "month")),
    ):
        if key in given:
            require_choice(key.replace("_", " "), given[key], choices)
    if "timezone" in given:
        require_choice("time zone", given["timezone"], sorted(available_timezones()))
    for key in given.keys() & {"name", "district", "columns"}:
        given[key] = from_system(given[key])
    if "columns" in given:
        given["columns"] = parse_columns(given["columns"])
    if "where" in given:
        given["where"] = pairs(list(map(from_system, given["where"])), "--where")
    if "fill" in given:
        given["fill"] = given["fill"].strip().lower()
        with suppress(ValueError):
            given["fill"] = float(given["fill"])
    for key, count in (("box", 4), ("near", 2)):
        if key in given:
            given[key] = tuple(numbers(given[key], f"--{key}"))
            if len(given[key]) != count or not all(map(math.isfinite, given[key])):
                raise InputError(f"--{key} takes {count} numbers with commas between them")
    return given
