"""Text and JSON in and out: the one place that decodes a file, and the one that writes it."""

import codecs
import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bac.errors import InputError

MAX_BYTES = 256 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MB")
    encoding = _marked_encoding(raw) or "utf-8"
    try:
        text = raw.decode(encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("the file is empty")
    return text


def _marked_encoding(raw: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes that UTF-16 gives to ASCII characters."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON at {where}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("the JSON has a number that is too long") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} is given twice in one object")
    return data


def format_json(data: Any, indent: str = "") -> str:
    """JSON for people and for diffs: a key a line, and a line for each row of a table."""
    inner = indent + "  "
    if isinstance(data, dict) and data:
        lines = [f"{inner}{_compact(key)}: {format_json(v, inner)}" for key, v in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and data and isinstance(data[0], dict | list):
        return "[\n" + ",\n".join(inner + _compact(row) for row in data) + f"\n{indent}]"
    return _compact(data)


def _compact(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False, allow_nan=False)


def write_json(path: Path, data: Any) -> None:
    write_text(path, format_json(data) + "\n")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to. It takes the place of `path` at once, and only if all went well."""
    with naming(path):
        if path.exists() and not path.is_file():  # a device or a pipe
            yield path
            return
        draft = _draft(path)
        try:
            yield draft
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)


def require_writable(path: Path, *inputs: Path) -> None:
    """Fail now rather than after the work, and never write over an input."""
    with naming(path):
        if path.is_dir():
            raise InputError("is a folder")
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError("is also an input; choose another name")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError("is read-only")
        if path.is_file() or not path.exists():
            _draft(path).touch()
            _draft(path).unlink()


def _draft(path: Path) -> Path:
    return path.resolve().with_name(f".{os.getpid()}.draft{path.suffix}")
