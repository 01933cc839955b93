"""Solves a batch of problems, or the parts of one, on a Dask cluster.

Dask does the scheduling, and runs again whatever a lost worker held. A task is a plain solve that is safe to repeat.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, Unpack

from distributed import Client, Variable, as_completed

from . import Options, Problem, Solution, Status

__all__ = ["solve_batch", "solve_best", "solve_split"]

_HEAD_START_NODES = 2000  # of the search for a first cutoff, which also settles easy problems without a split
_PARTS_PER_THREAD = 4
_FINISHED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.CUTOFF)
_NOT_IN_A_BATCH = ("certificate", "log", "progress", "incumbent")


def _refuse(options: Iterable[str], names: tuple[str, ...]) -> None:
    for name in options:
        if name in names:
            raise TypeError(f"the option {name} cannot be used in this call on a cluster")


def _solve(problem: Problem, options: Options, best: Any = None, deadline: float | None = None) -> Solution:
    options = options.copy()
    if best is not None and (cutoff := best.get(timeout=1)):  # it is gone only if the call has ended
        options["cutoff"] = Fraction(*(int(digits, 16) for digits in cutoff.split("/")))
    if deadline is not None:
        options["time_limit"] = max(0, deadline - time.time())
    return problem.solve(**options)


def _deadline(options: Options) -> float | None:
    limit = options.get("time_limit")
    return None if limit is None else time.time() + float(limit)


def solve_batch(client: Client, problems: Iterable[Problem], **options: Unpack[Options]) -> list[Solution]:
    """Solves each problem with the same options, and returns the results in order."""
    _refuse(options, _NOT_IN_A_BATCH)
    return list(client.gather(client.map(_solve, list(problems), options=options, pure=False)))


def solve_best(client: Client, problems: Iterable[Problem], **options: Unpack[Options]) -> tuple[int | None, Solution]:
    """Finds the best point of any of the problems. They start in order, with the best value so far as cutoff.

    Returns the index of the problem that holds the point, if one does, and a result whose status, bound and statistics
    speak for them all. `time_limit` covers the whole call.
    """
    _refuse(options, (*_NOT_IN_A_BATCH, "solutions"))
    started, problems = time.perf_counter(), list(problems)
    senses = {problem.sense for problem in problems}
    if len(senses) > 1:
        raise ValueError("the problems must all minimise or all maximise")
    sign = -1 if "maximize" in senses else 1
    best = Variable(client=client)
    best.set("")
    deadline = _deadline(options)
    futures = [
        client.submit(_solve, problem, options, best, deadline, pure=False, priority=-index)
        for index, problem in enumerate(problems)
    ]
    indices = {future.key: index for index, future in enumerate(futures)}
    results: dict[int, Solution] = {}
    winner, record = None, None
    try:
        for future in as_completed(futures, loop=client.loop):
            index = indices[future.key]
            result = results[index] = future.result()
            if result.status == Status.UNBOUNDED:
                return index, result
            if result.objective is not None and (record is None or sign * result.objective < sign * record):
                winner, record = index, result.objective
                best.set(f"{record.numerator:x}/{record.denominator:x}")  # Python limits decimal text, but not this
    finally:
        client.cancel(futures)
        best.delete()
    return winner, _merged(list(results.values()), None if winner is None else results[winner], sign, started)


def _merged(results: list[Solution], winner: Solution | None, sign: int, started: float) -> Solution:
    """The result for the union of the problems. A problem that was cut off holds nothing better than the winner."""
    unfinished = [result for result in results if result.status not in _FINISHED]
    if unfinished:
        status = next((r.status for r in unfinished if r.status != Status.GAP_LIMIT), Status.GAP_LIMIT)
    elif winner:
        status = Status.OPTIMAL
    else:
        status = Status.CUTOFF if any(result.status == Status.CUTOFF for result in results) else Status.INFEASIBLE
    bounds = [result.bound for result in unfinished]
    bounds += [winner.objective] if winner else [r.bound for r in results if r.status == Status.CUTOFF]
    known = [sign * bound for bound in bounds if bound is not None]
    statistics: Counter[str] = Counter()
    for result in results:
        statistics.update(result.statistics)
    return replace(
        winner or Solution(status),
        status=status,
        bound=sign * min(known) if known and len(known) == len(bounds) else None,
        seconds=time.perf_counter() - started,
        statistics=dict(statistics),
    )


def _prepare(problem: Problem, parts: int, options: Options) -> tuple[Solution, list[Problem]]:
    """A short search and, if that does not settle the problem, its parts."""
    head_start = options.copy()
    head_start["node_limit"] = _HEAD_START_NODES
    first = problem.solve(**head_start)
    if first.status != Status.NODE_LIMIT:
        return first, []
    if first.shift is not None:
        problem, quadratic = problem.copy(), problem.objective().quadratic
        for j, shift in enumerate(first.shift):
            quadratic[j, j] = quadratic.get((j, j), Fraction()) + shift
        problem.set_quadratic(quadratic)
    return first, problem.split(parts)


def solve_split(client: Client, problem: Problem, parts: int | None = None, **options: Unpack[Options]) -> Solution:
    """Splits the problem into up to `parts` parts, by default four for each thread of the cluster, and solves them.

    Status and value are those of `problem.solve`. `time_limit` covers the whole call.
    """
    _refuse(options, (*_NOT_IN_A_BATCH, "solutions", "multipliers", "node_limit"))
    started, deadline = time.perf_counter(), _deadline(options)
    if parts is None:
        parts = _PARTS_PER_THREAD * max(1, sum(client.nthreads().values()))
    first: Solution
    first, problems = client.submit(_prepare, problem, parts, options, pure=False).result()
    if first.status != Status.NODE_LIMIT:
        return replace(first, seconds=time.perf_counter() - started)
    options.pop("start", None)
    if first.objective is not None:
        options["cutoff"] = first.objective
    if deadline is not None:
        options["time_limit"] = max(0, deadline - time.time())
    _, rest = solve_best(client, problems, **options)
    if rest.status == Status.UNBOUNDED:
        return rest
    # The parts cover the problem, so of the head start only the point and the work count.
    settled = replace(first, status=Status.INFEASIBLE)
    winner = rest if rest.point is not None else first if first.point is not None else None
    sign = -1 if problem.sense == "maximize" else 1
    merged = _merged([settled, rest], winner, sign, started)
    bounds = [sign * bound for bound in (merged.bound, first.bound) if bound is not None]
    proved = sign * max(bounds) if bounds and merged.status != Status.INFEASIBLE else None
    return replace(merged, bound=proved, shift=first.shift)
