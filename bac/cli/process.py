"""Signals and standard streams, neither of which may cost a command its work.

A signal that would end the process acts as Ctrl-C, so that the command first saves what it has.
"""

import os
import signal
import sys
import time
from typing import Any, TextIO

from bac.errors import InputError, Signalled

ENDING = ("INT", "TERM", "HUP", "QUIT", "USR1", "USR2", "XCPU", "ALRM", "BREAK")
SAME_REQUEST = 2.0
"""Seconds within which further signals are ignored. `timeout` and a closing shell each send two."""

_received: list[tuple[int, float]] = []  # each signal's number, and when it came
_held = False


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
