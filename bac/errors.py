"""The errors that bac raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file or an option cannot be used. The message is one line, and names the cause."""


class SolverUnavailableError(InputError):
    """The solver is missing, or its licence refuses the model."""


class GaveUpError(Exception):
    """A part of a search cannot go on. It has shown nothing, and earlier plans and bounds stand."""


class PrecisionError(GaveUpError):
    """The numbers are beyond floating point, or beyond a solver's arithmetic."""


class LicenceError(SolverUnavailableError, GaveUpError):
    """A solver's licence has refused work, perhaps after it had accepted some."""


class InternalError(RuntimeError):
    """A method contradicted itself or the checker. No result is given."""


class Signalled(KeyboardInterrupt):
    """The process was asked to end. Any such signal acts as Ctrl-C."""

    def __init__(self, number: int) -> None:
        self.number = number


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    known = list(known)
    close = nearest(word, known)
    listed = ", ".join([*known[:40], "..."] if len(known) > 40 else known)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {listed}"


def nearest(word: str, known: Iterable[str]) -> list[str]:
    """The known word that is most like this one in any case, if one is close."""
    by_lower = {other.lower(): other for other in known}
    return [by_lower[close] for close in get_close_matches(word.lower(), by_lower, n=1)]


def listed(items: Iterable[str], most: int = 8) -> str:
    """Write the first few that differ, and how many more there are."""
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - most} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def require_choice(what: str, word: str, known: Iterable[str]) -> None:
    known = list(known)
    if word not in known:
        raise InputError(f"unknown {what} {word!r}; {suggest(str(word), known)}")
