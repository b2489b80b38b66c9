"""Put `bac cuts trial` itself on trial, with changes whose true effect is known.

python benchmarks/calibrate.py FOLDER   # about an hour on two cores; finished trials are reused

A placebo should get no verdict, a planted slowdown `worse`, and capacity `better`.
This file is also the plug-in that holds the first two.
"""

import json
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean

from cuts import Cut, Family, Network, Point

SLOWDOWN = 0.15
TRIALS = {
    "capacity": (1, []),
    "slowdown": (2, ["--plugin", __file__]),
    "placebo": (10, ["--plugin", __file__]),
}


class Placebo(Family):
    name, default = "placebo", False

    def separate(self, network: Network, point: Point) -> Iterable[Cut]:
        _ = point.support
        return []


class Slowdown(Family):
    """It idles for a share of the CPU time of the search's thread, up to its own last call."""

    name, default = "slowdown", False

    def __init__(self) -> None:
        self._since = 0.0

    def separate(self, network: Network, point: Point) -> Iterable[Cut]:
        now = time.thread_time()
        while time.thread_time() < now + SLOWDOWN * (now - self._since):
            pass
        self._since = time.thread_time()
        return []


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for family, (repeats, options) in TRIALS.items():
        files = [folder / f"{family}-{number}.json" for number in range(repeats)]
        for file in files:
            if not file.exists():
                command = ["cuts", "trial", family, *options, "--output", str(file)]
                subprocess.run([sys.executable, "-m", "bac", *command], check=True)
        trials = [json.loads(file.read_text()) for file in files]
        verdicts = Counter(trial["verdict"] for trial in trials)
        ratios = sorted(trial["ratio"] for trial in trials)
        own = fmean(t["mean"]["family_seconds"] / t["mean"]["seconds"]["without"] for t in trials)
        print(f"{family}: {dict(verdicts)}, with ratios of {ratios[0]:.3f} to {ratios[-1]:.3f}")
        print(f"Its own seconds are {own:.1%} of those of a solve without it")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
