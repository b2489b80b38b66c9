"""Text and JSON in and out: the one place that opens a file to read it, and the one that writes it."""

import json
import os
import re
import shutil
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeVar
from uuid import uuid4

import numpy as np
from charset_normalizer import from_bytes

from bac.errors import InputError
from bac.problem.distances import as_row

MAX_BYTES = 256 * 2**20
MAX_DEPTH = 50
UNICODE = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32")
ENCODING_ADVICE = "save it as UTF-8, or give `bac convert` its --encoding, such as big5 or cp1252"
COMMENT = re.compile(r"(//|#).*|/\*(?s:.*?)\*/")
Log = Callable[[str], None]
T = TypeVar("T")


class Assumption(str):
    """A line of a log that tells what an instance rests on. The instance keeps it."""


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None


def about(path: Path, log: Log) -> Log:
    """Make a log whose lines name the file. A warning still starts with that word."""

    def note(line: str) -> None:
        rest = line.removeprefix("Warning: ")
        log(f"{path}: {rest}" if rest == line else f"Warning: {path}: {rest}")

    return note


def read_all(file: IO[bytes]) -> bytes:
    if len(raw := file.read(MAX_BYTES + 1)) > MAX_BYTES:
        raise InputError(f"larger than the limit of {MAX_BYTES >> 20} MB")
    return raw


def read_text(path: Path, encoding: str | None = None, log: Log | None = None) -> str:
    with path.open("rb") as file:
        return decode(read_all(file), encoding, log)[0]


def decode(raw: bytes, encoding: str | None = None, log: Log | None = None) -> tuple[str, str]:
    """Give the text with plain line ends, and its encoding. The given one is for what is not Unicode."""
    candidates = [*UNICODE, *([encoding] if encoding else ["cp1252", "cp950"])]
    matches = from_bytes(raw, cp_isolation=candidates, preemptive_behaviour=False)
    if not (match := min(matches, key=lambda match: match.encoding != "utf_8", default=None)):
        raise InputError(f"it is not text in a known encoding; {ENCODING_ADVICE}")
    if log and not match.encoding.startswith("utf"):
        log(f"read as {match.encoding}; if names look wrong, give `bac convert` its --encoding")
    if not (text := re.sub(r"\r+\n?", "\n", str(match).rstrip("\x1a\0"))).strip():
        raise InputError("the file is empty")
    return text, match.encoding


def from_system(text: str) -> str:
    """A file's name or an argument, whose UTF-8 an ASCII locale may have left undecoded."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def json_start(text: str) -> str:
    """Give its first characters, without white space. A comment before them is for the parser to name."""
    start = text[:20_000].lstrip()
    while comment := COMMENT.match(start):
        start = start[comment.end() :].lstrip()
    return "".join(start[:200].split())


def parse_json(text: str) -> Any:
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
        if _too_deep(data, MAX_DEPTH):
            raise RecursionError
        return data
    except InputError:
        raise
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        is_comment = COMMENT.match(text, error.pos)
        cause = "a comment starts here, and JSON allows none" if is_comment else error.msg
        raise InputError(f"not valid JSON at {where}: {cause}") from None
    except RecursionError:
        raise InputError(
            f"the JSON is nested too deeply; the limit is {MAX_DEPTH} levels"
        ) from None
    except ValueError:
        raise InputError("the JSON has a number that is too long") from None


def _too_deep(data: Any, levels: int) -> bool:
    inner = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return levels < 0 or any(_too_deep(x, levels - 1) for x in inner if type(x) in (dict, list))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {key!r} is given twice in one object")
    return data


def format_json(data: Any) -> str:
    return "".join(_pieces(data, ""))


def _pieces(data: Any, indent: str) -> Iterator[str]:
    """Write JSON for people and for diffs: a key a line, and a line for each row of a table, or each
    sentence.
    """
    inner, is_matrix = indent + "  ", isinstance(data, np.ndarray)
    first = data[0] if isinstance(data, list) and data else None
    if isinstance(data, dict) and data:
        for number, (key, value) in enumerate(data.items()):
            yield f"{',' if number else '{'}\n{inner}{_compact(key)}: "
            yield from _pieces(value, inner)
        yield f"\n{indent}}}"
    elif is_matrix or isinstance(first, dict | list) or (isinstance(first, str) and " " in first):
        for number, row in enumerate(map(as_row, data) if is_matrix else data):
            yield f"{',' if number else '['}\n{inner}{_compact(row)}"
        yield f"\n{indent}]"
    else:
        yield _compact(data)


def _compact(data: Any) -> str:
    """Write JSON on one line. Half a surrogate pair has no UTF-8, so it stays an escape."""
    text = json.dumps(data, ensure_ascii=False, allow_nan=False)
    return text.encode("utf-8", "backslashreplace").decode("utf-8")


def write_json(path: Path, data: Any) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(_pieces(data, ""))
        file.write("\n")


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to. It takes the place of `path` at once, and only if all went well."""
    with naming(path):
        if is_stream(path):
            yield path
            return
        draft = _draft(path)
        try:
            if path.exists():  # first, so that private contents are never open to others
                draft.touch()
                shutil.copymode(path, draft)
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())  # or a crash may leave the new name on an empty file
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def lines_to(
    target: Log | str | os.PathLike[str] | None, complain: Log = warnings.warn
) -> Iterator[Log | None]:
    """A function of a line: the one given, or one that writes at once to a file, or "-" to stderr.

    If it cannot write, it is dropped with one complaint.
    """
    if target is None:
        yield None
    elif callable(target):
        yield forgiving(target, "the log", complain)
    elif not isinstance(target, str | os.PathLike):
        raise InputError(f'a log is a function, a file or "-", not {type(target).__name__}')
    elif str(target) == "-":
        yield forgiving(partial(print, file=sys.stderr, flush=True), "the log", complain)
    else:
        with naming(Path(target)):
            file = Path(target).open("w", encoding="utf-8", errors="backslashreplace")  # noqa: SIM115
        try:
            yield forgiving(partial(print, file=file, flush=True), f"the log {target}", complain)
        finally:
            with suppress(OSError):  # it tries the line that failed once more
                file.close()


def forgiving(write: Callable[[T], None], name: str, complain: Log) -> Callable[[T], None]:
    """An output that only reports on the work. A full disk or a broken pipe ends it, and not the work."""
    broken = False

    def attempt(item: T) -> None:
        nonlocal broken
        try:
            if not broken:
                write(item)
        except OSError as error:
            broken = True
            complain(f"Dropped {name}, which cannot be written: {error.strerror or error}")

    return attempt


def require_harmless(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work, an output that is an input or another output, or is not writable.

    Every command passes all its files through here. A device or a pipe holds nothing to lose.
    """
    taken = {_identity(path): "an input" for path in inputs if path}
    for path in filter(None, outputs):
        with naming(path):
            if path.is_dir():
                raise InputError("is a folder")
            if path.exists() and not os.access(path, os.W_OK):
                raise InputError("is read-only")
            if is_stream(path):
                continue
            if role := taken.get(_identity(path)):
                raise InputError(f"is also {role}; choose another name")
            taken[_identity(path)] = "an output"
            draft = _draft(path)
            draft.touch()
            draft.unlink()


def is_stream(path: Path) -> bool:
    """Whether it is a device or a pipe, which cannot be rewritten."""
    return path.exists() and not path.is_file()


def is_same_file(first: Path, second: Path) -> bool:
    return _identity(first) == _identity(second)


def _identity(path: Path) -> object:
    """A key that all names of one file share, through links too."""
    if not os.path.exists(path):
        return os.path.realpath(path)
    status = path.stat()
    return status.st_dev, status.st_ino


def _draft(path: Path) -> Path:
    """A name that no other thread, process or machine will choose."""
    return path.resolve().with_name(f".{uuid4().hex}.draft{path.suffix}")
