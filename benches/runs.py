"""One solver's answer to one model, and how a time is taken."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction

DEFINITE = ("optimal", "infeasible", "unbounded")
REPEATS = 5
REPEAT_BUDGET = 0.5  # seconds of solving after which no further repeat starts


@dataclass(frozen=True)
class Run:
    """Numbers are kept as text: exact from the exact solvers, decimal from the others."""

    status: str  # one of DEFINITE, a limit, or "refused"
    seconds: float = 0.0
    objective: str | None = None
    bound: str | None = None
    stats: dict[str, float] = field(default_factory=dict)
    megabytes: float = 0.0
    convexified: bool = False
    note: str = ""

    @property
    def solved(self) -> bool:
        return self.status in DEFINITE or self.status == "gap_limit"

    @property
    def refused(self) -> bool:
        return self.status == "refused"

    @property
    def value(self) -> Fraction | None:
        return None if self.objective is None else Fraction(self.objective)

    def __str__(self) -> str:
        if self.refused:
            return "refused"
        return duration(self.seconds) if self.solved else f"> {duration(self.seconds)}"


def timed(solve: Callable[[], Run]) -> Run:
    """The first run's answer with the median time of up to `REPEATS` runs. Every solver is timed by this rule."""
    runs = [solve()]
    while runs[-1].solved and len(runs) < REPEATS and sum(run.seconds for run in runs) < REPEAT_BUDGET:
        runs.append(solve())
    return replace(runs[0], seconds=statistics.median(run.seconds for run in runs))


def duration(seconds: float) -> str:
    return f"{figure(seconds * 1000)} ms" if seconds < 0.9995 else f"{figure(seconds)} s"


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 999.5 else f"{value:.3g}"


def mean_ratio(ratios: Iterable[float]) -> str:
    values = list(ratios)
    return f"{figure(statistics.geometric_mean(values))}x" if values else "not run"
