"""The units that a table's headings may name."""

import re

METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344, "ft": 0.3048}
SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0}
_WORDS = {
    "m": r"m|met(re|er)s?|公尺",
    "km": r"kms?|kilomet(re|er)s?|公里",
    "mi": r"mi|miles?",
    "ft": r"ft|feet",
    "s": r"s|secs?|seconds?|秒",
    "min": r"mins?|minute[sn]?|minutos|分鐘?",
    "h": r"h|hrs?|hours?",
    "time": r"times?|durations?",
}


def unit_in(text: str) -> str | None:
    """A key of METRES or SECONDS, or just "time", if a word of the text is one."""
    words = re.findall(r"[^\W\d_]+", text.casefold())
    found = (unit for unit, form in _WORDS.items() for word in words if re.fullmatch(form, word))
    return next(found, None)
