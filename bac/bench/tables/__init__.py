"""Tables and figures, from records alone. Each is made if the records for it are there."""

from pathlib import Path

from bac.bench.records import RunRecord
from bac.bench.tables import campaigns, figures, methods, paper
from bac.formats.files import naming, write_text
from bac.report.table import Table

PREAMBLE = r"""\documentclass{article}
\usepackage[landscape,margin=15mm]{geometry}
\usepackage{booktabs,longtable}
\begin{document}
"""


def make_tables(records: list[RunRecord]) -> list[Table]:
    tables = [
        paper.table5(records),
        *paper.size_tables(records),
        *paper.distance_tables(records),
        paper.case_study(records),
        methods.callbacks(records),
        methods.heuristic(records),
        campaigns.ablation(records),
        *campaigns.public(records),
        campaigns.scaling(records),
        campaigns.provenance(records),
        campaigns.every_run(records),
    ]
    return [table for table in tables if table.rows]


def table_files(tables: list[Table]) -> dict[str, str]:
    files = {
        "all.tex": PREAMBLE
        + "".join(f"\\input{{{t.name}}}\\clearpage\n" for t in tables)
        + "\\end{document}\n"
    }
    for table in tables:
        files |= {
            f"{table.name}.md": table.markdown(),
            f"{table.name}.tex": table.latex(),
            f"{table.name}.csv": table.csv(),
        }
    return files


def write_all(records: list[RunRecord], folder: Path) -> list[str]:
    return [*write_tables(make_tables(records), folder), *figures.draw_all(records, folder)]


def write_tables(tables: list[Table], folder: Path) -> list[str]:
    """Returns the names of the files written."""
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    files = table_files(tables)
    for name, text in files.items():
        write_text(folder / name, text)
    return list(files)
