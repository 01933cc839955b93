"""The exceptions of calls that have a precondition, or no partial answer to give at a limit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._errors import Error

if TYPE_CHECKING:
    from ._solution import Status


class PreconditionError(Error, ValueError):
    """A toolbox function does not apply to this set or matrix; the message says why."""


class StoppedError(Error):
    """A limit or an interrupt ended a call that has no partial answer."""

    status: Status
    """Which limit it was, or "interrupted"."""
