"""A table, as text, Markdown, LaTeX (booktabs) or CSV. A name in a cell stays text in all of them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from bac.report.text import Shown, printable

ROWS_ON_A_PAGE = 56
_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
}


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""

    def text(self) -> str:
        return "\n".join(
            filter(None, [self.caption, self._tabulated(self._cells(), "plain"), self.note])
        )

    def markdown(self) -> str:
        return "\n\n".join(filter(None, [f"## {self.caption}", self.grid(), self.note])) + "\n"

    def grid(self) -> str:
        """Give the Markdown table alone."""
        cells = [[re.sub(r"([\\`*_<>\[\]|$&])", r"\\\1", c) for c in row] for row in self._cells()]
        return self._tabulated(cells, "pipe")

    def latex(self) -> str:
        """Give a float, or a longtable for one that would not fit a page."""
        head, *body = ([*map(_latex, row)] for row in self._cells())
        is_long, small = len(body) > ROWS_ON_A_PAGE, r"\scriptsize\setlength{\tabcolsep}{3pt}"
        table = frame(body, head).to_latex(
            index=False,
            column_format="".join(side[0] for side in self._sides()),
            longtable=is_long,
            caption=_latex(self.caption),
            label=f"tab:{self.name}",
            position=None if is_long else "htbp",
        )
        note = rf"\par\smallskip {_latex(self.note)}" + "\n"
        if is_long:
            return "{" + small + "\n" + table + note + "}\n"
        table = table.replace(r"\caption", rf"\centering{small}" + "\n" + r"\caption", 1)
        return table.replace(r"\end{table}", note + r"\end{table}")

    def csv(self) -> str:
        """Give the figures as plain numbers. A percentage is a fraction, and what is unknown is empty."""
        columns = [[_numbers(row[k]) for row in self.rows] for k in range(len(self.header))]
        header, values = [], []
        for name, cells in zip(self.header, columns):
            keys = dict.fromkeys(
                key for cell in cells for key, value in cell.items() if key or value is not None
            )
            for key in keys or [""]:
                header.append(printable(f"{name}: {key}" if key else name))
                values.append([cell.get(key) for cell in cells])
        return to_csv(zip(*values), header)

    def _cells(self) -> list[list[str]]:
        return [[printable(str(cell)) for cell in row] for row in (self.header, *self.rows)]

    def _sides(self) -> list[str]:
        """Choose each column's side. Figures stand to the right."""
        return [
            "left"
            if any(not isinstance(row[k], Shown | Real) and row[k] != "-" for row in self.rows)
            else "right"
            for k in range(len(self.header))
        ]

    def _tabulated(self, cells: list[list[str]], style: str) -> str:
        from tabulate import tabulate

        sides = self._sides() if self.rows else None
        return tabulate(cells[1:], cells[0], style, disable_numparse=True, colalign=sides)


def frame(
    rows: Iterable[Any], columns: Sequence[str] | None = None, dtype: type | None = None
) -> Any:
    import pandas  # slow to import

    return pandas.DataFrame(list(rows), columns=columns, dtype=dtype)


def to_csv(rows: Iterable[Iterable[object]], header: Sequence[str], ending: str = "\n") -> str:
    """Write CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    cells = frame(([*map(_harmless, row)] for row in rows), [*map(_harmless, header)], object)
    return cells.to_csv(index=False, lineterminator=ending)


def _harmless(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and len(cell) > 1 and re.match(r"\s*[=+@-]", cell)
    return (
        "'" + cell if is_formula and not re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", cell) else cell
    )


def _numbers(cell: object) -> dict[str, object]:
    if isinstance(cell, Shown):
        return {key: value and round(value, 9) for key, value in cell.numbers.items()}
    return {"": None if cell == "-" else printable(cell) if isinstance(cell, str) else cell}


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text)
