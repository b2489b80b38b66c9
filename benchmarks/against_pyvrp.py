"""Our heuristic and PyVRP on CVRPLIB files, for the same time on one thread each.

pip install ".[peers]"
python benchmarks/against_pyvrp.py DATA/cvrplib
"""

import sys
from importlib import metadata
from pathlib import Path

import pyvrp

import bac
from bac.bench import suite
from bac.problem.distances import rounded
from bac.report.text import Table

SECONDS = 5


def compare(file: Path) -> list[object]:
    ours = bac.solve(bac.read(file), "heuristic", time_limit=SECONDS, threads=1)
    # PyVRP's own "round" takes halves to the even number. The published values take them up.
    data = pyvrp.read(file, round_func=lambda values: rounded(values, "nearest").astype(int))
    theirs = pyvrp.solve(data, pyvrp.stop.MaxRuntime(SECONDS), seed=0, display=False)
    known = suite.find(file, file.parents[1], None)
    costs = known and known.cost, ours.objective, theirs.cost()
    return [file.stem, *(f"{cost:.0f}" if cost else "-" for cost in costs), f"{ours.seconds:.1f}"]


if __name__ == "__main__":
    rows = [compare(file) for file in sorted(Path(sys.argv[1]).resolve().glob("*.vrp"))]
    header = ["File", "Published", "Our heuristic", "PyVRP", "Our seconds"]
    note = (
        f"Each has {SECONDS} s on one thread, with seed 0. Ours stops sooner if it stalls. "
        f"PyVRP {metadata.version('pyvrp')} has its default settings."
    )
    print(Table("pyvrp", "The heuristic against PyVRP", header, rows, note).markdown(), end="")
