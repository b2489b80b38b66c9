"""Instance files. A format is a module with `recognise(text)` and `parse(text, rounding, log)`."""

import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

from bac.errors import InputError, require_choice
from bac.formats import akca, brp, gbfs, hfvrp, native, prodhon, vrplib
from bac.formats.files import from_system, naming, read_text
from bac.problem.distances import ROUNDINGS
from bac.problem.instance import Instance
from bac.shipped import find_instance

FORMATS = {
    "json": native,
    "vrplib": vrplib,
    "hfvrp": hfvrp,
    "akca": akca,
    "brp": brp,
    "prodhon": prodhon,
    "barreto": prodhon,
}
CITY_FORMATS = ("csv", "feed")
"""These need options to become an instance: see bac.city."""


def city_format(path: Path, encoding: str | None) -> str | None:
    """Which of the CITY_FORMATS a file or a folder is in, if any."""
    if path.is_dir():
        return "feed" if (path / gbfs.INFORMATION).exists() else None
    try:
        start = read_text(path, encoding)[:20_000] if path.is_file() else ""
    except (InputError, OSError):
        start = ""  # whoever reads it will say why
    if start.lstrip().startswith(("{", "[")):
        is_feed = re.search(r'"(station_id|sno|retVal)"\s*:', start) and '"depots"' not in start
        return "feed" if is_feed and '"format"' not in start else None
    is_table = path.suffix.lower() in (".csv", ".tsv") or re.search(
        r"(?im)^.*\busable\b(?!\W?:)", start
    )
    return "csv" if is_table and not vrplib.recognise(start) else None


def read(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    rounding: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance from a file, or a shipped one by its name.

    The format is recognised by content unless it is given. `rounding` (none, nearest or up)
    replaces the format's own rule for distances that are computed from coordinates. What had
    to be assumed is in the instance's `notes`.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    if rounding is not None:
        require_choice("rounding", rounding, ROUNDINGS)
    file = find_instance(Path(path))
    with naming(file):
        if format in (None, "json") and city_format(file, encoding):
            raise InputError(
                "a spreadsheet or a feed is not an instance yet; see `bac convert --help`"
            )
        notes: list[str] = []
        text = read_text(file, encoding, notes.append)
        format = format or next((name for name, f in FORMATS.items() if f.recognise(text)), None)
        if format is None:
            raise InputError(
                f"not in a known format, or cut short; --format ({', '.join(FORMATS)}) "
                "will show what is wrong"
            )
        data = FORMATS[format].parse(text, rounding, notes.append)
        if format != "json":
            data.setdefault("name", from_system(file.stem))
        return replace(Instance.from_dict(data), notes=tuple(notes))
