"""Errors that are meant for users, and so are printed without a traceback."""

import os
import traceback
from collections.abc import Iterable


class H2DecompError(Exception):
    """The run failed for a reason that the message explains."""

    def _render_traceback_(self) -> list[str]:
        """A notebook shows these lines in place of the traceback."""
        return f"{type(self).__name__}: {self}".splitlines()


class InputError(H2DecompError):
    """The input is wrong. Each problem names its place, its cause and the fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def refuse(problems: Iterable[str]) -> None:
    """Raise all the problems at once, if there are any."""
    if distinct := list(dict.fromkeys(problems)):
        raise InputError(*distinct)


def refuse_newer(file: object, version: object, newest_known: int) -> None:
    """Raise an error if a stored file has a newer format than this version can read."""
    if isinstance(version, int) and version > newest_known:
        raise InputError(
            f"{file}: format_version {version} is newer than this h2decomp reads "
            f"({newest_known}). Upgrade h2decomp."
        )


def unexpected(error: BaseException) -> H2DecompError:
    """Turn a bug in this package or in a library into an error with a message for the user."""
    if isinstance(error, MemoryError):
        return H2DecompError("out of memory. Use fewer scenarios, or more machines.")
    if os.environ.get("H2DECOMP_TRACEBACK"):
        traceback.print_exception(error)
    return H2DecompError(
        f"unexpected {type(error).__name__}: {error}. "
        "Set H2DECOMP_TRACEBACK=1 to see where, and please report it."
    )


def some_of(items: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    """List the first few items for a message, and say how many were left out."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + rest
