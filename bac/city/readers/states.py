"""A station's state in a table: which columns tell it, and what their values mean.

A column counts only if both its heading and its values fit. So `State` over `Ohio` does not.
"""

import re
from collections.abc import Mapping

import pandas as pd

from bac.city.readers.cells import BLANKS
from bac.city.readers.headings import squeezed
from bac.errors import InputError, listed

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
