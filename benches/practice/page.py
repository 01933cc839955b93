"""Judges the saved results against the targets, and writes the page."""

from __future__ import annotations

import re
import statistics
from collections.abc import Iterator, Sequence

from ..check import WRONG
from ..harness import Harness, Record, Results, table
from ..parallel import speed_up
from ..peers import UNLINEARISED
from ..runs import Run, duration, figure, mean_ratio
from ..targets import US, condition
from .best_two import MOST_COST, ONE, TWO, cost
from .measure import BEST_TWO_SECONDS, FIRST_POINT, FIRST_POINT_SECONDS, THREAD_SECONDS
from .sets import (
    AMBIGUITIES,
    APPLICATIONS,
    COMMUNITY_SIZE,
    CPLEX,
    GROUPS,
    LARGE,
    LIMIT_FACTOR,
    PADDING,
    SET_GROUPS,
    SETS,
    ModelSet,
    ratio_on,
)

THREAD_TARGET = 1.7
OVERRUN = 0.25  # seconds past its limit after which a solve's point no longer counts as found in time

Row = Sequence[object]


def having(run: str, records: dict[str, Record]) -> dict[str, Record]:
    return {name: record for name, record in records.items() if run in record.runs}


def marked(text: str, met: bool) -> str:
    return text if met else f"**{text}**"


def set_row(models: ModelSet, records: dict[str, Record]) -> Row:
    if not records:
        return models.title, "not run", f"{models.ratio}x", "", models.allowance(), "", models.solved_target, ""
    ratios = [ratio_on(record) for record in records.values() if not record.runs[CPLEX].refused]
    over = sum(map(models.is_over, records.values()))
    unsolved = [name for name, record in records.items() if not record.runs[US].solved]
    fast = bool(ratios) and statistics.geometric_mean(ratios) >= models.ratio
    finished = sum(not re.search(models.excused, name) for name in unsolved) <= models.spare
    return (
        models.title,
        *(marked(mean_ratio(ratios), fast), f"{models.ratio}x"),
        *(marked(f"{over} of {len(ratios)}", not over), models.allowance()),
        *(marked(f"{len(records) - len(unsolved)} of {len(records)}", finished), models.solved_target),
        "yes" if fast and finished and not over else "**no**",
    )


def miss_rows(results: Results) -> Iterator[Row]:
    for models in SETS:
        records = results.of_group(models.group)
        over = [f"{name} ({r.runs[US]} against {r.runs[CPLEX]})" for name, r in records.items() if models.is_over(r)]
        unsolved = [name for name, record in records.items() if not record.runs[US].solved]
        if records:
            yield models.group, "; ".join(over) or "none", "; ".join(unsolved) or "none"


def has_early_point(run: Run) -> bool:
    return run.objective is not None and run.seconds <= FIRST_POINT_SECONDS + OVERRUN


def shown_cost(record: Record) -> str:
    return f"{'' if record.runs[TWO].solved else '> '}{figure(cost(record.runs))}x"


def condition_rows(results: Results) -> Iterator[Row]:
    for title, groups in (
        ("applications, meanvar and portfolio", [group for group in GROUPS if group != LARGE]),
        ("scenarios and slips", [LARGE]),
    ):
        records = having(FIRST_POINT, results.of_group(*groups))
        late = [name for name, record in records.items() if not has_early_point(record.runs[FIRST_POINT])]
        yield condition(f"A feasible point after {FIRST_POINT_SECONDS:g} s: {title}", len(records), late)

    for title, group in (
        ("ambiguities", AMBIGUITIES),
        (f"applications solved in under {BEST_TWO_SECONDS:g} s", APPLICATIONS.group),
    ):
        records = having(TWO, results.of_group(group))
        dear = [
            f"{name} ({shown_cost(record)})"
            for name, record in records.items()
            if not record.runs[TWO].solved or cost(record.runs) > MOST_COST
        ]
        worst = f"at most {figure(max((cost(record.runs) for record in records.values()), default=0))}x"
        yield condition(f"`solutions=2` within {MOST_COST}x the best alone: {title}", len(records), dear, worst)

    gains = [speed_up(record) for record in having("2", results.records).values()]
    mean = f"geometric mean {mean_ratio(gains)}"
    short = [mean] if gains and statistics.geometric_mean(gains) < THREAD_TARGET else []
    least, most = THREAD_SECONDS
    yield condition(
        f"Two threads give {THREAD_TARGET}x where one takes {least:g} to {most:g} s", len(gains), short, mean
    )

    wrong = [name for name, record in results.records.items() if record.verdict.startswith(WRONG)]
    yield condition("No wrong answer", len(results.records), wrong)


def model_row(name: str, record: Record) -> Row:
    runs = record.runs
    ours, peer = runs.get(US) or runs[FIRST_POINT], runs.get(CPLEX)
    return (
        name + (" (convexified)" if ours.convexified else ""),
        *(f"{record.n:,}", record.p, ours, f"{ours.stats.get('nodes', 0):,}"),
        f"{peer}{' †' if peer.note == UNLINEARISED else ''}" if peer else "",
        f"{figure(ratio_on(record))}x" if peer and not peer.refused else "",
        f"{runs[TWO]} against {runs[ONE]}" if TWO in runs else "",
        f"{figure(speed_up(record))}x" if "2" in runs else "",
        record.verdict,
    )


def method(timed: dict[str, Record], caps: list[float]) -> str:
    reused = sum("reused" in record.figures for record in timed.values())
    return (
        "A ratio is the geometric mean of CPLEX's time over ours, with both capped at "
        f"{' or '.join(map(duration, caps))} and {duration(PADDING)} added to both. Only models within the "
        f"{COMMUNITY_SIZE:,} variables and rows of the free edition of CPLEX count. One that CPLEX refuses as "
        "nonconvex has no ratio, and one that it does not finish has no allowance, but micqp must still solve both. "
        "No model gets a tolerance. Only files of the convex sets get `--convexify`, if they are refused without it."
        + (f" CPLEX's times on {reused} of the {len(timed)} models are reused from an earlier run." if reused else "")
    )


def report(harness: Harness, results: Results) -> None:
    timed = results.of_group(*SET_GROUPS)
    caps = sorted({record.figures["cap"] for record in timed.values()}) or [harness.limit]
    solved = "Solved in " + " or ".join(duration(LIMIT_FACTOR * cap) for cap in caps)
    speed = table(
        ["Models", "Ratio", "Target", "Over the allowance", "Allowance", solved, "Target", "Met"],
        (set_row(models, results.of_group(models.group)) for models in SETS),
    )
    misses = table(["Set", "Over the allowance", "Unsolved"], miss_rows(results))
    conditions = table(["Condition", "Models", "Met", "Detail"], condition_rows(results))
    print(f"\n{speed}\n\n{misses}\n\n{conditions}\n")
    header = ["Model", "n", "p", US, "Nodes", CPLEX, "Ratio", "Best two", "Two threads", "Confirmed by"]
    harness.write_page(
        "applications",
        "The models that practitioners bring",
        "bench-applications",
        results,
        method(timed, caps),
        speed,
        misses,
        "## Conditions",
        f"`solutions=2` is timed through the Python package, with {duration(PADDING)} added to both times. The "
        "ambiguities are a satellite receiver's integer least squares.",
        conditions,
        "## Every model",
        f"† marks a time of CPLEX with `{UNLINEARISED}`. Models that serve only to show a first point are stopped "
        f"after {FIRST_POINT_SECONDS:g} s. Each point is checked in Python's fractions, or for scenarios and slips in "
        "doubles, and the last column says what confirms that nothing is better.",
        *(
            f"### {group}\n\n{table(header, (model_row(*entry) for entry in records.items()))}"
            for group in GROUPS
            if (records := results.of_group(group))
        ),
    )
