"""A table, as Markdown, LaTeX (booktabs), CSV or text. A name in a cell stays text in all of them."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from bac.report.text import printable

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
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)?%?")


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    pairs: Sequence[str] = ()  # headings, each over two of the last columns

    def _cells(self) -> list[list[str]]:
        return [[printable(str(cell)) for cell in row] for row in (self.header, *self.rows)]

    def _joined(self) -> list[list[str]]:
        """Each pair as one column, with its second cell in brackets."""
        (head, *body), first = self._cells(), self._first_paired
        return [[*head[:first], *map(printable, self.pairs)]] + [
            row[:first] + [f"{a} ({b})" for a, b in zip(row[first::2], row[first + 1 :: 2])]
            for row in body
        ]

    @property
    def _first_paired(self) -> int:
        return len(self.header) - 2 * len(self.pairs)

    def markdown(self) -> str:
        return "\n\n".join(filter(None, [f"## {self.caption}", self.grid(), self.note])) + "\n"

    def grid(self) -> str:
        """The Markdown table alone."""
        cells = self._joined()
        head, *body = ([re.sub(r"([\\`*_<>\[\]|$&])", r"\\\1", c) for c in row] for row in cells)
        rule = ["---:" if numeric else "---" for numeric in _numeric(cells)]
        return "\n".join("| " + " | ".join(row) + " |" for row in (head, rule, *body))

    def latex(self) -> str:
        """A float, or a longtable for one that would not fit a page."""
        head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in self._cells())
        columns = "".join("r" if numeric else "l" for numeric in _numeric(self._cells()))
        caption = rf"\caption{{{_latex(self.caption)}}}\label{{tab:{self.name}}}"
        note = rf"\par\smallskip {_latex(self.note)}"
        top = [r"\toprule", *self._latex_pairs(), head, r"\midrule"]
        small = r"\scriptsize\setlength{\tabcolsep}{3pt}"
        if len(body) > ROWS_ON_A_PAGE:
            lines = ["{" + small, rf"\begin{{longtable}}{{{columns}}}", caption + r" \\"]
            lines += [*top, r"\endhead", *body, r"\bottomrule", r"\end{longtable}", note, "}"]
        else:
            lines = [r"\begin{table}[htbp]", r"\centering" + small, caption]
            lines += [rf"\begin{{tabular}}{{{columns}}}", *top, *body, r"\bottomrule"]
            lines += [r"\end{tabular}", note, r"\end{table}"]
        return "\n".join(lines) + "\n"

    def _latex_pairs(self) -> list[str]:
        first = self._first_paired
        cells = [""] * first + [rf"\multicolumn{{2}}{{c}}{{{_latex(p)}}}" for p in self.pairs]
        rules = [rf"\cmidrule(lr){{{k}-{k + 1}}}" for k in range(first + 1, len(self.header), 2)]
        return [" & ".join(cells) + r" \\", "".join(rules)] if self.pairs else []

    def csv(self) -> str:
        (head, *body), first = self._cells(), self._first_paired
        paired = [f"{self.pairs[k // 2]}: {name}" for k, name in enumerate(head[first:])]
        return to_csv([head[:first] + paired, *body])

    def text(self) -> str:
        cells = self._joined()
        widths = [max(map(len, column)) for column in zip(*cells)]
        pads = [str.rjust if numeric else str.ljust for numeric in _numeric(cells)]
        lines = [
            "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths)).rstrip() for row in cells
        ]
        return "\n".join(filter(None, [self.caption, *lines, self.note]))


def _numeric(cells: list[list[str]]) -> list[bool]:
    """For each column, under its heading."""
    return [
        all(re.match(r"[-+≥≤>\d]|$", cell) and not re.search("[a-z]{3}", cell) for cell in column)
        for _, *column in zip(*cells)
    ]


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text)


def to_csv(rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    return "".join(map(_csv_line, rows))


def _csv_line(row: Iterable[object]) -> str:
    """The writer quotes a carriage return only if its own lines end with one."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\r\n").writerow(map(_csv_cell, row))
    return out.getvalue().removesuffix("\r\n") + "\n"


def _csv_cell(cell: object) -> str:
    text = "" if cell is None else str(cell)
    if _NUMBER.fullmatch(text):
        return text.replace(",", "") if re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+\.\d+", text) else text
    formula = len(text) > 1 and text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if formula else text
