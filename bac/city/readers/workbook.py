"""The rows of an Excel workbook's sheets."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator

from bac.city.readers.sheet import MAX_CELLS, Row, cell_of
from bac.errors import InputError
from bac.formats.files import MAX_BYTES


def recognise(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04") and b"xl/" in raw


def sheets(raw: bytes) -> dict[str, list[Row]]:
    """By their names. A formula gives the value that it had when the workbook was saved."""
    import openpyxl  # slow to import

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked > MAX_BYTES:
            raise InputError(f"unpacked, it is larger than the limit of {MAX_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            return {sheet.title: list(_rows(sheet)) for sheet in book.worksheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no one kind for a damaged file
        raise InputError(f"not a workbook that can be read: {str(error)[:80]}") from None


def _rows(sheet: object) -> Iterator[Row]:
    sheet.reset_dimensions()  # type: ignore[attr-defined]  # some writers state them wrongly
    cells = 0
    for line, values in enumerate(sheet.values, 1):  # type: ignore[attr-defined]
        if (cells := cells + 1 + len(values)) > MAX_CELLS:
            raise InputError(f"a sheet has more than the limit of {MAX_CELLS:,} cells")
        if any(row := [_cell(value) for value in values]):
            yield line, row


def _cell(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return cell_of(value)
