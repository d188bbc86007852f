"""An SMPS file as sections of lines, each of which knows its place for a message."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError, some_of

_MOST_BYTES = 2_000_000_000
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity)", re.I | re.ASCII)
# By convention, a bound of this size is no bound.
_INFINITE = 1e20
_HEADERS_WITH_WORDS = ("NAME", "TIME", "STOCH", "PERIODS", "INDEP", "BLOCKS", "SCENARIOS")


@dataclass(frozen=True, slots=True)
class Line:
    file: Path
    number: int
    words: list[str]

    def fault(self, cause_and_fix: str) -> InputError:
        return InputError(f"{self.file}, line {self.number:,}: {cause_and_fix}")

    def expect(self, counts: Collection[int], form: str) -> None:
        if len(self.words) not in counts:
            raise self.fault(
                f"has {len(self.words)} fields. Write it as {form}, with no space inside a name."
            )

    def value(self, at: int, may_be_infinite: bool = False) -> float:
        word = self.words[at]
        if not _NUMBER.fullmatch(word):
            raise self.fault(f"{word[:40]!r} is not a number. Write one like 1.5 or 2e-3.")
        value = float(word.lower().replace("d", "e"))
        if abs(value) < _INFINITE:
            return value
        if not may_be_infinite:
            raise self.fault(f"{word[:40]} is too large. Give a number below {_INFINITE:g}.")
        return math.copysign(math.inf, value)


@dataclass(frozen=True)
class Section:
    header: Line
    lines: list[Line]

    @property
    def name(self) -> str:
        return self.header.words[0].upper()

    @property
    def options(self) -> list[str]:
        return [word.upper() for word in self.header.words[1:]]


def read_sections(file: Path, names: tuple[str, ...]) -> list[Section]:
    """The sections before ENDATA. Fields are parted by white space, and need no fixed columns."""
    sections: list[Section] = []
    for number, text in enumerate(re.split("\r\n|\r|\n", _text_of(file)), start=1):
        if not (words := text.split()) or text.startswith("*"):
            continue
        line, first = Line(file, number, words), words[0].upper()
        if first == "ENDATA" and len(words) == 1:
            return sections
        may_be_header = not text[0].isspace() or not sections
        if may_be_header and first in names and (len(words) < 3 or first in _HEADERS_WITH_WORDS):
            sections.append(Section(line, []))
        elif not sections or (may_be_header and len(words) == 1 and first not in ("MIN", "MAX")):
            raise line.fault(
                f"{words[0][:40]!r} is not a section that can be read here. "
                f"Use {some_of(names, len(names))}."
            )
        else:
            sections[-1].lines.append(line)
    raise InputError(f"{file}: ends without ENDATA, so it may be cut off. Copy the whole file.")


def _text_of(file: Path) -> str:
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise InputError(f"{file}: is over {_MOST_BYTES:,} bytes. Use fewer scenarios.")
        content = file.read_bytes()
        return content.decode(encoding_of(content), errors="backslashreplace")
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path.") from None
