"""Solves a batch of problems, or the parts of one, on a Dask cluster.

Dask does the scheduling, and runs again whatever a lost worker held. A task is a plain solve that is safe to repeat.
Whichever way a call ends, it cancels its tasks, and their solves stop.
"""

from __future__ import annotations

import asyncio
import contextlib
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, Unpack

from distributed import Client, Reschedule, Variable, as_completed, get_worker

from . import Error, Options, Problem, Progress, Solution, Status
from ._numbers import exact, fraction

__all__ = ["solve_batch", "solve_best", "solve_split"]

_HEAD_START_NODES = 2000  # of the search for a first cutoff, which also settles easy problems without a split
_PARTS_PER_THREAD = 4
_WATCH_SECONDS = 0.05  # between a worker's looks at whether its task is cancelled
_ASK_SECONDS = 1  # between a running solve's questions to the scheduler about the best value
_FINISHED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED, Status.CUTOFF)
_NOT_IN_A_BATCH = ("certificate", "log", "progress", "incumbent")
_NOT_IN_A_UNION = (*_NOT_IN_A_BATCH, "solutions", "conflict")


def _refuse(options: Iterable[str], names: tuple[str, ...]) -> None:
    for name in options:
        if name == "conflict" and name in names:
            raise TypeError("the option conflict needs one whole problem: use solve_batch or Problem.solve")
        if name in names:
            raise TypeError(f"the option {name} cannot be used in this call on a cluster")


@contextlib.contextmanager
def _while_wanted(problem: Problem, deadline: float | None = None) -> Iterator[None]:
    """Interrupts the problem once the task is cancelled, which Dask only notes, or once the deadline has passed."""
    worker = get_worker()
    task, cancelled = worker.state.tasks[worker.get_current_task()], threading.Event()

    async def watch() -> None:
        while True:
            if task.state == "cancelled":
                cancelled.set()
            if cancelled.is_set() or (deadline is not None and time.time() >= deadline):
                problem.interrupt()
            await asyncio.sleep(_WATCH_SECONDS)

    watcher = asyncio.run_coroutine_threadsafe(watch(), worker.loop.asyncio_loop)
    try:
        yield
    finally:
        watcher.cancel()
        if cancelled.is_set():
            raise Reschedule  # should Dask want the task after all, it must not take the partial answer


def _sign(problem: Problem) -> int:
    return -1 if problem.sense == "maximize" else 1


def _best_value(best: Variable) -> Fraction | None:
    try:
        text = best.get(timeout=1)
    except TimeoutError:  # it is gone only if the call has ended
        return None
    return fraction(*(int(digits, 16) for digits in text.split("/"))) if text else None


def _solve(problem: Problem, options: Options, deadline: float | None = None) -> Solution:
    options = options.copy()
    if deadline is not None:
        options["time_limit"] = max(0, deadline - time.time())
    with _while_wanted(problem):
        return problem.solve(**options)


def _compete(problem: Problem, options: Options, best: Variable, deadline: float | None) -> Solution:
    """Solves with the best value so far as cutoff, and gives up if a later one is no worse than the bound."""
    sign, asked, beaten = _sign(problem), 0.0, False

    def goes_on(progress: Progress) -> bool:
        nonlocal asked, beaten
        if progress.bound is not None and progress.seconds >= asked + _ASK_SECONDS:
            asked, value = progress.seconds, _best_value(best)
            beaten = value is not None and sign * value <= sign * progress.bound
        return not beaten

    options = options.copy()
    options["progress"] = goes_on
    if (cutoff := _best_value(best)) is not None:
        options["cutoff"] = cutoff
    result = _solve(problem, options, deadline)
    return Solution(Status.CUTOFF, bound=result.bound, statistics=result.statistics) if beaten else result


def _deadline(options: Options) -> float | None:
    limit = options.get("time_limit")
    return None if limit is None else time.time() + float(limit)


def _gather(client: Client, futures: list[Any]) -> list[Any]:
    """The results. An exception cancels the tasks, since its traceback would keep them alive."""
    try:
        return list(client.gather(futures))
    except BaseException:
        client.cancel(futures)
        raise


def solve_batch(client: Client, problems: Iterable[Problem], **options: Unpack[Options]) -> list[Solution]:
    """Solves each problem with the same options, and returns the results in order."""
    _refuse(options, _NOT_IN_A_BATCH)
    return _gather(client, client.map(_solve, list(problems), options=options, pure=False))


def solve_best(client: Client, problems: Iterable[Problem], **options: Unpack[Options]) -> tuple[int | None, Solution]:
    """Finds the best point of any of the problems. They start in order, with the best value so far as cutoff.

    Returns the index of the problem that holds the point, if one does, and a result whose status, bound and statistics
    speak for them all. `time_limit` covers the whole call.
    """
    _refuse(options, _NOT_IN_A_UNION)
    return _solve_best(client, list(problems), options, _deadline(options), lambda _: False)


def _solve_best(
    client: Client,
    problems: list[Problem],
    options: Options,
    deadline: float | None,
    settles: Callable[[Fraction], bool],
) -> tuple[int | None, Solution]:
    """As `solve_best`, but it ends at a value that `settles` accepts, with the status "gap_limit" and no bound."""
    started, signs = time.perf_counter(), set(map(_sign, problems))
    if len(signs) > 1:
        raise ValueError("the problems must all minimise or all maximise")
    sign = min(signs, default=1)
    best = Variable(client=client)
    best.set("")
    futures = []
    results: dict[int, Solution] = {}
    winner, record = None, None
    try:
        for index, problem in enumerate(problems):
            futures.append(client.submit(_compete, problem, options, best, deadline, pure=False, priority=-index))
        indices = {future.key: index for index, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop):
            index = indices[future.key]
            result = results[index] = future.result()
            if result.status == Status.UNBOUNDED:
                return index, result
            if result.objective is not None and (record is None or sign * result.objective < sign * record):
                winner, record = index, result.objective
                if settles(record):
                    return index, _merged([Solution(Status.GAP_LIMIT), *results.values()], result, sign, started)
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


def _prepare(problem: Problem, parts: int, options: Options, deadline: float | None) -> tuple[Solution, list[Problem]]:
    """A short search and, if that does not settle the problem, its parts."""
    head_start = options.copy()
    head_start["node_limit"] = _HEAD_START_NODES
    first = _solve(problem, head_start, deadline)
    if first.status != Status.NODE_LIMIT:
        return first, []
    if first.shift is not None:
        problem, quadratic = problem.copy(), problem.objective().quadratic
        for j, shift in enumerate(first.shift):
            quadratic[j, j] = quadratic.get((j, j), Fraction()) + shift
        problem.set_quadratic(quadratic)
    tolerance = options.get("tolerance")  # passed only if set, since a subclass's `split` may not take it
    with _while_wanted(problem, deadline):
        try:
            return first, problem.split(parts, tolerance=tolerance) if tolerance else problem.split(parts)
        except Error:
            if deadline is None or time.time() < deadline:
                raise
    return replace(first, status=Status.TIME_LIMIT), []


def _is_within_gap(problem: Problem, value: Fraction, bound: Fraction | None, options: Options) -> bool:
    absolute, relative = (exact(options.get(gap) or 0, problem._decimal) for gap in ("absolute_gap", "relative_gap"))
    return bound is not None and abs(value - bound) <= max(absolute, relative * abs(value))


def solve_split(client: Client, problem: Problem, parts: int | None = None, **options: Unpack[Options]) -> Solution:
    """Splits the problem into up to `parts` parts, by default four for each thread of the cluster, and solves them.

    Status and value are those of `problem.solve`. `time_limit` covers the whole call.
    """
    _refuse(options, (*_NOT_IN_A_UNION, "multipliers", "node_limit", "work_limit"))
    started, deadline = time.perf_counter(), _deadline(options)
    if parts is None:
        parts = _PARTS_PER_THREAD * max(1, sum(client.nthreads().values()))
    future = client.submit(_prepare, problem, parts, options, deadline, pure=False)
    prepared: tuple[Solution, list[Problem]] = _gather(client, [future])[0]
    first, problems = prepared
    if first.status != Status.NODE_LIMIT:
        return replace(first, seconds=time.perf_counter() - started)
    options.pop("start", None)
    if first.objective is not None:
        options["cutoff"] = first.objective
    _, rest = _solve_best(
        client, problems, options, deadline, lambda value: _is_within_gap(problem, value, first.bound, options)
    )
    # Each part is repaired by itself, and has rows that the problem lacks.
    rest = replace(rest, moves=tuple(m for m in rest.moves if m.place.row is None or m.place.row < problem.num_rows))
    if rest.status == Status.UNBOUNDED:
        return rest
    # The parts cover the problem, so of the head start only the point and the work count.
    settled = replace(first, status=Status.INFEASIBLE)
    winner = rest if rest.point is not None else first if first.point is not None else None
    sign = _sign(problem)
    merged = _merged([settled, rest], winner, sign, started)
    bounds = [sign * bound for bound in (merged.bound, first.bound) if bound is not None]
    proved = sign * max(bounds) if bounds and merged.status != Status.INFEASIBLE else None
    if proved is not None and merged.objective is not None and sign * proved > sign * merged.objective:
        proved = merged.objective  # two repairs can differ by rounding
    status = Status.OPTIMAL if proved is not None and proved == merged.objective else merged.status
    return replace(merged, status=status, bound=proved, shift=first.shift, moves=(winner or first).moves)
