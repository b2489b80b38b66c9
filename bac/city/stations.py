"""The frame that every reader gives: a row for each station and day.

A source has either `usable`, or the counts `bikes` and `docks`. A number that it lacks is NaN.
"""

from typing import Any

import numpy as np
import pandas as pd

from bac.errors import InputError
from bac.formats.files import Log
from bac.problem.instance import Place

NUMBERS = ("lat", "lon", "x", "y", "usable", "broken", "bikes", "docks", "free", "service")
DEFAULTS = {
    **dict.fromkeys(("id", "name", "day", "time"), ""),
    **dict.fromkeys(NUMBERS, np.nan),
    "fault": "",  # why it cannot be served
    "returning": True,  # whether it takes bikes
    "blocked": 0.0,  # docks that are out of order, or hold other vehicles
    "summed": False,  # whether one of its counts is made from the others
    "behind": 0.0,  # the days by which its last report is older than the others'
}


def with_all_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that the frame lacks. `districts` has each row's names for its district."""
    rows = rows.assign(**{key: value for key, value in DEFAULTS.items() if key not in rows})
    rows = rows.astype(dict.fromkeys(NUMBERS, float))
    return rows if "districts" in rows else rows.assign(districts=[()] * len(rows))


def without_repeats(
    rows: pd.DataFrame, log: Log, advice: str = "keep one, or pick them with --where HEADER=VALUE"
) -> pd.DataFrame:
    """Merge the rows of one id and day if they agree, and refuse them if they do not."""
    agreed = [
        key
        for key in rows.columns
        if key not in ("name", "time", "behind", "districts", "district")
    ]
    kept = rows[~rows.duplicated(agreed) | (rows.id == "")]
    for where, row in kept[kept.duplicated(["id", "day"]) & (kept.id != "")].iterrows():
        first = kept.index[(kept.id == row.id) & (kept.day == row.day)][0]
        raise InputError(
            f"{where}: the id {row.id!r} is already on {first}, with other values; {advice}"
        )
    if len(kept) < len(rows):
        log(f"{len(rows) - len(kept)} rows say the same as an earlier one, and are merged with it")
    return kept.copy()


def records(rows: pd.DataFrame, model: type[Place]) -> list[dict[str, Any]]:
    """List each row's values for the fields of the model, without the empty ones."""
    own = rows[[key for key in model.model_fields if key in rows]].to_dict("records")
    return [{key: value for key, value in row.items() if value == value != ""} for row in own]
