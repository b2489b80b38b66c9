"""Known values, to hold results against. Only the harness reads them; a solve never does."""

import csv
from functools import cache
from pathlib import Path

from bac.bench.records import Reference
from bac.formats.files import naming, read_text
from bac.problem.schema import validate
from bac.shipped import ROOT


def read_own(path: Path) -> dict[str, Reference]:
    """A table of name, cost and, if known, lower_bound."""
    with naming(path):
        rows = list(csv.DictReader(read_text(path).splitlines()))
        return {
            row.get("name", ""): validate(
                Reference,
                {k: row[k] for k in ("cost", "lower_bound") if row.get(k)},
                f"line {line}",
            )
            for line, row in enumerate(rows, 2)
        }


def find(file: Path, data: Path | None, rounding: str | None) -> Reference | None:
    """Find the known value of a shipped instance or a public file, if it is read as that value assumes."""
    if file.is_relative_to(ROOT.resolve() / "instances"):
        return _shipped().get(file.stem)
    if data is None or not file.is_relative_to(data.resolve()):
        return None
    row = _published().get(f"{file.parent.name}/{file.name}")
    if row is None or (row["rounding"] or None) != rounding:
        return None
    unit = float(row["unit"])
    cost, slack = float(row["value"]) * unit, float(row["precision"]) * unit / 2
    bound = cost if row["proven"] == "yes" else None
    return Reference(
        cost=cost,
        lower_bound=bound,
        slack=slack,
        collection=file.parent.name,
        disputed=row["proven"] == "disputed",
    )


@cache
def _shipped() -> dict[str, Reference]:
    return read_own(ROOT / "instances" / "reference.csv")


@cache
def _published() -> dict[str, dict[str, str]]:
    lines = read_text(ROOT / "benchmarks" / "published.csv").splitlines()
    return {row["file"]: row for row in csv.DictReader(lines)}
