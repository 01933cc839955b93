"""The speed targets, and the conditions that rule out cliffs."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from .check import WRONG
from .harness import Record, Results
from .instances import FEW_INTEGERS, SMALL
from .runs import duration, figure, mean_ratio

US = "micqp"
LONG_LIMITS = {"public": 6, "continuous": 6, "large": 12}  # multiples of the common limit: 60 s and 120 s
EXEMPT = "gen-ip"  # MIPLIB's general-integer models, which take every solver minutes
MEGABYTES = 256


@dataclass(frozen=True)
class Target:
    title: str
    group: str
    peer: str
    ratio: int
    least_p: int = 0
    padding: float = 0.0

    def covers(self, group: str, p: int) -> bool:
        return group == self.group and p >= self.least_p

    def records(self, results: Results) -> list[Record]:
        return [
            record
            for record in results.records.values()
            if self.covers(record.group, record.p) and self.peer in record.runs and not record.runs[self.peer].refused
        ]

    def ratio_on(self, record: Record) -> float:
        return (record.runs[self.peer].seconds + self.padding) / (record.runs[US].seconds + self.padding)


TARGETS = (
    Target("tiny", "tiny", "CPLEX", 10),
    Target("mixed", "mixed", "CPLEX", 3),
    Target("singular", "singular", "CPLEX", 3),
    Target("box", "box", "CPLEX", 20),
    Target("knapsack", "knapsack", "CPLEX", 50),
    Target("split", "split", "CPLEX", 50),
    Target("cvp", "cvp", "CPLEX", 100),
    Target("cvp, p >= 35", "cvp", "fplll", 1, least_p=35),
    Target("relaxations of mixed, n = 100 and 200", "relaxed", "CGAL", 100),
    Target(f"files with 1 <= p <= {FEW_INTEGERS}, n <= {SMALL:,}, 10 ms added", "public", "CPLEX", 3, padding=0.01),
)


def exempt(name: str) -> bool:
    return PurePath(name).name.startswith(EXEMPT)


def target_rows(results: Results) -> Iterator[Sequence[object]]:
    for target in TARGETS:
        records = target.records(results)
        ratios = [target.ratio_on(record) for record in records]
        solved = [f"{sum(record.runs[key].solved for record in records)}/{len(records)}" for key in (US, target.peer)]
        spread = f"{figure(min(ratios))} to {figure(max(ratios))}" if ratios else ""
        met = "" if not ratios else "yes" if statistics.geometric_mean(ratios) >= target.ratio else "**no**"
        yield target.title, target.peer, *solved, mean_ratio(ratios), spread, f"{target.ratio}x", met


def condition(title: str, tried: int, failures: list[str], otherwise: str = "") -> Sequence[object]:
    if not tried:
        return title, 0, "not run", ""
    return title, tried, "**no**" if failures else "yes", "; ".join(failures) or otherwise


def solved_within(title: str, records: dict[str, Record], seconds: float) -> Sequence[object]:
    runs = {name: record.runs[US] for name, record in records.items()}
    late = [f"{name} ({run})" for name, run in runs.items() if not run.solved or run.seconds > seconds]
    slowest = max((run.seconds for run in runs.values()), default=0)
    return condition(f"{title} solved within {seconds} s", len(runs), late, f"slowest {duration(slowest)}")


def cliff_rows(results: Results, long_search: Results) -> Iterator[Sequence[object]]:
    wrong = [name for name, record in results.records.items() if record.verdict.startswith(WRONG)]
    yield condition("No wrong answer", len(results.records), wrong)

    small = {
        name: record
        for name, record in results.of_group("public", "continuous").items()
        if not exempt(name) and not record.runs[US].convexified and record.figures["known"]
    }
    title = f"Convex files with p <= {FEW_INTEGERS}, n <= {SMALL:,} and a known answer ({EXEMPT}* aside)"
    yield solved_within(title, small, 60)

    pairs = {
        name: (record.runs[US], peer)
        for name, record in results.of_group("public", "large").items()
        if (peer := record.runs.get("CPLEX")) and peer.solved and record.p
    }
    slow = [
        f"{name} ({ours} against {peer})"
        for name, (ours, peer) in pairs.items()
        if not ours.solved or ours.seconds > 10 * peer.seconds + 0.5
    ]
    yield condition(f"No file with 1 <= p <= {FEW_INTEGERS} over 10 times CPLEX's time plus 0.5 s", len(pairs), slow)

    yield solved_within(f"Files with p <= {FEW_INTEGERS} and n > {SMALL:,}", results.of_group("large"), 120)

    for title, records in (
        ("on every model", {name: record for name, record in results.records.items() if record.group != "many"}),
        ("on a long search (`make bench-memory`)", long_search.records),
    ):
        peaks = {name: record.runs[US].megabytes for name, record in records.items()}
        heavy = [f"{name} ({figure(peak)} MB)" for name, peak in peaks.items() if peak >= MEGABYTES]
        most = f"at most {figure(max(peaks.values(), default=0))} MB"
        yield condition(f"Peak memory under {MEGABYTES} MB {title}", len(peaks), heavy, most)
