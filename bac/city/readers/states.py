"""What a table says of a station now: its state, and counts of bikes that may be capped, incomplete or stale.

A column counts only if both its heading and its values fit. So `State` over `Ohio` does not.
"""

import re
from collections.abc import Mapping

import pandas as pd

from bac.city.readers.cells import BLANKS
from bac.city.readers.headings import squeezed
from bac.city.sanity import called
from bac.errors import InputError, listed
from bac.formats.files import Log

KEYS = ("active", "closed", "renting", "returning")
_YES = "1 true t yes y oui si sim ja j tak 是"
_NO = "0 false f no n non nao nein nee nie 否"
_WORKING = (
    "open opn opened active activated on online ok up normal enabled installed available working "
    "operational operative operating inservice inoperation inuse stationon connected ouvert ouverte "
    "actif enservice enfonctionnement connectee abierta abierto activa activo operativa enservicio "
    "aperta attiva attivo inservizio ativa aberta aktiv offen geoffnet inbetrieb actief 正常 正常營運 營運中"
)
_STOPPED = (
    "closed cls close inactive deactivated off offline down disabled suspended planned removed locked "
    "unavailable maintenance undermaintenance inmaintenance comingsoon decommissioned endoflife "
    "stationoff outofservice outoforder notinservice notinstalled notactive notavailable notoperational "
    "nonoperational temporarilyclosed disconnected ferme fermee inactif horsservice enmaintenance "
    "deconnectee cerrada cerrado inactiva inactivo fueradeservicio mantenimiento chiusa inattiva "
    "fuoriservizio inativa fechada inaktiv geschlossen ausserbetrieb gesloten "
    "暫停 暫停營運 停止營運 停用 維護中"
)
ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
STATES = dict.fromkeys(_WORKING.split(), True) | dict.fromkeys(_STOPPED.split(), False)

_FILLER = (
    "(is|station|stations|estacion|stazione|kiosk|public|service|current|currently|operating|"
    "operational|temporarily|value|key|code|text|flag|de|du|la|of|in|en|under|站點|場站|營運|服務)*"
)
_ALLOWED = "(possible|allowed|enabled|accepted|permitted|ok|posible|possibile|moglich|erlaubt)"
_RETURN = "(returns?|retours?|restitution|devolucion|riconsegna|rue?ckgabe|還車)"
_RENT = "(rent|rentals?|hire|locations?|retraits?|emprunts?|alquiler|noleggio|ausleihe|借車)"
_STATE = (
    "(status|state|statut|etat|estado|estat|stato|zustand|toestand|狀態|状态|act|active|activated?|"
    "activ[oa]|actif|attiv[oa]|aktiv|open|ouverte?|abiert[oa]|installed|enabled|online|operational|"
    "operative|working|(in|en)service|enservicio|inservizio|inbetrieb|fonctionnement|啟用)"
)
_CLOSED = (
    "(closed|locked|inactive|suspended|offline|blocked|maintenance|outofservice|outoforder|"
    "unavailable|not?available|notinservice|fermee?|horsservice|cerrad[oa]|geschlossen|gesperrt|停用)"
)
HEADINGS = {
    "returning": rf"{_FILLER}(returning|(can|accepts?|allows?|takes){_RETURN})|{_RETURN}.{{0,12}}{_ALLOWED}",
    "renting": rf"{_FILLER}(renting|(can|accepts?|allows?){_RENT})|{_RENT}.{{0,12}}{_ALLOWED}",
    "closed": f"{_FILLER}{_CLOSED}{_FILLER}",
    "active": f"{_FILLER}{_STATE}{_FILLER}",
}
OVER_WORDS = {
    "returning": f"{_FILLER}{_RETURN}",
    "renting": f"{_FILLER}{_RENT}",
    "closed": f"{_FILLER}disabled",
    "active": f"{_FILLER}(available|disponible)",
}
"""Over numbers these headings would be counts, so they tell a state only over words."""
STALE_DAYS = 2
"""A quiet station may report only when a bike moves, so one day's silence means little."""
SHORT = 2
"""From this many docks that are neither taken nor free, a station's counts do not add up."""


def key_of(heading: str, cells: pd.Series) -> str | None:
    """Say which of the KEYS the column tells, if any. Under "status", a few unknown words count too."""
    values = set(filter(None, map(_value, set(cells))))
    if key := named_by(heading, HEADINGS):
        is_count = key != "active" and any(v.isdecimal() and v not in ANSWERS for v in values)
        are_codes = "status" in squeezed(heading) and 1 < len(values) <= 5
        return (
            key
            if not is_count and (are_codes or any(works(key, v) is not None for v in values))
            else None
        )
    in_words = values and not any(v.isdecimal() for v in values) and values <= ANSWERS.keys()
    return named_by(heading, OVER_WORDS) if in_words else None


def named_by(heading: str, forms: dict[str, str]) -> str | None:
    text = squeezed(heading.rpartition(".")[2])[:80]
    return next((key for key, form in forms.items() if re.fullmatch(form, text)), None)


def works(key: str, cell: object) -> bool | None:
    """Whether a cell under this key says that all is well. None if it is empty or not known."""
    value = _value(str(cell))
    if value in ANSWERS:
        return ANSWERS[value] != (key == "closed")
    return STATES.get(value)


def with_states(rows: pd.DataFrame, cells: pd.DataFrame, keys: Mapping[str, str]) -> pd.DataFrame:
    """Add what the columns with these keys say. If most stations have the state 1, no other number works."""
    flags, faults = {key: pd.Series(True, rows.index) for key in KEYS}, rows.fault
    for heading, key in keys.items():
        values = cells[heading].map(_value)
        is_numbered = key == "active" and values[values != ""].mode().tolist()[:1] == ["1"]
        known = {
            v: v == "1" if is_numbered and v.lstrip("-").isdecimal() else works(key, v)
            for v in set(values) - {""}
        }
        if unknown := [value for value in known if known[value] is None]:
            words = listed(map(repr, cells[heading][values.isin(unknown)]))
            raise InputError(
                f"under {heading!r}, the meaning of {words} is not known; pick the rows with "
                f"--where HEADER=VALUE or HEADER!=VALUE, and give --columns {key}=none"
            )
        is_off = values.isin([value for value in known if not known[value]])
        flags[key] &= ~is_off
        if key in ("active", "closed"):
            faults = faults.mask(
                is_off, [f"it is not active, as {heading!r} is {str(c)!r}" for c in cells[heading]]
            )
    others = list(map(fault, flags["renting"], flags["returning"], rows.bikes))
    return rows.assign(fault=faults.mask(faults == "", others), returning=flags["returning"])


def fault(is_renting: bool, is_returning: bool, bikes: float) -> str:
    """Say why a station in this state is not served, if it is not."""
    if not (is_renting or is_returning):
        return "it is neither renting nor returning"
    if not is_renting and bikes == 0:  # it should still count its bikes, but many report none
        return "it is not renting, so its count of 0 bikes may not be true"
    return ""


def _value(cell: str) -> str:
    """Squeeze a cell, but keep the sign of a number."""
    text = re.sub(r"[.,]0+$", "", cell)
    text = text if re.fullmatch(r"-\d+", text) else squeezed(text)
    return "" if text in BLANKS else text


def uncapped(rows: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Mend counts that an operator caps at a few bikes. The free docks then tell the true one."""
    capped = [_capped(own) for _, own in rows[rows.fault == ""].groupby("day")]
    if not (capped := [own for own in capped if len(own)]):
        return rows
    log(
        f"Warning: {len(capped[0])} stations count {capped[0].bikes.max():g} bikes, none counts more, "
        "and their docks do not add up, so the counts look capped. "
        "Their bikes are taken as the docks less the free ones"
    )
    return rows.assign(bikes=rows.bikes.add(_unexplained(pd.concat(capped)).clip(0), fill_value=0))


def doubt(rows: pd.DataFrame) -> str | None:
    """Say why a table's counts cannot be trusted. Its column may be capped, or count one kind of bike."""
    for _, own in rows[(rows.fault == "") & rows.bikes.notna()].groupby("day"):
        if len(_capped(own)):
            continue
        cap, missing = own.bikes.max(), _unexplained(own)
        piled = _piled(own)
        roomy = piled[~(piled.docks < cap + SHORT) & ~(_unexplained(piled) < SHORT)]
        if len(own) > len(piled) and len(roomy) >= max(
            5, 3 * (own.bikes == cap - 1).sum(), len(piled) / 2
        ):
            return f"{len(piled)} stations count {cap:g} bikes and none more, so the counts may be capped"
        total = own.docks[missing.notna()].sum()
        if missing.sum() > total / 5 and 2 * (missing >= SHORT).sum() >= missing.count():
            return f"the bikes and the free docks fall short of the {total:g} docks by {missing.sum():g}"
    return None


def warn_of_stale(rows: pd.DataFrame, log: Log) -> None:
    stale = (
        rows[rows.behind > STALE_DAYS].sort_values("behind", ascending=False).drop_duplicates("id")
    )
    if len(stale):
        named = listed(
            (f"{called(row)} by {row.behind:.0f} days" for row in stale.itertuples()), 30
        )
        log(f"Warning: some counts are older than the others, and are used as they are: {named}")


def _piled(rows: pd.DataFrame) -> pd.DataFrame:
    """Pick the stations with the highest count, if they are many."""
    piled = rows[(rows.bikes == rows.bikes.max()) & (rows.bikes >= 3)]
    return piled if len(piled) >= max(2, rows.bikes.count() / 5) else piled[:0]


def _capped(rows: pd.DataFrame) -> pd.DataFrame:
    """Pick them only if their docks do not add up, where those of the others do."""
    piled, is_short = _piled(rows), _unexplained(rows) >= SHORT
    others = is_short[rows.bikes < rows.bikes.max()]
    return (
        piled
        if 3 * is_short[piled.index].sum() >= len(piled) and 4 * others.sum() <= len(others)
        else piled[:0]
    )


def _unexplained(rows: pd.DataFrame) -> pd.Series:
    """Count the docks that are neither taken nor free. NaN where the counts cannot show it."""
    docks = rows.docks - rows.bikes - rows.free - rows.broken.fillna(0) - rows.blocked
    return docks.where(rows.returning & (rows.docks > 0) & ~rows.summed)
