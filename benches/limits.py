"""How far solves run past their time limit, and how long the progress callback can stay silent."""

from __future__ import annotations

import contextlib
import time
from itertools import pairwise

import micqp

from .harness import Harness, Results, table
from .instances import FOLDER_GROUPS, Instance
from .runs import Run, duration

LIMITS = (0.1, 2.0)


def stopped(instance: Instance, limit: float) -> Run:
    """A model that is not convex is repaired, since that is the longer way."""
    problem, calls = micqp.Problem.read(instance.path), [0.0]
    start = time.perf_counter()
    with contextlib.suppress(micqp.NotConvexError):
        solution = problem.solve(time_limit=limit, convexify=True, progress=lambda state: calls.append(state.seconds))
        silence = max(later - earlier for earlier, later in pairwise([*calls, solution.seconds]))
        return Run(str(solution.status), solution.seconds, stats={"silence": silence})
    return Run("refused", time.perf_counter() - start, stats={"silence": 0})


def run(harness: Harness, results: Results) -> None:
    results.setting["folders"] = "the folders " + ", ".join(folder.resolve().name for folder in harness.folders)
    for instance in harness.instances(FOLDER_GROUPS):
        results.add(instance, {f"{limit:g} s": stopped(instance, limit) for limit in LIMITS})


def report(harness: Harness, results: Results) -> None:
    rows = []
    for limit in LIMITS:
        runs = {name: record.runs[f"{limit:g} s"] for name, record in results.records.items()}
        overruns = {name: run.seconds - limit for name, run in runs.items() if run.seconds > limit}
        silences = {name: run.stats["silence"] for name, run in runs.items()}
        worst = [max(((value, name) for name, value in each.items()), default=(0, "")) for each in (overruns, silences)]
        rows.append(
            [f"{limit:g} s", f"{len(overruns)} of {len(runs)}", *(f"{duration(v)} ({name})" for v, name in worst)]
        )
    header = ["Time limit", "Models that reach it", "Longest overrun", "Longest silence"]
    harness.write_page("limits", "Time limits and progress", "bench-limits", results, table(header, rows))
