"""From a file or a shipped name to an instance."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from bac.city.readers.recognise import city_format
from bac.errors import InputError, require_choice
from bac.formats import FORMATS
from bac.formats.files import from_system, naming, read_text
from bac.problem.distances import ROUNDINGS
from bac.problem.instance import Instance
from bac.shipped import find_instance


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
        instance = Instance.from_dict(data)
        return replace(instance, notes=(*instance.notes, *notes), rounding=rounding)
