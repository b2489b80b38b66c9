"""What a column's heading says, in the words that operators use.

A heading is split into words, and counts only if every word is known. So `Available_Bikes` counts
bikes, and `Avg_Avail_Bikes` does not.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from bac.errors import InputError, require_choice

POSITIONS = ("position", "latlon", "lonlat")
KEYS = (
    *("id", "name", "lat", "lon", *POSITIONS, "bikes", "docks", "free", "usable", "broken"),
    *("district", "day", "time", "active", "closed", "renting", "returning"),
)
"""The keys of `--columns` for a table of stations."""
RIDE_KEYS = ("from", "to", "count")
NONE = "none"
"""In place of a heading, it says that no column is to be taken for the key."""
WORDS = {
    "bike": "bike bikes bicycle bicycles cycle cycles vehicles bici bicis bicicleta bicicletas bicicletes "
    "biciclette velo velos fahrrad fahrrader fahrraeder rader raeder fiets fietsen rowery rowerow cyklar "
    "cykler sykler pyorat kola 車輛 车辆 車 车 單車 自行車 自転車 台数 자전거",
    "dock": "dock docks docking dp slot slots stand stands rack racks space spaces espacio espacios anclajes "
    "bases plazas place places emplacement emplacements borne bornes bornette bornettes attaches stalli "
    "posti stellplatze stellplaetze platze plaetze boxes lockers vagas docas plaatsen stojaki ports "
    "停車格 停車位 車位 车位 車柱 거치대",
    "available": "available avail disponible disponibles dispo disponibili disponiveis verfugbar "
    "verfugbare verfuegbare beschikbaar beschikbare dostepne rent rentable 可借",
    "empty": "empty free vacant libre libres liberi libere livres frei freie leer "
    "vrij vrije wolne ledige lliures",
    "docked": "docked parked",
    "return": "return 可還 可还",
    "total": "total totals totale totales totali totaal tot gesamt all 總 总",
    "capacity": "capacity capacidad capacidade capacite capacita capacitat capaciteit kapazitat "
    "kapazitaet kapacitet kapasitet kapasiteet kapasiteetti size 容量",
    "broken": "broken disabled defective damaged faulty averiadas defekt defekte guaste 故障",
    "usable": "usable",
    "id": "id identifier identifiant identificador code codigo codi codice kod 代號 代碼 編號 编号",
    "uid": "uid uuid",
    "number": "number numero num nummer nr no nb nbr n",
    "name": "name nom nome naam nazwa namn navn nimi title common 名稱 名称 名",
    "nombre": "nombre",  # a name in Spanish, and a count in French
    "address": "address adresse direccion indirizzo adres street 地址",
    "lat": "lat latitude latitud latitudine breite breitengrad breedtegraad 緯度 纬度 위도",
    "lon": "lon lng long longitude longitud longitudine lange laenge langengrad laengengrad "
    "lengtegraad 經度 经度 経度 경도",
    "x": "x easting",
    "y": "y northing",
    "district": "district distrito distretto arrondissement bezirk borough region 行政區 區域",
    "day": "day date scenario dia fecha jour giorno datum tag 日期",
    "service": "service",
    "from": "from origin orig source src start origen origine von",
    "to": "to destination dest dst target end destino nach",
    "distance": "distance distances dist length distancia distanza distanz entfernung m km meters metres "
    "kilometers kilometres miles mi feet ft",
    "duration": "duration durations time seconds sec secs minutes min mins hours tiempo duree dauer",
    "": "station stations estacion estacio estacao stazione depot terminal of de du di la the is in count "
    "anzahl aantal liczba cantidad qty current now point points coord coords coordinate position geo wgs deg "
    "degrees utm travel driving road 場站 站點 站点 站 目前 數量 数量 數 数",
}
CONCEPT = {word: concept for concept, words in WORDS.items() for word in words.split()}
_FORMS = {
    "id": "id, id number, number, =sno, uid, =terminal, =feature id, =(key)",
    "name": "name, nombre, =sna, =snaen, =station, address",
    "lat": "lat, lat y",
    "lon": "lon, lon x",
    "x": "x",
    "y": "y",
    "bikes": "available bike, bike empty, bike, =sbi, bike total, available bike total, "
    "bike docked, =dockbikes, available",
    "docks": "dock total, bike dock total, capacity, capacity total, capacity dock, bike capacity, "
    "dock, bike dock, total, =quantity",
    "free": "dock empty, available dock, available bike dock, bike dock empty, available bike return, "
    "bike return, dock return, return, available dock return, =bemp, =空位數量, =可還空位數, empty",
    "usable": "usable, bike usable",
    "broken": "broken, bike broken",
    "service": "service",
    "district": "district, district name, =sareaen, =sarea, district id",
    "day": "day, day id",
    "from": "from, from id",
    "to": "to, id to",
    "distance": "distance",
    "duration": "duration",
}
MEANINGS = {key: forms.split(", ") for key, forms in _FORMS.items()}
"""For each key, best first: the concepts of a heading in the order of the alphabet, or after =, a heading."""
ROW_NUMBERS = ("_id", "objectid", "fid", "gid", "index", "unnamed: 0", "")
LANGUAGE = re.compile(r"(?i)\.(en|zh|ja|ko|fr|de|es|it|nl|pt|ca|fi|sv|pl)([-_][a-z]{2,4})?$")
"""A nested field that holds a text in one language."""
COUNTS = ("bikes", "docks", "free", "broken")


def parse_columns(text: str) -> Mapping[str, str]:
    """Read KEY=HEADER,... A comma starts a new pair only before another KEY=."""
    given: dict[str, str] = {}
    for part in re.split(r",(?=\s*\w+\s*=)", text.strip().rstrip(",")):
        key, equals, heading = (word.strip() for word in part.partition("="))
        if not equals:
            raise InputError(f"--columns takes KEY=HEADER,..., not {part!r}")
        require_choice("--columns key", key.casefold(), (*KEYS, *RIDE_KEYS))
        if given.setdefault(key.casefold(), heading) != heading:
            raise InputError(f"--columns names {key} twice")
    if len(given.keys() & POSITIONS) + bool(given.keys() & {"lat", "lon"}) > 1:
        raise InputError("--columns takes one column of positions, or lat and lon")
    return given


def key_of(heading: str, keys: Collection[str]) -> tuple[str, int] | None:
    """Give the heading's meaning, if that is among the keys. A key's own name is the surest heading."""
    own = [(key, -1) for key in keys if squeezed(heading) == squeezed(key) and heading != "_id"]
    known = own[0] if own else meaning(heading)
    return known if known and known[0] in keys else None


def header_score(cells: Sequence[str], keys: Collection[str]) -> int:
    words = (cell for cell in cells[:500] if cell and not cell[0].isdecimal())
    return len(
        {known[0] for word in words if (known := key_of(word, keys))} - {"time", "active", "closed"}
    )


def primary(language: str) -> str:
    """Drop the script or the region of a language's tag: fr of fr-CA."""
    return language.replace("_", "-").split("-")[0].casefold()


def plain(heading: str) -> str:
    """Write it in lower case, without accents or a unit in brackets."""
    bare = re.sub(r"\(.*\)|\[.*\]", "", heading).strip() or heading.strip()
    letters = unicodedata.normalize("NFKD", bare.casefold())
    return unicodedata.normalize(
        "NFC", "".join(char for char in letters if not unicodedata.combining(char))
    )


@lru_cache(maxsize=4096)
def squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", plain(heading))


@lru_cache(maxsize=4096)
def meaning(heading: str) -> tuple[str, int] | None:
    """Give its key, and a rank that is lower where that is surer. A nested field counts for less."""
    if plain(heading) in ROW_NUMBERS:
        return "id", 90
    heading = LANGUAGE.sub("", heading.strip())
    for depth, text in enumerate([plain(heading), plain(heading.rpartition(".")[2])]):
        concepts = _concepts(text)
        for key, forms in MEANINGS.items():
            own = concepts - {"number", "nombre"} if key in COUNTS else concepts
            for form in {f"={text}", f"={squeezed(text)}", " ".join(sorted(own))}.intersection(
                forms
            ):
                return key, forms.index(form) + 20 * depth * heading.count(".")
    return None


def _concepts(text: str) -> set[str]:
    """List what its words mean, or nothing if one is unknown. They may run together: `numbikesavailable`."""
    letters = re.sub(r"[\W_]|(?<=wgs)84", "", text)[:60]
    reached: dict[int, set[str]] = {0: set()}
    for end in range(1, len(letters) + 1):
        start = next((k for k in sorted(reached) if letters[k:end] in CONCEPT), None)
        if start is not None:
            reached[end] = reached[start] | {CONCEPT[letters[start:end]]}
    return reached.get(len(letters), set()) - {""}
