from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bac.errors import InputError


def tables(
    records: Annotated[
        Path | None, Argument(help="A folder of records, or of such folders.")
    ] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The folder to write to.")] = None,
    only: Annotated[
        str | None, Option(metavar="NAME", help="Make this one table or figure, such as table5.")
    ] = None,
    compare: Annotated[
        tuple[Path, Path] | None,
        Option(
            metavar="A B",
            help="Compare two folders of records, and say whether B is faster than A.",
        ),
    ] = None,
    across_threads: Annotated[
        bool,
        Option("--across-threads", help="Let the two sides of --compare differ in their threads."),
    ] = False,
    subfolders: Annotated[
        bool, Option("--subfolders", help="Put all but the Markdown in csv/, tex/ and figures/.")
    ] = False,
) -> None:
    """Make tables (Markdown, LaTeX, CSV) and figures from benchmark records."""
    from bac.bench import tables as made
    from bac.bench.records import read_records
    from bac.bench.tables import comparison, provenance
    from bac.cli.campaigns import fail_on_contradictions

    if compare and not (records or only):
        before, after = map(read_records, compare)
        compared = comparison.compare(before, after, any_threads=across_threads)
        if not compared:
            raise InputError("the two folders have no run in common")
        print(*(table.text() for table in compared), sep="\n\n")
        if output:
            made.write_files(made.table_files(compared, subfolders), output)
        fail_on_contradictions(before + after)
    elif records and output and not compare:
        found = read_records(records)
        fail_on_contradictions(found)
        if warning := provenance.mixture(found):
            print(warning)
        files = made.write_all(found, output, subfolders, print, only)
        print(f"Wrote {len(files)} files to {output}, from {len(found)} records")
    else:
        raise InputError("give RECORDS and --output, or else --compare A B")
