"""Tables and figures, from records alone. Each is made if the records for it are there."""

from pathlib import Path

from bac.bench.records import RunRecord
from bac.bench.tables import (
    ablation,
    campaigns,
    comparison,
    figures,
    methods,
    pairs,
    paper,
    provenance,
    public,
    table5,
)
from bac.formats.files import Log, naming, require_harmless, write_text
from bac.report.table import Table

PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=12mm,landscape]{geometry}
\usepackage{booktabs,longtable}
\begin{document}
"""


def make_tables(records: list[RunRecord]) -> list[Table]:
    tables = [
        *table5.tables(records),
        table5.fresh_seeds(records),
        *paper.size_tables(records),
        *paper.distance_tables(records),
        paper.case_study(records),
        *campaigns.by_suite(records),
        *public.tables(records),
        ablation.table(records),
        *comparison.releases(records),
        methods.callbacks(records),
        methods.heuristic(records),
        methods.certificates(records),
        provenance.table(records),
        campaigns.every_run(records),
    ]
    return [table for table in tables if table.rows]


def table_files(tables: list[Table], subfolders: bool = False) -> dict[str, str]:
    """The text of each, by its path."""
    csv, tex = ("csv/", "tex/") if subfolders else ("", "")
    inputs = "".join(f"\\input{{{table.name}}}\\clearpage\n" for table in tables)
    files = {f"{tex}all.tex": PREAMBLE + inputs + "\\end{document}\n"}
    for table in tables:
        files[f"{table.name}.md"] = table.markdown()
        files[f"{tex}{table.name}.tex"] = table.latex()
        files[f"{csv}{table.name}.csv"] = table.csv()
    return files


def write_all(records: list[RunRecord], folder: Path, subfolders: bool, log: Log) -> list[str]:
    tables, pictures = make_tables(records), _made(folder / "figures" if subfolders else folder)
    for table in tables:
        if any(pairs.REFUSED in row for row in table.rows):
            log(f"{table.name}: {table.note[table.note.rindex('A ratio is') :]}")
    return [*write_tables(tables, folder, subfolders), *figures.draw_all(records, pictures)]


def write_tables(tables: list[Table], folder: Path, subfolders: bool = False) -> list[str]:
    """Returns the names of the files written."""
    files = table_files(tables, subfolders)
    for name in files:
        _made((folder / name).parent)
    require_harmless(folder / name for name in files)
    for name, text in files.items():
        write_text(folder / name, text)
    return list(files)


def _made(folder: Path) -> Path:
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    return folder
