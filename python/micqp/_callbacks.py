"""Carries a solve's callbacks into Python, and their exceptions out.

ctypes discards an exception that leaves a callback, and a signal handler can raise one as a Python function is entered,
before any `try`. So the library calls no Python function. It resumes a generator that is already inside its `try`, and
once that has caught an exception it calls `bool`, which runs no bytecode and tells the solve to stop.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Generator
from ctypes import CFUNCTYPE, c_char_p, c_int, c_void_p, py_object
from typing import Any

from ._native import ProblemHandle
from ._progress import notify


class _Incumbent(c_void_p):
    """The state that the incumbent callback gets. The three callbacks differ in the type of their argument."""


# Each calls its data, which is a `Relay`, with its other argument.
_FUNCTIONS = {
    "log": CFUNCTYPE(None, py_object, c_char_p)(operator.call),
    "progress": CFUNCTYPE(c_int, py_object, c_void_p)(operator.call),
    "incumbent": CFUNCTYPE(c_int, py_object, _Incumbent)(operator.call),
}

CALLBACKS = tuple(_FUNCTIONS)


def _stops(callbacks: dict[str, Any], argument: bytes | int | _Incumbent, n: int, decimal: bool) -> bool:
    """Runs the callback that takes this argument, and tells whether it stops the solve."""
    verdict = None
    if isinstance(argument, bytes):
        callbacks["log"](argument.decode())
    elif isinstance(argument, _Incumbent):
        verdict = notify(callbacks["incumbent"], argument.value, n, decimal)
    elif "progress" in callbacks:
        verdict = notify(callbacks["progress"], argument, n, decimal)
    return verdict is not None and not verdict


class Relay:
    """The receiver of one problem's callbacks. It must live as long as the problem can be solved."""

    __slots__ = ("__call__", "_failure", "_handle", "_installed")

    def __init__(self, handle: ProblemHandle) -> None:
        self.__call__: Callable[[Any], bool] = bool
        self._failure: BaseException | None = None
        self._handle = handle
        self._installed: set[str] | None = set()  # None while it is not known

    def install(self, names: set[str]) -> None:
        """Leaves the problem with these callbacks and no others."""
        if names != self._installed:
            self._installed = None
            for name, function in _FUNCTIONS.items():
                self._handle.call(f"set_{name}_callback", function if name in names else None, id(self))
            self._installed = names

    def run(self, solve: Callable[[], None], callbacks: dict[str, Any], n: int, decimal: bool) -> None:
        """Runs `solve`. An exception from a callback or a signal handler stops it, and is raised after it."""
        self.install({"progress", *callbacks})
        receiver = self._receive(callbacks, n, decimal)
        try:
            self.__call__ = receiver.send
            next(receiver)
            solve()
        finally:
            self.__call__ = bool
            failure, self._failure = self._failure, None
            if failure is not None:
                raise failure

    def _receive(self, callbacks: dict[str, Any], n: int, decimal: bool) -> Generator[bool, Any, None]:
        try:
            stops = False
            while True:
                stops = _stops(callbacks, (yield stops), n, decimal)
        except GeneratorExit:
            return
        except BaseException as error:
            # No call and no loop may come here, since a second handler could run at either.
            self._failure = error
            self.__call__ = bool
        yield True
