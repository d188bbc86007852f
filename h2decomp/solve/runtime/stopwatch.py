"""Where a rank's time goes."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator


class Stopwatch:
    """Time spent in a part within another counts for the inner part only."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.last_pass_s = 0.0
        """How long it last took to price a design in every scenario."""
        self._inner_seconds = 0.0

    @contextlib.contextmanager
    def timing(self, part: str) -> Iterator[None]:
        before, self._inner_seconds, started = self._inner_seconds, 0.0, time.perf_counter()
        try:
            yield
        finally:
            elapsed = time.perf_counter() - started
            self.seconds[part] += elapsed - self._inner_seconds
            self._inner_seconds = before + elapsed
