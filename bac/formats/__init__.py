"""Instance files. A format is a module with `recognise(text)` and `parse(text, rounding)`."""

from os import PathLike
from pathlib import Path

from bac.errors import InputError, require_choice
from bac.formats import akca, brp, native, prodhon, vrplib
from bac.formats.files import naming, read_text
from bac.problem.distances import ROUNDINGS
from bac.problem.instance import Instance
from bac.shipped import find_instance

FORMATS = {
    "json": native,
    "vrplib": vrplib,
    "akca": akca,
    "brp": brp,
    "prodhon": prodhon,
    "barreto": prodhon,
}


def read(
    path: str | PathLike[str], *, format: str | None = None, rounding: str | None = None
) -> Instance:
    """Read an instance from a file, or a shipped one by its name.

    The format is recognised by content unless it is given. `rounding` (none, nearest or up)
    replaces the format's own rule for distances that are computed from coordinates.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    if rounding is not None:
        require_choice("rounding", rounding, ROUNDINGS)
    file = find_instance(Path(path))
    with naming(file):
        text = read_text(file)
        format = format or next((name for name, f in FORMATS.items() if f.recognise(text)), None)
        if format is None:
            raise InputError(
                f"not in a known format, or cut short; --format ({', '.join(FORMATS)}) "
                "will show what is wrong"
            )
        data = FORMATS[format].parse(text, rounding)
        if format != "json":
            data.setdefault("name", file.stem)
        return Instance.from_dict(data)
