"""From a file or a shipped name to an instance."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from bac.errors import InputError, require_choice
from bac.formats import FORMATS, native
from bac.formats.files import from_system, naming, parse_json, read_text
from bac.problem.distances import ROUNDINGS
from bac.problem.instance import Instance
from bac.shipped import find_instance

TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".geojson", ".jsonl", ".zip", ".gz")
NO_INSTANCE = (
    "it is not in a known format, or is cut short. A spreadsheet or a feed is not an instance yet; see "
    f"`bac convert --help`. For another file, --format ({', '.join(FORMATS)}) will show what is wrong"
)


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
        if file.is_dir() or (format is None and _is_table(file)):
            raise InputError(NO_INSTANCE)
        notes: list[str] = []
        text = read_text(file, encoding, notes.append)
        format = format or _format_of(text)
        if format is None:
            raise InputError(NO_INSTANCE)
        data = FORMATS[format].parse(text, rounding, notes.append)
        if format != "json":
            data.setdefault("name", from_system(file.stem))
        instance = Instance.from_dict(data)
        return replace(instance, notes=(*instance.notes, *notes), rounding=rounding)


def is_instance(file: Path, encoding: str | None) -> bool:
    """Tell an instance in a known format from an operator's data."""
    if file.is_dir() or _is_table(file):
        return False
    with suppress(InputError):  # it may be a workbook, or a table that is too large to read whole
        return _format_of(read_text(file, encoding)) is not None
    return False


def _is_table(file: Path) -> bool:
    return file.suffix.lower() in TABLES and not native.is_instance(file)


def _format_of(text: str) -> str | None:
    found = next((name for name, format in FORMATS.items() if format.recognise(text)), None)
    if found != "json" or '"depots"' in text.lower():
        return found
    data = parse_json(text)
    return (
        found if isinstance(data, dict) and data.keys() & {"format", "vehicles", "routes"} else None
    )
