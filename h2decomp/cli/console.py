"""Terminal output from the root rank: results to standard output, messages to standard error."""

import io
import json
import logging
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from h2decomp.common.progress_line import clear_progress

EXIT_DONE, EXIT_FAILED, EXIT_BAD_INPUT, EXIT_STOPPED_EARLY = range(4)
_LOG_LINE_SECONDS = 1.0
_USUAL_USE = "save it for `h2decomp report`"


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

    def log_iteration(self, line: str) -> None:
        """Give a log file at most one line a second. A terminal has the progress line instead."""
        if not sys.stderr.isatty():
            self._pending = line
            if time.monotonic() - self._shown_at >= _LOG_LINE_SECONDS:
                self._end_progress_line()

    def print_result(self, text: str) -> None:
        self._end_progress_line()
        if self.is_root:
            print(text, flush=True)

    def show(self, record: Any, summary: Callable[[Any], str], as_json: bool) -> None:
        if self.is_root:
            self.print_result(
                json.dumps(record.to_dict(), indent=1) if as_json else summary(record)
            )

    def show_page(self, result: Any, arguments: Namespace, use: str = _USUAL_USE) -> None:
        from h2decomp.report.building import page_of

        self.show(result, lambda found: page_of(found).text(), arguments.json)
        self.print_out_hint(arguments, use)

    def print_out_hint(self, arguments: Namespace, use: str = _USUAL_USE) -> None:
        """Say where the result was saved, or else what `--out` would be good for."""
        if not arguments.json:
            out = arguments.out
            self.print_result(f"\nSaved in {out}." if out else f"\nAdd --out DIR to {use}.")

    def print_message(self, text: str) -> None:
        self._end_progress_line()
        if self.is_root:
            print(text, file=sys.stderr, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            self.print_message(f"Note: {record.getMessage()}")
        elif self.shows_warnings:
            self.print_message(f"Warning: {record.getMessage()}")

    def _end_progress_line(self) -> None:
        clear_progress()
        if self._pending:
            print(self._pending, file=sys.stderr, flush=True)
        self._pending, self._shown_at = "", time.monotonic()
