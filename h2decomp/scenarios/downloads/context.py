"""One series being read: what the user said of it, and what is to be told back."""

from dataclasses import dataclass, field

from h2decomp.scenarios.recipes.schema import Download
from h2decomp.scenarios.tables.table import SeriesKind

DEFAULT_ZONE = "Europe/Paris"


@dataclass
class ReadContext:
    download: Download
    key: str
    """In the recipe, such as `price`. Empty for a file that is only described."""
    kind: SeriesKind | None
    local_zone: str
    """For timestamps that name no zone."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def setting(self, key: str, value: str) -> str:
        """How the user makes a choice."""
        if not self.key:
            return f"--column {value}" if key == "column" else f"--set {key}={value}"
        return f"--set {self.key}.{key}={value}"
