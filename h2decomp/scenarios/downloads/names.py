"""Comparing names whatever their letter case, accents and punctuation."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=65536)
def words_of(text: str) -> tuple[str, ...]:
    """Return the words of a name, in lower case and without accents."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text[:300]))
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).casefold()))


def spaced(text: str) -> str:
    """Return a name's words with one space between them, so HourEnding is `hour ending`."""
    return " ".join(words_of(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=DST)(?=[A-Z][a-z])", " ", text)))


def squashed(text: str) -> str:
    """Return a name's letters and digits alone, so DK_1 is `dk1`."""
    return "".join(words_of(text))


def without_unit(header: str) -> str:
    """Return a header up to its first square bracket, or without a last round one."""
    before, bracket, _ = header.partition("[")
    return before if bracket else re.sub(r"\([^()]*\)$", "", header)
