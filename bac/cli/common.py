"""What several commands do: read an instance, write a table, show progress, take signals, and exit.

A signal that would end the process acts as Ctrl-C, so that the command first saves what it has.
"""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import Any, Self, TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from bac.cli.arguments import Reading
from bac.errors import InputError, Signalled
from bac.formats.files import format_json, require_harmless, write_json, write_text
from bac.formats.native import read_result
from bac.problem.instance import Instance
from bac.problem.result import Progress, Result
from bac.reading import read
from bac.report.text import Table, limit_in_words, printable, progress_line
from bac.search.budget import StopReason
from bac.shipped import find_instance

ENDING = ("INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "XCPU", "ALRM", "BREAK")
SAME_REQUEST = 2.0
"""Seconds within which further signals are ignored. `timeout` and a closing shell each send two."""

_received: list[tuple[int, float]] = []  # each signal's number, and when it came
_held = False


class Exit(IntEnum):
    OK = 0
    INTERNAL_ERROR = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


TABLE_KINDS = {".csv": Table.csv, ".md": Table.markdown, ".tex": Table.latex}


def say(line: str) -> None:
    print(printable(line), file=sys.stderr)


def was_signalled(result: Result) -> bool:
    return result.stats["stop_reason"] == StopReason.SIGNAL


def load(file: Path, reading: Reading, encoding: str | None = None) -> Instance:
    instance = read(file, format=reading.format, rounding=reading.rounding, encoding=encoding)
    for note in instance.notes:
        if note not in instance.assumptions:  # those were said when it was made
            say(f"{file}: {note}")
    limit = reading.max_distance
    return instance if limit is None else instance.with_max_distance(limit)


def load_solved(file: Path, path: Path, reading: Reading) -> tuple[Instance, Result]:
    """Read a result, and the instance as that result has solved it."""
    result = read_result(path)
    if (problem := result.problem) is None:
        return load(file, reading), result
    instance = load(file, reading._replace(rounding=reading.rounding or problem.rounding))
    require_same_data(instance, result, path)
    if instance.max_route_distance != problem.max_route_distance:
        solved, other = map(
            limit_in_words, (problem.max_route_distance, instance.max_route_distance)
        )
        if reading.max_distance is not None or not result.stats.get("limit_replaced"):
            raise InputError(f"{path}: it was solved with {solved}, and not with {other}")
        say(f"{path}: it was solved with {solved}, so that is used, and not the limit of {file}")
    return instance.with_max_distance(problem.max_route_distance), result


def require_same_data(instance: Instance, result: Result, path: Path) -> None:
    if (problem := result.problem) and not problem.has_data_of(instance):
        cause = "its demands, distances, costs or fleet differ from this instance's"
        if problem.rounding != instance.rounding:
            cause += f"; its --rounding was {problem.rounding or 'not given'}"
        raise InputError(f"{path}: it is a result of other data: {cause}")


def shown_on(display: Display, quiet: bool) -> Callable[[Progress], None]:
    """Make a solve's `progress`. It is also where a signal takes effect."""

    def report(now: Progress) -> None:
        poll()
        if not quiet:
            display.progress(now)

    return report


def require_table(output: Path | None) -> None:
    if output and output.suffix not in TABLE_KINDS:
        raise InputError(f"{output}: the name should end in {', '.join(TABLE_KINDS)}")


def require_outputs(table: Path | None, plot: Path | None, *inputs: Path) -> None:
    """Refuse, before any solve, a table or a picture that could not be written."""
    from bac.report.figure import require_picture

    require_table(table)
    if plot:
        require_picture(plot)
    require_harmless([table, plot], map(find_instance, inputs))


def write_table(table: Table, output: Path | None) -> None:
    print(table.text())
    if output:
        write_text(output, TABLE_KINDS[output.suffix](table))


def write_or_print(output: Path | None, data: Any) -> None:
    if output is not None:
        write_json(output, data)
    elif hasattr(sys.stdout, "buffer"):  # JSON is UTF-8, whatever the locale says
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{format_json(data)}\n".encode())
        sys.stdout.buffer.flush()
    else:
        print(format_json(data))


def plain_console(stderr: bool) -> Console:
    """Make a console that prints a name from a file as it is, and takes nothing in it for markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Display:
    """Everything goes to standard error, so standard output is just the result."""

    def __init__(self) -> None:
        self._console = plain_console(stderr=True)
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        self._in_place = self._console.is_interactive and self._console.file.isatty()
        self._next = 0.0

    def __enter__(self) -> Self:
        if self._in_place:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def log(self, line: str) -> None:
        self._console.print(printable(line))

    def progress(self, now: Progress) -> None:
        if self._in_place:
            self._live.update(Text(progress_line(now), no_wrap=True), refresh=True)
        elif now.seconds >= self._next:
            self.log(progress_line(now))
            self._next = now.seconds + min(30, max(1, now.seconds / 4))


def install() -> None:
    """Catch the signals. One that the process was told to ignore, as by nohup, stays ignored."""
    for name in ENDING:
        number = getattr(signal, f"SIG{name}", None)
        if number and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
            signal.signal(number, _receive)


def first() -> int | None:
    return _received[0][0] if _received else None


def poll() -> None:
    """Raise a signal that has come. From now on that happens only here, unless it is repeated.

    So a signal cannot fall between the end of a solve and the writing of its result.
    """
    global _held
    _held = True
    if number := first():
        raise Signalled(number)


def _receive(number: int, _: object) -> None:
    _received.append((number, now := time.monotonic()))
    if (len(_received) == 1 and not _held) or now > _received[0][1] + SAME_REQUEST:
        raise Signalled(number)


class _Forgiving:
    """A stream that falls silent when its pipe breaks, its terminal closes or its disk fills."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError:
            silence(self._stream)
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            silence(self._stream)


def prepare() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # it was closed
            setattr(sys, name, stream := open(os.devnull, "w"))  # noqa: SIM115
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no failure
            stream.reconfigure(errors="backslashreplace")
    sys.stderr = _Forgiving(sys.stderr)


def show(text: str, is_only_copy: bool) -> None:
    """Print a result. A reader that has left is no failure, but losing the only copy is."""
    try:
        print(text, flush=True)
    except OSError as error:
        silence(sys.stdout)
        if is_only_copy and not isinstance(error, BrokenPipeError):
            raise InputError(f"standard output: {error.strerror}") from None


def silence(stream: TextIO) -> None:
    """What it still holds goes nowhere, or Python would complain of it at exit."""
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
