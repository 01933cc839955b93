"""Which models count, and the target on each set of them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ..harness import Record
from ..targets import US

CPLEX = "CPLEX"
LIMIT_FACTOR = 6  # our limit as a multiple of the common one: 60 s
PADDING = 0.01  # seconds added to both times of a ratio, so that the quickest models do not decide it
COMMUNITY_SIZE = 1000  # the most variables, and the most rows, that the free edition of CPLEX accepts
FIRST_POINT_FOLDERS = ("meanvar", "portfolio")
NOTHING = "(?!)"  # a pattern that no name holds

# The groups of the models that serve a condition only.
FIRST_POINT_ONLY, LARGE, AMBIGUITIES = "first_point", "large_applications", "ambiguities"


@dataclass(frozen=True)
class ModelSet:
    group: str
    title: str
    ratio: int
    margin: float  # no model may take over `factor` times CPLEX's time plus this many seconds
    factor: int = 1
    folders: tuple[str, ...] = ()
    most_p: float = math.inf
    left_out: str = NOTHING
    excused: str = NOTHING  # the names that need not be solved
    spare: int = 0  # how many others need not be
    solved_target: str = "all"

    def holds(self, folder: str, file: str, p: int) -> bool:
        return folder in self.folders and p <= self.most_p and not re.search(self.left_out, file)

    def allowance(self) -> str:
        return f"{f'{self.factor}x ' if self.factor > 1 else ''}{CPLEX} + {self.margin * 1000:g} ms"

    def is_over(self, record: Record) -> bool:
        """Where CPLEX has not finished, its time is unknown and sets no allowance."""
        ours, peer = record.runs[US], record.runs[CPLEX]
        return peer.solved and (not ours.solved or ours.seconds > self.factor * peer.seconds + self.margin)


APPLICATIONS = ModelSet(
    "applications", "applications, scenarios and slips aside", 8, 0.02, spare=1, solved_target="all but one"
)
CONVEX = ModelSet(
    "convex",
    "gnss, hybrid_mpc, meanvar, minlplib, portfolio and qplib_convex, with p <= 225, indtrack2 to 4 aside",
    7,
    0.02,
    folders=("gnss", "hybrid_mpc", "meanvar", "minlplib", "portfolio", "qplib_convex"),
    most_p=225,
    left_out=r"^indtrack[2-4](?!\d)",
)
BINARY = ModelSet("binary", "biqmac and kcluster, with p <= 120", 10, 0.05, folders=("biqmac", "kcluster"), most_p=120)
MIPLIB = ModelSet(
    "miplib",
    "miplib",
    1,
    0.5,
    factor=10,
    folders=("miplib",),
    excused=r"/(neos5\.|gen-ip)",
    solved_target="all but neos5 and gen-ip*",
)
SETS = (APPLICATIONS, CONVEX, BINARY, MIPLIB)
SET_GROUPS = tuple(each.group for each in SETS)
GROUPS = (*SET_GROUPS, FIRST_POINT_ONLY, LARGE, AMBIGUITIES)


def ratio_on(record: Record) -> float:
    """A solve that has not finished, or that we refuse, counts at the cap."""
    cap = record.figures["cap"]
    ours, peer = (min(run.seconds, cap) if run.solved else cap for run in (record.runs[US], record.runs[CPLEX]))
    return (peer + PADDING) / (ours + PADDING)
