"""Rebuild the real cities from the public snapshots: python benchmarks/real_cities.py DATA OUTPUT

DATA has the YouBike snapshot of 13 February 2025 under `youbike`, GBFS feeds under `gbfs`, and twelve
days of Mexico City's under `ecobici`. Its folder `cities` has four districts that are converted already,
from the GitHub mirrors EricBeltran05/Bicing, brylee123/CitiBike_GBFSLiveData,
KelKi3/Statistical-Modelling-with-Python and Speri1009/Bike_sharing_system.

The suites `cities`, `mexico-city` and `trips` then take `--data OUTPUT`. The instances are derived from other
people's data, so never commit them.
"""

import shutil
import sys
from pathlib import Path

from bac.cli import run

YOUBIKE = "youbike/youbike2_2025-02-13.json"
DISTRICTS = {  # the snapshot, the route limit in km, and the options that choose the stations
    "daan-55": (YOUBIKE, 4, "--district Daan --nearest 55"),
    "dublin-55": ("gbfs/dublin_2025_v3.0", 4, "--nearest 55"),
    "dublin-all": ("gbfs/dublin_2025_v3.0", 10, ""),
    "minneapolis-55": ("gbfs/minneapolis_2016_v1", 30, "--nearest 55"),
    "rouen-55": ("gbfs/rouen_2025_v2.3", 15, "--nearest 55"),
    "sanfrancisco-55": ("gbfs/sanfrancisco_2018_v1", 10, "--nearest 55 --near 37.78,-122.41"),
    "shilin-110": (YOUBIKE, 6, "--district Shilin --nearest 110"),
    "songshan-55": (YOUBIKE, 8, "--district Songshan --nearest 55"),
    "xinyi-55": (YOUBIKE, 4, "--district Xinyi --nearest 55"),
    "xinyi-all": (YOUBIKE, 4, "--district Xinyi"),
    "beitou-100": (YOUBIKE, 8, "--district Beitou --nearest 100"),
    "minneapolis-110": ("gbfs/minneapolis_2016_v1", 30, "--nearest 110"),
    "neihu-120": (YOUBIKE, 6, "--district Neihu --nearest 120"),
    "sanfrancisco-110": ("gbfs/sanfrancisco_2018_v1", 10, "--nearest 110 --near 37.78,-122.41"),
    "wenshan-100": (YOUBIKE, 6, "--district Wenshan --nearest 100"),
    "zhongshan-120": (YOUBIKE, 6, "--district Zhongshan --nearest 120"),
}
CONVERTED = ("barcelona", "newyork", "toronto", "washington")
SHIFT = "--shift 360 --speed 15 --stop-time 3 --bike-time 0.5 --depot-time 10"


def convert(source: Path, options: str, output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    if run(
        [
            "convert",
            str(source),
            *options.split(),
            "--no-split-large",
            "--name",
            output.stem,
            "-o",
            str(output),
        ]
    ):
        sys.exit(f"{output.name} could not be made")


def main(data: Path, output: Path) -> None:
    for name, (snapshot, limit, chosen) in DISTRICTS.items():
        options = f"{chosen} --broken 1 --max-distance {1000 * limit}"
        convert(data / snapshot, options, output / f"cities/{name}-{limit}km.json")
    for name in CONVERTED:
        shutil.copy(data / f"cities/{name}-110-6km.json", output / "cities")
    for size in (20, 55):
        convert(data / "ecobici", f"--nearest {size}", output / f"ecobici-{size}.json")

    timed = {name: (DISTRICTS[name][0], f"{DISTRICTS[name][2]} --broken 1") for name in DISTRICTS}
    timed = {name: given for name, given in timed.items() if name.endswith("-55")}
    for name, (snapshot, chosen) in (timed | {"ecobici-20": ("ecobici", "--nearest 20")}).items():
        for kind, trips in (("one-route", 1), ("trips", 55)):
            options = f"{chosen} {SHIFT} --max-trips {trips}"
            convert(data / snapshot, options, output / f"trips/{name}-{kind}.json")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
