"""Ctrl-C while the core calls back into Python."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def interrupt_put_off(wanted: bool) -> Iterator[Callable[[], bool]]:
    """Lets the body ask whether Ctrl-C came, and raises it afterwards. A second one does not wait.

    Raised inside the user's function, it would cut a step in half, and no checkpoint could be made.
    """
    came = threading.Event()

    def note(*_: object) -> None:
        came.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    handles = (
        wanted
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if handles:
        signal.signal(signal.SIGINT, note)
    try:
        yield came.is_set
    finally:
        if handles:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if came.is_set():
        raise KeyboardInterrupt
