"""From bytes to text, however the file was saved."""

import codecs
import re

from bac.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
ADVICE = "save it as UTF-8, or give `bac convert` its --encoding, such as big5 or cp1252"


def decode(raw: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text with plain line ends, and its encoding. The given one is for files that do not show theirs."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(
            "this is a workbook or an archive, not text; save it as CSV or .xlsx, or unpack it"
        )
    encoding = _marked(raw) or (
        "utf-8" if _decoded(raw, "utf-8") is not None else encoding or _legacy(raw)
    )
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; {ADVICE}") from None
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))
    if not text.strip():
        raise InputError("the file is empty")
    return text, encoding


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        return None


def _marked(raw: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes that UTF-16 gives to ASCII characters."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    head = raw[:400].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(raw: bytes) -> str:
    """Big5 or Windows-1252, if just one of them gives text that people write."""
    chinese, western = _decoded(raw, "cp950"), _decoded(raw, "cp1252")
    likely = []
    if chinese is not None:
        common = [
            char.encode("cp950", "replace")[0] <= 0xC6 for char in chinese if not char.isascii()
        ]
        if sum(common) > 0.8 * len(common) and re.search(
            r"[\u4e00-\u9fff]{2}|\W[\u4e00-\u9fff]\W", chinese
        ):
            likely.append("cp950")
    if western is not None and not re.search(r"[¤¥¦¨¬¯±¶\xb8¹¼¾]|[^\0-\x7f]{4}", western):
        likely.append("cp1252")
    if len(likely) != 1:
        raise InputError(f"the file is not UTF-8, and its encoding cannot be told; {ADVICE}")
    return likely[0]
