"""Notes and warnings for the user, which are logged at once and also stored with the result."""

import logging
from dataclasses import dataclass, field

from h2decomp.common.progress_line import clear_progress

logger = logging.getLogger("h2decomp")


@dataclass
class Notes:
    is_logged: bool = True
    """Whether to log as well as store. Under MPI, only the root rank should log."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        """Record and log each text as information, unless it has been recorded already."""
        for text in (text for text in texts if text not in self.notes):
            self.notes.append(text)
            if self.is_logged:
                logger.info("%s", text)

    def warn(self, text: str) -> None:
        """Record and log something that makes the result less reliable, once."""
        if text in self.warnings:
            return
        self.warnings.append(text)
        if self.is_logged:
            clear_progress()
            logger.warning("%s", text)
