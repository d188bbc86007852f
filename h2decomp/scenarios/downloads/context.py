"""The settings with which one series is read, and the notes that reading it produces."""

from dataclasses import dataclass, field

from h2decomp.scenarios.recipes.schema import Download
from h2decomp.scenarios.tables.table import SeriesKind

DEFAULT_ZONE = "Europe/Paris"


@dataclass
class ReadContext:
    download: Download
    key: str
    """The series' key in the recipe, such as `price`. It is empty when a file is only described."""
    kind: SeriesKind | None
    local_zone: str
    """The time zone of timestamps that name none."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def setting(self, key: str, value: str) -> str:
        """Return the command-line option that sets `key` for this series, for use in a message."""
        if not self.key:
            return f"--column {value}" if key == "column" else f"--set {key}={value}"
        return f"--set {self.key}.{key}={value}"
