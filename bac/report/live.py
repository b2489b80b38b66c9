"""The line of progress: rewritten in place on a terminal, and plain lines now and then elsewhere."""

from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from bac.problem.result import Progress
from bac.report.text import printable, progress_line


def plain_console(stderr: bool) -> Console:
    """It prints a name from a file as it is, and takes nothing in it for markup."""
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
