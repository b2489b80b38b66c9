"""bac's own JSON files, formats 1 to 3: instances and results."""

from pathlib import Path
from typing import Any

from bac.formats.classic import keep_matrix
from bac.formats.files import Log, json_start, naming, parse_json, read_text
from bac.problem.checker import Costs
from bac.problem.distances import rounded
from bac.problem.instance import Instance
from bac.problem.result import Result, check_result


def recognise(text: str) -> bool:
    return json_start(text).startswith(("{", "["))


def parse(text: str, rounding: str | None, log: Log) -> Any:
    data = parse_json(text)
    rows = data.get("stations") if isinstance(data, dict) and data.get("days") else None
    if isinstance(rows, list) and any(
        isinstance(s, dict) and (s.get("usable") or s.get("broken")) for s in rows
    ):
        log("it has days, so the stations' own usable and broken are not used")
    if rounding is None:
        return data
    distances = Instance.from_dict(data).distances
    if data.get("distances") is None:
        return data | {"distances": rounded(distances, rounding)}
    keep_matrix(distances, rounding)
    return data


def read_checked_result(path: Path, instance: Instance) -> tuple[Result, Costs]:
    """A result whose plan and stated figures hold for the instance, and its recomputed costs."""
    result = read_result(path)
    with naming(path):
        return result, check_result(instance, result)


def read_result(path: Path) -> Result:
    with naming(path):
        return Result.from_dict(parse_json(read_text(path)))
