"""The settings with which one series is read, and the notes that reading it produces."""

from dataclasses import dataclass, field

from h2decomp.common.errors import some_of
from h2decomp.common.notes import Notes
from h2decomp.scenarios.recipes.schema import Download
from h2decomp.scenarios.tables.table import SeriesKind

DEFAULT_ZONE = "Europe/Paris"


@dataclass
class ReadContext:
    download: Download
    key: str
    """The series' key in the recipe, such as `price`. It is empty when a file is only described."""
    kind: SeriesKind | None
    set_zone: str | None
    """The time zone of the set, if it is known. Timestamps that have no other are read in it."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def setting(self, key: str, value: str) -> str:
        """Return the command-line option that sets `key` for this series, for use in a message."""
        if not self.key:
            return f"--column {value}" if key == "column" else f"--set {key}={value}"
        return f"--set {self.key}.{key}={value}"

    def pass_on(self, notes: Notes) -> None:
        """Report the notes and warnings. What holds for many files is said once, for them all."""
        notes.note(*_merged(self.notes))
        for warning in _merged(self.warnings):
            notes.warn(warning)


def _merged(texts: list[str]) -> list[str]:
    files_of: dict[str, list[str]] = {}
    for text in dict.fromkeys(texts):
        file, _, remark = text.partition(": ")
        files_of.setdefault(remark, []).append(file)
    return [f"{some_of(files, 3)}: {remark}" for remark, files in files_of.items()]
