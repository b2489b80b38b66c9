from typing import Annotated

from typer import Argument, Option

from bac.errors import require_choice
from bac.report.table import Table
from bac.settings import catalogue


def settings(
    part: Annotated[str | None, Argument(help="Only those of this part, such as bpc.")] = None,
    all_: Annotated[
        bool, Option("--all", help="Also the fine tuning, which may change with any release.")
    ] = False,
) -> None:
    """List what `--set KEY=VALUE` can change, with each default and meaning."""
    known = catalogue()
    if part:
        require_choice("part", part, dict.fromkeys(key.partition(".")[0] for key in known))
    rows = [
        [
            key,
            str(setting.default).lower()
            if isinstance(setting.default, bool)
            else f"{setting.default:g}",
            setting.meaning,
        ]
        for key, setting in known.items()
        if part in (None, key.partition(".")[0]) and (all_ or setting.is_main)
    ]
    print(Table("settings", "", ["Key", "Default", "Meaning"], rows).text())
    print("\nThe manual's pages on the methods define these words, starting at docs/algorithms.md.")
    print("Pricing makes about 2e7 comparisons of labels a second.")
    print("scip.NAME and gurobi.NAME set a parameter of the MIP solver.")
    if not all_:
        print("--all adds the fine tuning.")
