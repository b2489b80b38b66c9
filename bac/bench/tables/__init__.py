"""Tables and figures, from records alone. Each is made if the records for it are there."""

from pathlib import Path

from bac.bench.records import RunRecord
from bac.bench.tables import figures, pairs, paper, suites
from bac.errors import require_choice
from bac.formats.files import Log, naming, require_harmless, write_text
from bac.report.text import Table

PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=12mm,landscape]{geometry}
\usepackage{booktabs,longtable}
\begin{document}
"""


def make_tables(records: list[RunRecord]) -> list[Table]:
    tables = [
        paper.headline(records),
        *paper.tables(records),
        paper.fresh_seeds(records),
        *paper.size_tables(records),
        *paper.distance_tables(records),
        paper.case_study(records),
        *suites.tables(records),
        *pairs.releases(records),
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


def write_all(
    records: list[RunRecord], folder: Path, subfolders: bool, log: Log, only: str | None = None
) -> list[str]:
    """Write every table and figure, or those of one name. Returns the names of the files."""
    tables, drawings = make_tables(records), figures.drawings(records)
    if only is not None:
        require_choice("table or figure", only, [*(table.name for table in tables), *drawings])
    tables = [table for table in tables if only in (None, table.name)]
    for table in tables:
        for refusal in {
            str(c) for row in table.rows for c in row if str(c).startswith(f"{pairs.REFUSED}:")
        }:
            log(f"{table.name}: a ratio is {refusal}")
    files = table_files(tables, subfolders)
    files = {name: text for name, text in files.items() if only in (None, Path(name).stem)}
    write_files(files, folder)
    pictures = [
        Path("figures" if subfolders else "", name + suffix)
        for name in drawings
        if only in (None, name)
        for suffix in (".png", ".pdf")
    ]
    for picture in pictures:
        _make_folder((folder / picture).parent)
        drawings[picture.stem](folder / picture)
    return [*files, *map(str, pictures)]


def write_files(files: dict[str, str], folder: Path) -> None:
    for name in files:
        _make_folder((folder / name).parent)
    require_harmless(folder / name for name in files)
    for name, text in files.items():
        write_text(folder / name, text)


def _make_folder(folder: Path) -> None:
    with naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
