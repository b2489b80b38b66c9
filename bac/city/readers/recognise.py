"""Whether a file is an operator's table or feed, and not yet an instance."""

import re
from pathlib import Path
from typing import Any

from bac.city.readers import feeds, folders, gbfs, json_rows, rides, workbook
from bac.city.readers.place_tables import header_score
from bac.city.readers.sheet import DELIMITERS, HEADER_WITHIN, Dialect, csv_rows
from bac.errors import InputError
from bac.formats import vrplib
from bac.formats.files import json_start, read_bytes
from bac.formats.text import decode

CITY_FORMATS = ("csv", "feed")
"""Tables of any kind, and feeds. These need options to become an instance: see bac.city."""


def city_format(path: Path, encoding: str | None) -> str | None:
    """Which of the CITY_FORMATS a file or a folder is in, if any."""
    if path.is_dir():
        if (path / gbfs.INFORMATION).exists():
            return "feed"
        return "csv" if folders.table_files(path) else None
    if rides.recognise_text(path, Dialect(encoding)):  # it may be too large to read whole
        return "csv"
    try:
        raw = read_bytes(path) if path.is_file() else b""
        if workbook.recognise(raw):
            return "csv"
        text = decode(raw, encoding)[0]
        if json_rows.recognise(text):
            return (
                None if '"depots"' in text.lower() else _json_format(json_rows.document(text), path)
            )
    except (InputError, OSError):
        text = ""  # whoever reads it will say why
    start = text[:20_000]
    rows = (cells for d in DELIMITERS for _, cells in csv_rows(start, d, HEADER_WITHIN))
    is_table = (
        path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls")
        or re.search(r"(?im)^.*\busable\b(?!\W?:)", start)
        or (re.search(r"[,;\t|]", start) and any(header_score(cells) > 2 for cells in rows))
    )
    return (
        "csv" if is_table and not vrplib.recognise(start) and json_start(start)[:1] != "{" else None
    )


def _json_format(data: Any, path: Path) -> str | None:
    if (
        isinstance(data, dict)
        and data.keys() & {"format", "vehicles", "routes"}
        and "features" not in data
    ):
        return None
    if feeds.recognise(data, path):
        return "feed"
    return "csv" if any(len(rows) > 1 for rows in json_rows.tables(data).values()) else None
