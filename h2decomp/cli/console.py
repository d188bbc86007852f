"""The terminal: results on standard output, all else on standard error, from the root alone."""

import io
import json
import logging
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from typing import Any

EXIT_DONE, EXIT_FAILED, EXIT_BAD_INPUT, EXIT_STOPPED_EARLY = range(4)
_LOG_LINE_SECONDS = 1.0


class Console(logging.Handler):
    def __init__(self, is_root: bool) -> None:
        super().__init__()
        self.is_root = is_root
        self.shows_warnings = True
        self._pending = ""
        self._shown_at = -_LOG_LINE_SECONDS
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")

    def live(self, line: str) -> None:
        """One line that is rewritten on a terminal. A log gets a line a second, and the last."""
        self._pending = line
        if sys.stderr.isatty():
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        elif time.monotonic() - self._shown_at >= _LOG_LINE_SECONDS:
            self._end_live_line()

    def say(self, text: str) -> None:
        self._end_live_line()
        if self.is_root:
            print(text, flush=True)

    def show(self, record: Any, summary: Callable[[Any], str], as_json: bool) -> None:
        if self.is_root:
            self.say(json.dumps(record.to_dict(), indent=1) if as_json else summary(record))

    def show_page(
        self, result: Any, arguments: Namespace, use: str = "save it for `h2decomp report`"
    ) -> None:
        from h2decomp.report.building import page_of

        self.show(result, lambda found: page_of(found).text(), arguments.json)
        self.say_where(arguments, use)

    def say_where(self, arguments: Namespace, use: str) -> None:
        if not arguments.json:
            out = arguments.out
            self.say(f"\nSaved in {out}." if out else f"\nAdd --out DIR to {use}.")

    def tell(self, text: str) -> None:
        self._end_live_line()
        if self.is_root:
            print(text, file=sys.stderr, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            self.tell(f"Note: {record.getMessage()}")
        elif self.shows_warnings:
            self.tell(f"Warning: {record.getMessage()}")

    def _end_live_line(self) -> None:
        if self._pending:
            print("" if sys.stderr.isatty() else self._pending, file=sys.stderr, flush=True)
        self._pending, self._shown_at = "", time.monotonic()
