"""The models that practitioners bring, against CPLEX; first points, the best two points, and two threads."""

from .measure import run
from .page import report

__all__ = ["report", "run"]
