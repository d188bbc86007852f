"""Turning Ctrl-C, SIGTERM and a scheduler's warning into a request to stop."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from h2decomp.common.notes import Notes

_ACKNOWLEDGEMENT = "Stopping, with the best plan. Ctrl-C again quits now."
_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2")
    if hasattr(signal, name)
]


@contextlib.contextmanager
def stop_signals_blocked() -> Iterator[None]:
    """Hold back the stop signals in this thread. A process that it starts never receives them."""
    with contextlib.ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            earlier = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, earlier)
        yield


@contextlib.contextmanager
def stop_requests(notes: Notes) -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether a stop was requested. A second Ctrl-C quits at once."""
    received: list[int] = []

    def remember(number: int, _: object) -> None:
        if number == signal.SIGINT and number in received:
            raise KeyboardInterrupt
        received.append(number)
        if len(received) == 1:
            with contextlib.suppress(RuntimeError):  # it came in the middle of a print
                notes.note(_ACKNOWLEDGEMENT)

    may_handle = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, remember) for number in _STOP_SIGNALS if may_handle}
    try:
        yield lambda: bool(received)
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
