"""Locks that keep two jobs from writing the same output folder.

The lock is the operating system's, so it ends with its process. It is taken on a hidden file
beside the folder, because the folder itself may not exist yet and is replaced by renaming.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from h2decomp.common.errors import InputError

_ATTEMPTS = 20
_held: ContextVar[contextlib.ExitStack] = ContextVar("held_locks")


@contextlib.contextmanager
def holding_locks() -> Iterator[None]:
    """Mark a job, as a block or a decorator. The folders that it claims stay locked to its end."""
    with contextlib.ExitStack() as locks:
        locks.callback(_held.reset, _held.set(locks))
        yield


def lock_folder(folder: Path) -> bool:
    """Lock a folder until the job ends, or refuse it. Return False if locks do not work there."""
    if sys.platform == "win32":
        return False
    locks, file = _held.get(), folder.with_name(f".{folder.name}.lock")
    for parent in reversed([one for one in folder.parents if not one.exists()]):
        locks.callback(_remove_if_empty, parent)
    for _ in range(_ATTEMPTS):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
            locks.callback(os.close, descriptor)
            is_locked = _try_to_lock(descriptor)
            # A job that ends removes the file, and a lock on a removed file guards nothing.
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                locks.callback(_remove, file)
                return is_locked
        except FileNotFoundError:
            continue
        except BlockingIOError:
            raise InputError(
                f"{folder}: another run is writing it. Wait for that run to end, or choose "
                "another --out."
            ) from None
        except OSError:
            break
    return False


def _try_to_lock(descriptor: int) -> bool:
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:  # some network file systems have no locks
        return False
    return True


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
