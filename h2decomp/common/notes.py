"""What a run has to tell its user. It is logged at once, and kept with the result."""

import logging
from dataclasses import dataclass, field

logger = logging.getLogger("h2decomp")


@dataclass
class Notes:
    is_logged: bool = True
    """Of many ranks, only the root speaks."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        for text in (text for text in texts if text not in self.notes):
            self.notes.append(text)
            if self.is_logged:
                logger.info("%s", text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        if self.is_logged:
            logger.warning("%s", text)
