"""Numbers, names, costs and tables as text, for every kind of output. A name stays text in all of them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

from bac.problem.checker import Costs
from bac.problem.result import Alternative, Progress, Result

COST_NAMES = ("Depots", "Usable bike handling", "Broken bike handling", "Vehicles", "Distance")
HEADLINES = {
    "optimal": "optimal",
    "within_gap": "within the wanted gap",
    "feasible": "feasible, not proven optimal",
    "time_limit": "stopped at the time limit",
    "node_limit": "stopped at the node limit",
    "work_limit": "stopped at the work limit",
    "cutoff": "no plan within the upper bound",
    "stalled": "no plan, since the heuristic has stalled",
    "interrupted": "interrupted",
    "infeasible": "infeasible",
}
CONDITIONS = {
    "constraints": "Under the constraints",
    "open_depots": "With these depots fixed open",
    "closed_depots": "With these depots closed",
    "plugins": "The bound rests on the plug-ins",
    "resumed_from": "The bound rests on what was resumed",
}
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


def printable(text: str) -> str:
    """A name from a file, with nothing left in it that a terminal would act on."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )


class Shown(str):
    """A figure in words, which keeps its numbers for a CSV file. Each further number gets a column there."""

    numbers: dict[str, float | None]

    def __new__(cls, text: str, value: float | None = None, /, **further: float | None) -> Self:
        made = super().__new__(cls, text)
        made.numbers = {"": value, **further}
        return made


def shown(value: float | None, spec: str) -> Shown:
    return Shown("-" if value is None else format(value, spec), value)


def money(value: float | None) -> Shown:
    """Show it to two decimals, or to as many digits as tell plans apart if the unit of money is large."""
    in_cents = (
        value is None or abs(value) >= 100 or math.isclose(value, round(value, 2), rel_tol=1e-9)
    )
    return shown(value, ",.2f" if in_cents else ".9g")


def percent(value: float | None) -> Shown:
    return shown(value, ".2%")


def limit_in_words(limit: float | None) -> str:
    return "no route limit" if limit is None else f"a route limit of {limit:.10g}"


def progress_line(now: Progress) -> str:
    return (
        f"{now.seconds:7.1f} s  best {money(now.objective):>13}  bound {money(now.lower_bound):>13}"
        f"  gap {percent(now.gap):>7}  nodes {now.nodes}"
    )


def conditions(result: Result) -> list[tuple[str, str]]:
    """List what its bound holds under, or rests on."""
    found = [
        (words, ", ".join(dict.fromkeys(result.stats[key])))
        for key, words in CONDITIONS.items()
        if key in result.stats
    ]
    if result.problem and result.problem.vehicles:
        fewest, most = result.problem.vehicles
        sizes = (
            str(most) if fewest == most else f"{fewest} to {most}" if most else f"{fewest} or more"
        )
        found.append(("With this number of vehicles", sizes))
    return found


def open_depots(result: Result) -> list[str]:
    based = [row.depot for row in result.fleet or () if row.count]
    return list(dict.fromkeys([*based, *(route.depot for route in result.routes)]))


def vehicle_count(result: Result | Alternative) -> int:
    return sum(row.count for row in result.fleet) if result.fleet else len(result.routes)


def cost_lines(costs: Costs) -> list[str]:
    rows = [*zip(COST_NAMES, costs), ("Total", costs.total)]
    return [f"{name:<22}{money(value):>16}" for name, value in rows]


def labelled(id_: str, name: str | None) -> str:
    return f"{id_} ({name})" if name and name != id_ else id_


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
