"""Detection of a text file's character encoding."""

import codecs
import re

_MARKS = (
    # UTF-32 first: its little-endian mark starts like that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Two kana or common kanji in a row. In Windows-1252 these bytes would be a run of punctuation.
_JAPANESE = re.compile(rb"(?:[\x81-\x9f][\x40-\x7e\x80-\xfc]){2}")


def encoding_of(start: bytes) -> str:
    """Return the encoding of a file that starts with these bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(start) // 4:
            return encoding
    if _decodes(start, "utf-8"):
        return "utf-8"
    if _JAPANESE.search(start) and _decodes(start, "cp932"):
        return "cp932"  # Shift-JIS, as Windows writes it
    # Code pages agree on digits and signs, so only a name can come out wrong.
    return "cp1252"


def _decodes(start: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(start)
    except UnicodeDecodeError:
        return False
    return True
