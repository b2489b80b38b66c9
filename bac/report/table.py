"""A table, as Markdown, LaTeX (booktabs), CSV or text. A name in a cell stays text in all of them."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from bac.report.text import printable

ROWS_ON_A_PAGE = 36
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
}
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)?%?")


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""

    def _cells(self) -> list[list[str]]:
        return [[printable(str(cell)) for cell in row] for row in (self.header, *self.rows)]

    def _numeric(self) -> list[bool]:
        columns = zip(*self._cells()[1:]) if self.rows else [()] * len(self.header)
        return [
            all(
                re.match(r"[-+≥>\d]|$", cell) and not re.search("[a-z]{2}", cell) for cell in column
            )
            for column in columns
        ]

    def markdown(self) -> str:
        head, *body = (
            [re.sub(r"([\\`*_<>\[\]|$&])", r"\\\1", cell) for cell in row] for row in self._cells()
        )
        rule = ["---:" if numeric else "---" for numeric in self._numeric()]
        lines = ["| " + " | ".join(row) + " |" for row in (head, rule, *body)]
        return "\n\n".join(filter(None, [f"## {self.caption}", "\n".join(lines), self.note])) + "\n"

    def latex(self) -> str:
        """A float, or a longtable for one that would not fit a page."""
        head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in self._cells())
        columns = "".join("r" if numeric else "l" for numeric in self._numeric())
        caption = rf"\caption{{{_latex(self.caption)}}}"
        note, top = rf"\par\smallskip {_latex(self.note)}", [r"\toprule", head, r"\midrule"]
        if len(body) > ROWS_ON_A_PAGE:
            lines = [r"{\scriptsize", rf"\begin{{longtable}}{{{columns}}}", caption + r" \\"]
            lines += [*top, r"\endhead", *body, r"\bottomrule", r"\end{longtable}", note, "}"]
        else:
            lines = [r"\begin{table}[htbp]", r"\centering\scriptsize", caption]
            lines += [rf"\begin{{tabular}}{{{columns}}}", *top, *body, r"\bottomrule"]
            lines += [r"\end{tabular}", note, r"\end{table}"]
        return "\n".join(lines) + "\n"

    def csv(self) -> str:
        return to_csv(self._cells())

    def text(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells)]
        pads = [str.rjust if numeric else str.ljust for numeric in self._numeric()]
        lines = [
            "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths)).rstrip() for row in cells
        ]
        return "\n".join(filter(None, [self.caption, *lines, self.note]))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text)


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return out.getvalue()


def _csv_cell(cell: object) -> str:
    text = "" if cell is None else str(cell)
    if _NUMBER.fullmatch(text):
        return text.replace(",", "") if re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+\.\d+", text) else text
    formula = len(text) > 1 and text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if formula else text
