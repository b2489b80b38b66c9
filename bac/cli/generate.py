from typing import Annotated

from typer import Option

from bac.cli.common import Output, Seed, write_or_print
from bac.formats.files import require_harmless
from bac.problem import generator


def generate(
    depots: Annotated[int, Option("--depots", "-m", help="The number of candidate depots.")],
    stations: Annotated[int, Option("--stations", "-n", help="The number of stations.")],
    vehicles: Annotated[
        int, Option("--vehicles", "-k", help="The number of vehicles that are available.")
    ],
    regime: Annotated[
        str,
        Option(
            help="The kind of instance: city, district, night or tour, with ever longer routes."
        ),
    ] = "city",
    seed: Seed = 1,
    output: Output = None,
    fleet: Annotated[
        str,
        Option(help="The fleet: single for trucks alone, or mixed for vans, trucks and lorries."),
    ] = "single",
    imbalance: Annotated[
        int,
        Option(
            help="A station has this many more bikes to pick up, on average. A negative number means "
            "deliveries."
        ),
    ] = 0,
    days: Annotated[
        int | None, Option(min=1, help="Make this many days, on which the demand varies.")
    ] = None,
) -> None:
    """Make a random instance, by the recipe of the Table 5 sets."""
    require_harmless([output])
    instance = generator.generate(depots, stations, vehicles, regime, seed, fleet, imbalance, days)
    write_or_print(output, instance.to_dict())
