import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from bac.city.convert import instance_of, options, refuse
from bac.city.readers.columns import KEYS, RIDE_KEYS
from bac.city.readers.recognise import CITY_FORMATS, city_format
from bac.city.readers.sheet import DECIMAL_MARKS
from bac.city.sanity import large_stations, review
from bac.city.scenarios import Scenarios
from bac.city.shifts import TIMES, Shift
from bac.cli.common import (
    Format,
    MaxDistance,
    Output,
    Rounding,
    load,
    numbers,
    pairs,
    say,
    write_or_print,
)
from bac.errors import InputError, require_choice
from bac.formats.files import Assumption, from_system, require_writable
from bac.problem.distances import ROUNDINGS
from bac.problem.schema import MAX_BIKES

FOR_ANY_FILE = {"file", "output", "format", "rounding", "max_distance", "encoding", "split_large"}
FOR_ANY_FILE |= {"scenarios", "broken_rate", "seed", "max_trips", "shift", *TIMES}


def convert(
    context: typer.Context,
    file: Annotated[
        Path,
        Argument(help="An instance, a table of stations or of rides, a feed, or a folder of them."),
    ],
    output: Output = None,
    format: Format = None,
    rounding: Rounding = None,
    max_distance: MaxDistance = None,
    encoding: Annotated[
        str | None, Option(help="Of files that are not UTF-8, such as big5.")
    ] = None,
    decimal: Annotated[
        str | None, Option(help="The decimal mark of CSV files: point or comma.")
    ] = None,
    columns: Annotated[
        str | None,
        Option(help=f"Of a table: KEY=HEADER,... with the keys {', '.join(KEYS + RIDE_KEYS)}."),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(help="Of a table: HEADER=VALUE keeps those rows. * is any text. Repeatable."),
    ] = None,
    name: Annotated[str | None, Option(help="Of the instance. Default: the file's.")] = None,
    district: Annotated[str | None, Option(help="Keep the stations of this district.")] = None,
    box: Annotated[str | None, Option(help="Keep those within SOUTH,WEST,NORTH,EAST.")] = None,
    nearest: Annotated[
        int | None, Option(min=1, help="Keep this many, the nearest to --near.")
    ] = None,
    near: Annotated[
        str | None, Option(help="LAT,LON. Default: the middle of the stations.")
    ] = None,
    fill: Annotated[
        str | None,
        Option(
            help="The share of docks to fill, or balanced for the share that is filled now. Default: 0.5."
        ),
    ] = None,
    target: Annotated[
        Path | None, Option(help="Or a second snapshot, with the counts to reach.")
    ] = None,
    broken: Annotated[
        int | None, Option(min=0, max=1000, help="Broken bikes where none are counted.")
    ] = None,
    average: Annotated[
        bool, Option("--average", help="Rides: make one day, the mean of their dates.")
    ] = False,
    stations: Annotated[
        Path | None, Option(help="Rides: a table of the stations' positions.")
    ] = None,
    random_demand: Annotated[
        bool,
        Option("--random-demand", help="Draw the bikes at each station, for a table of docks."),
    ] = False,
    scenarios: Annotated[
        int | None, Option(min=1, help="Make this many days, with random broken bikes.")
    ] = None,
    broken_rate: Annotated[
        float | None, Option(help="Their mean at a station. Default: 1.")
    ] = None,
    seed: Annotated[int | None, Option(min=0, help="Of those draws. Default: 0.")] = None,
    language: Annotated[str | None, Option(help="Feeds: of the names, such as en.")] = None,
    depots: Annotated[Path | None, Option(help="A table of candidate depots.")] = None,
    spread: Annotated[
        int | None, Option(min=1, help="Or this many, spread over the stations.")
    ] = None,
    distances: Annotated[
        Path | None, Option(help="A matrix or rows of pairs, by id, or an OSRM table reply.")
    ] = None,
    symmetric: Annotated[
        bool, Option("--symmetric", help="Its empty cells equal the way back.")
    ] = False,
    unit: Annotated[
        str | None, Option(help="Of its cells: m, km, mi, ft, s, min or h. Default: m.")
    ] = None,
    speed: Annotated[
        float | None, Option(help="In km/h: for a --shift, or if its cells are times.")
    ] = None,
    max_trips: Annotated[
        int | None,
        Option(min=1, max=MAX_BIKES, help="The most routes of a vehicle in a day. Default: 1."),
    ] = None,
    shift: Annotated[
        float | None, Option(help="The minutes that a vehicle may work, in place of a route limit.")
    ] = None,
    stop_time: Annotated[float | None, Option(help="Minutes for each stop. Default: 0.")] = None,
    bike_time: Annotated[
        float | None, Option(help="Minutes for each bike moved at a station. Default: 0.")
    ] = None,
    depot_time: Annotated[
        float | None, Option(help="Minutes to load at the start of each route. Default: 0.")
    ] = None,
    split_large: Annotated[
        bool,
        Option("--split-large", help="Visit a station that overfills a vehicle several times."),
    ] = False,
    detour: Annotated[
        float | None, Option(help="Times great-circle distances. Default: 1.3.")
    ] = None,
    vehicles: Annotated[
        int | None, Option(min=0, help="Default: at least 5 for every 11 stations.")
    ] = None,
    capacity: Annotated[int | None, Option(min=1, help="Of a vehicle. Default: 25.")] = None,
    vehicle_cost: Annotated[float | None, Option(min=0, help="Default: 350000.")] = None,
    distance_cost: Annotated[float | None, Option(min=0, help="A metre. Default: 2.92.")] = None,
    depot_cost: Annotated[float | None, Option(min=0, help="Default: 1000000.")] = None,
    usable_cost: Annotated[
        float | None, Option(min=0, help="A bike in or out of a depot. Default: 10.")
    ] = None,
    broken_cost: Annotated[
        float | None, Option(min=0, help="A bike into a depot. Default: 100.")
    ] = None,
) -> None:
    """Write an instance as JSON, from a benchmark file, a spreadsheet or a station feed.

    For spreadsheets and feeds the route limit is 4000 unless --max-distance or --shift is given.
    """
    given = {
        key: value
        for key, value in locals().items()
        if key in context.params and value is not None and value is not False
    }
    if output:
        require_writable(
            output,
            *(value for key, value in given.items() if isinstance(value, Path) and key != "output"),
        )
    kind = city_format(file, encoding) if format is None else format
    refuse(given.keys() & {"broken_rate"} if scenarios is None else set(), "--scenarios")
    refuse(
        given.keys() & {"seed"} if not (scenarios or random_demand) else set(),
        "--scenarios and --random-demand",
    )
    if columns is not None and file.is_dir() and kind == "feed":
        refuse({"columns"}, "tables")
    refuse(given.keys() & TIMES if shift is None else set(), "--shift")
    if shift is not None and max_distance is not None:
        raise InputError("give --shift or --max-distance, not both")
    timing = None if shift is None else options(Shift, given)
    assumed: list[str] = []

    def tell(line: str) -> None:
        say(line)
        if isinstance(line, Assumption):
            assumed.append(str(line))

    if kind in CITY_FORMATS or columns is not None:
        instance = instance_of(file, kind == "feed" and columns is None, _parsed(file, given), tell)
    else:
        refuse(given.keys() - FOR_ANY_FILE - {"speed"}, "spreadsheets and station feeds")
        refuse(given.keys() & {"speed"} if shift is None else set(), "--shift and tables of times")
        instance = load(file, format, rounding, max_distance, encoding)
    if scenarios:
        instance = options(Scenarios, given).of(instance, tell)
    if split_large:
        instance = large_stations.split(instance, say)
    if timing:
        instance = timing.of(instance, tell)
    if max_trips:
        instance = replace(instance, max_trips=max_trips)
    elif timing and not instance.has_trips:
        say("Each vehicle runs one route; --max-trips lets it reload and go out again")
    review(instance, say, flat_metres=kind == "csv")
    instance = replace(instance, assumptions=(*instance.assumptions, *assumed))
    write_or_print(output, instance.contents())


def _parsed(file: Path, given: dict[str, Any]) -> dict[str, Any]:
    given = {"name": file.resolve().name if file.is_dir() else file.stem} | given
    for key, choices in (("decimal", DECIMAL_MARKS), ("rounding", ROUNDINGS)):
        if key in given:
            require_choice(key, given[key], choices)
    for key in given.keys() & {"name", "district", "columns"}:
        given[key] = from_system(given[key])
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
