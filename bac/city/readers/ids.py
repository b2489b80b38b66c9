"""Ids as spreadsheets alter them."""

import re
import unicodedata
from collections.abc import Iterable


def as_id(cell: str) -> str:
    """A spreadsheet may have turned 7 into 7.0 or 7.00E+00, or typed it at full width."""
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d{1,15}([.,]0{1,2}|([.,]\d+)?[eE][-+]\d{1,2})", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else str(cell)
    return text if text.isdecimal() else str(cell)


def bare(id_: str) -> str:
    """Without the zeros that a number loses, and in one case. Two stations may share this."""
    if number := re.fullmatch(r"0*(\d+)(?:[.,](\d*?)0*)?", id_):
        return f"{number[1]}.{number[2] or ''}"
    return id_.casefold()


def listed(ids: Iterable[str], most: int = 8) -> str:
    distinct = list(dict.fromkeys(ids))
    return ", ".join(distinct[:most]) + f" and {len(distinct) - most} more" * (len(distinct) > most)
