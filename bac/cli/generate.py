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
) -> None:
    """Make a random instance, by the recipe of the Table 5 sets."""
    write_or_print(output, generator.generate(depots, stations, vehicles, regime, seed).to_dict())
