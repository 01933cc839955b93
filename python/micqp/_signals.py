"""Lets signal handlers run while the main thread waits for the library.

Python runs handlers on the main thread, between bytecodes. A solve gives them a turn in its progress callback; see
`_callbacks`. The other long calls have no callback, so they move to a thread that lasts for the call.
"""

from __future__ import annotations

import _thread
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType

_POLL_SECONDS = 0.05  # a signal that the kernel gives to another thread does not wake this one
_EXIT_SECONDS = 1  # the longest wait for the kernel to drop a thread that has ended
_EXIT_POLL_SECONDS = 1e-5


def on_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


def interrupting_on_sigint(call: Callable[[], None], interrupt: Callable[[], None]) -> None:
    """Runs `call`. Meanwhile Ctrl-C calls `interrupt`, even under a handler of the host's that does not raise."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler or not callable(handler):
        return call()

    def interrupt_first(number: int, frame: FrameType | None) -> None:
        interrupt()
        handler(number, frame)

    try:
        with contextlib.suppress(ValueError):  # in an embedded Python, the thread that handles signals may be another
            signal.signal(signal.SIGINT, interrupt_first)
        call()
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt_first:  # the handler may have set a new one
            signal.signal(signal.SIGINT, handler)


def on_helper_thread(call: Callable[[], None], interrupt: Callable[[], None]) -> None:
    """Runs `call` on a new thread and waits for it. A handler's exception calls `interrupt` and is raised after.

    It uses `_thread`, since an exception at the wrong moment leaves a `threading.Thread` in a broken state.
    """
    failures: list[BaseException] = []
    helpers: list[int] = []
    turn, done = threading.Lock(), threading.Lock()  # taking `turn` before the helper does calls it off

    def run() -> None:
        helpers.append(threading.get_native_id())
        if turn.acquire(blocking=False):
            try:
                call()
            except BaseException as error:
                failures.append(error)
            turn.release()
        done.release()

    done.acquire()
    try:
        if not _start(run):
            return call()
        _wait(done)
    except BaseException:
        interrupt()
        turn.acquire()
        raise
    finally:
        for helper in helpers:
            _await_exit(helper)
    if failures:
        raise failures.pop()


def _start(run: Callable[[], None]) -> bool:
    """False if the system has no more threads, or Python is shutting down."""
    try:
        _thread.start_new_thread(run, ())
    except RuntimeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:  # a handler raised it
            raise
        return False
    return True


def _wait(lock: threading.Lock) -> None:
    """A function of its own, since Python 3.13.0 lets a handler's exception in such a loop escape a `try` round it."""
    while not lock.acquire(timeout=_POLL_SECONDS):
        pass


def _await_exit(native_id: int) -> None:
    """The kernel lists a thread for a moment after its work ends, and `os.fork` would warn of it."""
    deadline = time.monotonic() + _EXIT_SECONDS
    while os.access(f"/proc/self/task/{native_id}", os.F_OK) and time.monotonic() < deadline:
        time.sleep(_EXIT_POLL_SECONDS)
