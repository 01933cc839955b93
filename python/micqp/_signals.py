"""Makes Ctrl-C stop a solve.

Python runs signal handlers in the main thread between bytecodes, so none runs while that thread is inside the
library. Python's low-level handler does write each signal's number to the wake-up descriptor at once. A daemon thread
reads it and interrupts the solve, which returns; the ordinary handler then raises KeyboardInterrupt.
"""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

T = TypeVar("T")


class _Listener:
    """Started by the first solve on the main thread."""

    def __init__(self) -> None:
        self.reader, self.writer = os.pipe()
        os.set_blocking(self.writer, False)
        self.host = -1  # the wake-up descriptor that ours displaced, such as asyncio's
        self.interrupts: tuple[Callable[[], None], ...] = ()  # several, if a callback solves another problem
        threading.Thread(target=self.listen, name="micqp-signals", daemon=True).start()

    def listen(self) -> None:
        while numbers := os.read(self.reader, 64):
            if self.host != -1:
                with contextlib.suppress(OSError):
                    os.write(self.host, numbers)
            if signal.SIGINT in numbers:
                for interrupt in self.interrupts:
                    interrupt()


_listeners: list[_Listener] = []
os.register_at_fork(after_in_child=_listeners.clear)  # a child has no listening thread


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def interruptible(call: Callable[[], T], interrupt: Callable[[], None]) -> T:
    """Returns `call()`. Meanwhile SIGINT calls `interrupt` from another thread."""
    if not _on_main_thread():
        return call()
    if not _listeners:
        _listeners.append(_Listener())
    listener = _listeners[0]
    outer = listener.interrupts
    try:
        displaced = signal.set_wakeup_fd(listener.writer, warn_on_full_buffer=False)
    except ValueError:  # in an embedded Python, the thread that handles signals may be another
        return call()
    try:
        if displaced != listener.writer:
            listener.host = displaced
        listener.interrupts = (*outer, interrupt)
        return call()
    finally:
        listener.interrupts = outer
        signal.set_wakeup_fd(displaced)


@contextlib.contextmanager
def sigint_deferred() -> Iterator[None]:
    """Runs the SIGINT handler after the block. On entry to a callback, ctypes would discard its exception."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or not _on_main_thread():
        yield
        return
    received: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(signal.SIGINT, None)
