"""An SMPS file as sections of lines, each of which knows its place for a message."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from h2decomp.common.encoding import encoding_of
from h2decomp.common.errors import InputError, some_of

_MOST_BYTES = 2_000_000_000
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity)", re.I | re.ASCII)
# By convention, a bound of this size is no bound.
_INFINITE = 1e20
_HEADERS_WITH_WORDS = ("NAME", "TIME", "STOCH", "PERIODS", "INDEP", "BLOCKS", "SCENARIOS")
_TITLES = ("NAME", "TIME", "STOCH")
_SECTIONS_OF_ONE_WORD = ("OBJSENSE", "OBJNAME")
# Where these are the names of columns, a number follows on the line.
_HEADERS_WITH_OPTIONS = (*_SECTIONS_OF_ONE_WORD, "INDEP", "BLOCKS", "SCENARIOS")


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

    @property
    def words(self) -> list[str]:
        """All that follows the section's name, on its own line or below it."""
        return self.header.words[1:] + [word for line in self.lines for word in line.words]


def read_sections(
    file: Path,
    names: tuple[str, ...],
    has_dollar_names: bool = False,
    on_comment: Callable[[Line], None] | None = None,
) -> list[Section]:
    """The sections before ENDATA. Fields are parted by white space, and need no fixed columns."""
    sections: list[Section] = []
    for number, text in enumerate(re.split("\r\n|\r|\n", _text_of(file)), start=1):
        if not (words := text.split()):
            continue
        if text.startswith("*") or words[0] in ("*", "$"):
            if on_comment:
                on_comment(Line(file, number, words))
            continue
        if "$" in text:
            has_dollar_names |= any(word[0] == "$" != word for word in words[:2])
            words = _before_comment(words, has_dollar_names)
        line, first = Line(file, number, words), words[0].upper()
        if first == "ENDATA" and len(words) == 1:
            return sections
        if sections and not _is_header(words, text[0].isspace(), sections[-1], names):
            sections[-1].lines.append(line)
        elif first in names:
            sections.append(Section(line, []))
        else:
            raise line.fault(
                f"{words[0][:40]!r} is not a section that can be read here. "
                f"Use {some_of(names, len(names))}."
            )
    raise InputError(f"{file}: ends without ENDATA, so it may be cut off. Copy the whole file.")


def _before_comment(words: list[str], has_dollar_names: bool) -> list[str]:
    """A field that starts with $ begins a comment. Where names start so, the $ must stand alone."""
    for at, word in enumerate(words):
        if word == "$" or (word[0] == "$" and not has_dollar_names):
            return words[:at]
    return words


def _is_header(words: list[str], is_indented: bool, last: Section, names: tuple[str, ...]) -> bool:
    """Headers may be indented and data need not be, so the words decide where they can."""
    first = words[0].upper()
    if len(words) == 1:
        if last.name in _SECTIONS_OF_ONE_WORD and not last.words:
            return first in names
        is_period = last.name == "PERIODS" and is_indented and first not in ("ROWS", "COLUMNS")
        return not is_period
    if first not in names:
        return False
    if not is_indented or last.name in _TITLES:
        return len(words) == 2 or first in _HEADERS_WITH_WORDS
    return first in _HEADERS_WITH_OPTIONS and not any(map(_NUMBER.fullmatch, words))


def _text_of(file: Path) -> str:
    try:
        if file.stat().st_size > _MOST_BYTES:
            raise InputError(f"{file}: is over {_MOST_BYTES:,} bytes. Use fewer scenarios.")
        content = file.read_bytes()
        return content.decode(encoding_of(content), errors="backslashreplace")
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path.") from None
