"""The exceptions. How a solve ended is a status, never one of these."""

from __future__ import annotations

from fractions import Fraction


class Error(Exception):
    """The library refused a call, which changed nothing."""


class InvalidError(Error, ValueError):
    """An argument or a model file makes no sense, or passes a size cap."""


class OutOfRangeError(Error, IndexError):
    """No variable or row has this index."""


class FileError(Error, OSError):
    """A file could not be read or written."""


class NotProvedError(Error):
    """A certificate does not prove its claim; the message names the step that fails."""


class NotConvexError(Error, ValueError):
    """The objective is not convex (concave, when maximising), even on the equality rows."""

    direction: tuple[Fraction, ...]
    """A direction of wrong curvature that keeps all equalities, unless the message calls them too many or too long."""
    shift: Fraction
    """A shift of the diagonal that would make the objective convex."""
