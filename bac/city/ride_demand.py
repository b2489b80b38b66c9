"""From rides to demands: on each date, a station's arrivals less its departures.

To pick up that many bikes puts back the stock that it had in the morning.
"""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from bac.city.readers import times
from bac.city.readers.cells import BLANKS, as_id, bare
from bac.city.readers.headings import squeezed
from bac.city.readers.places import read_positions
from bac.city.readers.rides import Rides
from bac.city.readers.tables import Reading
from bac.city.stations import with_all_columns
from bac.errors import InputError, listed
from bac.formats.files import Log
from bac.problem.distances import great_circle

SLIVER = 0.1
"""A first or last date with under this share of the usual rides is not a whole day."""
ELSEWHERE = 300
"""Metres between two names of one id, from which they are two stations and not one renamed."""


def read_rides(path: Path, stations: Path | None, reading: Reading, log: Log) -> pd.DataFrame:
    """Read rides as demands. `stations` is a table of the positions and districts that they lack."""
    rides = Rides(path, reading, log)
    spellings = _with_ids(rides, log)
    places = _places(spellings, rides.sightings, log)
    places = _completed(places, stations, reading, log) if stations else places
    if rides.is_utc:
        times.require_local(places.lon)
        log("The times are in UTC, and so are the dates (--timezone)")
    counts = _whole_dates(rides.counts, log).reset_index()
    counts["id"] = spellings.id.to_numpy()[counts.spelling]
    net = (
        (counts.to - counts["from"]).groupby([counts.date.dt.strftime("%Y-%m-%d"), counts.id]).sum()
    )
    gains = net.unstack(fill_value=0).reindex(columns=places.id, fill_value=0)
    dates = "1 date" if len(gains) == 1 else f"{len(gains)} dates"
    log(
        f"{counts['from'].sum()} rides between {len(places)} stations, on {dates}. "
        f"The net gains sum to {gains.sum().clip(0).sum()}"
    )
    if (loose := counts[counts.id == ""][["from", "to"]].sum()).any():
        log(
            f"{loose['from']} rides start at no station, and {loose.to} end at none. "
            "Their other ends still count"
        )
    usable = gains.stack().rename_axis(["day", "id"]).rename("usable").reset_index()
    return with_all_columns(usable.merge(places.drop(columns=["day", "usable"]), on="id"))


def mean_day(usable: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Round the mean of the dates so that it keeps its sum, and sends no bikes to or from a depot."""
    means = usable.mean().to_numpy()
    whole = np.floor(means.round(9))
    spare = math.floor(means.sum() - whole.sum() + 0.5)
    whole[np.argsort(whole - means, kind="stable")[:spare]] += 1
    if (picked := whole.clip(0).sum()) < (real := usable.clip(0).sum(axis=1).mean()) / 2:
        log(
            f"Warning: the mean day picks up {picked:.0f} bikes, "
            f"while a real date picks up {real:.0f} on average"
        )
    return pd.DataFrame([whole], [""], usable.columns)


def _with_ids(rides: Rides, log: Log) -> pd.DataFrame:
    """Give each spelling its station's id, or an empty one. The commonest way to write an id stands."""
    rows = pd.DataFrame(list(rides.spellings), columns=["written", "name"], dtype=object)
    rows = rows.mask(rows.map(str.casefold).isin(BLANKS), "")
    rows["uses"] = rides.counts.sum(axis=1).groupby("spelling").sum()
    rows = rows.sort_values("uses", ascending=False, kind="stable")
    rows["id"], rows["called"] = rows.written.map(as_id), rows.name.map(squeezed)
    usual = rows[rows.called != ""].groupby("written").called.first()
    known = rows[rows.written != ""].assign(usual=rows.written.map(usual))
    stems = known.id.map(bare)
    for _, alike in known[known.written.groupby(stems).transform("nunique") > 1].groupby(stems):
        names = alike.usual.astype(object).ffill().bfill().fillna("")
        rows.loc[alike.index, "id"] = alike.id.groupby(names).transform("first")
        fate = (
            "are taken as one station"
            if names.nunique() == 1
            else "are kept apart, as their names differ"
        )
        log(f"The ids {' and '.join(alike.written.unique())} differ only in spelling, and {fate}")
    ids = rows[(rows.id != "") & (rows.called != "")].groupby("called").id.unique()
    for spelling, row in rows[(rows.id == "") & (rows.called != "")].iterrows():
        if len(own := ids.get(row.called, [row["name"]])) > 1:
            raise InputError(
                f"{row.uses:.0f} rides name {row['name']!r} without an id, and it may be {' or '.join(own)}; "
                "--columns from=,to= can take the columns of names for the stations"
            )
        rows.loc[spelling, "id"] = own[0]
    return rows.sort_index()


def _places(spellings: pd.DataFrame, sightings: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Put each station at the median of the positions that its first rides give."""
    known = spellings[spellings.id != ""].sort_values("uses", ascending=False, kind="stable")
    if known.empty:
        raise InputError("no ride names a station")
    is_valid = (
        sightings.lat.abs().le(90)
        & sightings.lon.abs().le(180)
        & sightings[["lat", "lon"]].any(axis=1)
    )
    seen = sightings[is_valid].astype({"spelling": int}).join(known, on="spelling", how="inner")
    by_name = (
        seen[seen.name != ""].groupby(["id", "name"])[["lat", "lon"]].median().reset_index("name")
    )
    for id_, own in by_name[by_name.index.duplicated(False)].groupby("id"):
        apart = great_circle(*[own[["lat", "lon"]].to_numpy()] * 2)
        if apart.max() > ELSEWHERE:
            first, second = own.name.iloc[list(divmod(apart.argmax(), len(apart)))]
            raise InputError(
                f"the id {id_} has two names and two places, {first!r} and {second!r}, "
                f"{apart.max():.0f} m apart; keep the dates of one with --where, "
                "or take the columns of names with --columns from=,to="
            )
    places = seen.groupby("id")[["lat", "lon"]].quantile(0.5, interpolation="lower")
    places = places.reindex(sorted(set(known.id), key=lambda id_: (len(id_), id_)))
    places["name"] = (
        known[known.name != ""].groupby("id").name.first().reindex(places.index, fill_value="")
    )
    if len(twins := places.name[places.name.duplicated() & (places.name != "")]):
        log(f"Each of these names has several ids, which are kept apart: {listed(twins)}")
    return with_all_columns(places.rename_axis("id").reset_index())


def _completed(places: pd.DataFrame, path: Path, reading: Reading, log: Log) -> pd.DataFrame:
    """Add what the places lack from a table of stations, matched by id, or else by name."""
    table = read_positions(path, reading, log).reset_index(drop=True)

    def matches(own: str, column: str, key: Callable[[str], str]) -> pd.Series:
        keys = table[column].map(key)
        keys = keys[~keys.duplicated(False) & (keys != "")]
        return places[own].map(key).map(pd.Series(keys.index, keys)).astype(float)

    by_id = matches("id", "id", str).fillna(matches("id", "id", bare))
    by_name = matches("name", "name", squeezed)
    names = pd.DataFrame({"own": places.name, "other": by_id.map(table.name).fillna("")})
    are_named = (names != "").all(axis=1)
    differ = are_named & (names.own.map(squeezed) != names.other.map(squeezed))
    if (clash := differ & (by_name.notna() | (differ.sum() > 0.8 * are_named.sum() > 2))).any():
        own, other = names[clash].iloc[0]
        raise InputError(
            f"{path}: the names disagree: the id {places.id[clash].iloc[0]} is {own!r} in the rides, "
            f"and {other!r} there; to match them by name, "
            "take the rides' columns of names with --columns from=,to="
        )
    rows = by_id.fillna(by_name).fillna(matches("id", "name", squeezed))
    if named := (rows.notna() & by_id.isna()).sum():
        log(f"{path}: {named} stations are matched by name, as it lacks their ids")
    if rows.isna().all():
        raise InputError(f"{path}: it has none of the ids or names of the rides' stations")
    found = table.reindex(rows).set_axis(places.index)
    return places.fillna(found[["lat", "lon", "x", "y"]]).assign(
        name=places.name.mask(places.name == "", found.name.fillna("")),
        districts=[own if isinstance(own, tuple) else () for own in found.districts],
    )


def _whole_dates(counts: pd.DataFrame, log: Log) -> pd.DataFrame:
    rides = counts["from"].groupby("date").sum()
    ranked = rides.sort_values()
    is_whole = rides >= SLIVER * ranked[2 * ranked.cumsum() >= ranked.sum()].iloc[0]
    is_kept = is_whole.cummax() & is_whole[::-1].cummax()
    if len(slivers := rides[~is_kept]):
        dates = listed(f"{date:%Y-%m-%d} ({count})" for date, count in slivers.items())
        log(
            f"These first or last dates have a sliver of the usual rides, and are left out: {dates}"
        )
    return counts.drop(slivers.index, level="date")
