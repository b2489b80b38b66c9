"""bac's own JSON files, formats 1 to 3: instances and results."""

from pathlib import Path
from typing import Any

from bac.errors import InputError
from bac.formats.classic import keep_matrix
from bac.formats.files import Log, json_start, naming, parse_json, read_text
from bac.problem.distances import rounded
from bac.problem.instance import MAX_PLACES, Instance
from bac.problem.result import Result

MOST_OBJECTS = 100 * MAX_PLACES


def recognise(text: str) -> bool:
    return json_start(text).startswith(("{", "["))


def is_instance(path: Path) -> bool:
    """Whether the file starts as those that bac writes do."""
    with naming(path), path.open("rb") as file:
        return json_start(file.read(100).decode(errors="replace")).startswith('{"format":')


def parse(text: str, rounding: str | None, log: Log) -> Any:
    if text.count("{") > MOST_OBJECTS:  # each takes over twenty times its length to parse
        raise InputError(f"far too many entries; the limit is {MAX_PLACES} depots and stations")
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


def read_result(path: Path) -> Result:
    with naming(path):
        return Result.from_dict(parse_json(read_text(path)))
