"""One line that shows how far long work has come, in a terminal or a notebook and nowhere else.

The outermost counted loop draws a bar, and work inside it adds its own text to that bar. A single
line is used because a notebook cannot move its cursor up.
"""

import contextlib
import logging
import sys
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, TextIO, TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 1.0
LOGGED_SECONDS_APART = 10.0
_BAR = "{desc}: {n_fmt} of {total_fmt} |{bar:12}| {remaining} left{postfix}"


@dataclass
class _Line:
    is_wanted: bool = True
    bar: Any = None
    is_drawn: bool = False
    logged_at: float = field(default_factory=time.perf_counter)

    def open(self, title: str = "", total: int | None = None) -> bool:
        """Start a new line, and return whether there is a place to show it."""
        if not (stream := _stream() if self.is_wanted else None):
            return False
        from tqdm import tqdm

        self.close()
        self.bar = tqdm(
            desc=title,
            total=total,
            file=stream,
            bar_format=_BAR if total else "{desc}",
            delay=_QUIET_SECONDS,
            leave=False,
            miniters=0,
            dynamic_ncols=stream.isatty(),
        )
        return True

    @property
    def is_counting(self) -> bool:
        return self.bar is not None and bool(self.bar.total)

    def advance(self, steps: int) -> None:
        if self.bar is not None:
            self.is_drawn |= bool(self.bar.update(steps))

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.bar, self.is_drawn = None, False


_LINE = _Line()


def _stream() -> TextIO | None:
    # A notebook would paint standard error red.
    if type(sys.stdout).__module__.startswith("ipykernel"):
        return sys.stdout
    return sys.stderr if sys.stderr and sys.stderr.isatty() else None


def show_progress(text: str) -> None:
    """Show a text until the next one, or until the end of the enclosing `progress_scope`."""
    if _LINE.is_counting:
        _LINE.bar.set_postfix_str(" ".join(text.split()), refresh=False)
    elif _LINE.bar is not None or _LINE.open():
        _LINE.bar.set_description_str(text, refresh=False)
    _LINE.advance(0)


def show_or_log_progress(text: str) -> None:
    """For long work with no other output. Where there is no line, it is logged now and then."""
    show_progress(text)
    now = time.perf_counter()
    if _LINE.bar is None and _LINE.is_wanted and now - _LINE.logged_at > LOGGED_SECONDS_APART:
        logging.getLogger(__name__).info("%s", text)
        _LINE.logged_at = now


def tracked(items: Collection[Item], title: str) -> Iterator[Item]:
    """Yield the items, and count each as done when the next is asked for."""
    is_outermost = not _LINE.is_counting and _LINE.open(title, len(items))
    for done, item in enumerate(items):
        if not is_outermost and _LINE.is_counting:
            show_progress(f"{title}: {done} of {len(items)}")
        yield item
        if is_outermost:
            _LINE.advance(1)
    if is_outermost:
        _LINE.close()


@contextlib.contextmanager
def progress_scope(is_wanted: bool = True) -> Iterator[None]:
    """Remove any line that the block starts, even if it fails. If not wanted, it starts none."""
    outer, was_wanted = _LINE.bar, _LINE.is_wanted
    _LINE.is_wanted &= is_wanted
    try:
        yield
    finally:
        _LINE.is_wanted = was_wanted
        if _LINE.bar is not outer:
            _LINE.close()


def clear_progress() -> None:
    """Make room for a message. The line comes back with its next change."""
    if _LINE.is_drawn:
        _LINE.bar.clear()
        _LINE.is_drawn = False
