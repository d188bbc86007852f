"""What a run has to tell its user. It is logged at once, and kept with the result."""

import logging
from dataclasses import dataclass, field

from h2decomp.ranks import Ranks

logger = logging.getLogger("h2decomp")


@dataclass
class Notes:
    ranks: Ranks
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        self.notes += texts
        for text in texts if self.ranks.is_root else ():
            logger.info("%s", text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        if self.ranks.is_root:
            logger.warning("%s", text)
