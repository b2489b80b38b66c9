from typing import Annotated

from typer import Option

from bac.cli.common import Output, Seed, write_or_print
from bac.problem import generator


def generate(
    depots: Annotated[int, Option("--depots", "-m", help="Candidate depots.")],
    stations: Annotated[int, Option("--stations", "-n", help="Stations.")],
    vehicles: Annotated[int, Option("--vehicles", "-k", help="Vehicles available.")],
    regime: Annotated[str, Option(help="city, district or night.")] = "city",
    seed: Seed = 1,
    output: Output = None,
    fleet: Annotated[str, Option(help="single, or mixed: vans, trucks and lorries.")] = "single",
    imbalance: Annotated[
        int, Option(help="Net bikes to pick up at a station, on average; negative to deliver.")
    ] = 0,
    days: Annotated[int | None, Option(min=1, help="Days, on which the demand varies.")] = None,
) -> None:
    """Make a random instance, by the recipe of the Table 5 sets."""
    instance = generator.generate(depots, stations, vehicles, regime, seed, fleet, imbalance)
    if days:
        instance = generator.with_days(instance, days)
    write_or_print(output, instance.to_dict())
