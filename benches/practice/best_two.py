"""The cost of `solutions=2` over the best point alone, through the Python package."""

from __future__ import annotations

from pathlib import Path

import micqp

from ..check import WRONG, fault_in_point
from ..ours import Answer
from ..peers import clocked
from ..runs import Run, timed
from .sets import PADDING

ONE, TWO = "best alone", "best two"
MOST_COST = 4
OVERTIME = 2  # the search for two may run to this multiple of its allowance, so that a near miss shows as one


def solve(path: Path, solutions: int, limit: float) -> tuple[Run, micqp.Solution]:
    found: list[micqp.Solution] = []

    def once() -> Run:
        problem = micqp.Problem.read(path)  # anew, since a second solve would gain from the first
        solution, seconds = clocked(lambda: problem.solve(solutions=solutions, time_limit=limit))
        found.append(solution)
        return Run(str(solution.status), seconds)

    return timed(once), found[0]


def fault_in_pair(problem: micqp.Problem, alone: micqp.Solution, pair: micqp.Solution) -> str | None:
    if pair.status != alone.status or pair.objective != alone.objective:
        return "the best of two is not the best alone"
    if pair.point is None or pair.objective is None:
        return None
    # Every model here is a minimisation with several feasible assignments.
    if not pair.runners_up:
        return "no runner-up"
    (value, point), variables = pair.runners_up[0], problem.variables()
    if value < pair.objective:
        return "the runner-up beats the optimum"
    if all(a == b for variable, a, b in zip(variables, point, pair.point) if variable.integer):
        return "the runner-up has the optimum's integers"
    named = {str(j): str(x) for j, x in enumerate(point)}
    fault = fault_in_point(problem, Answer(Run("optimal", objective=str(value)), named))
    return fault and f"in the runner-up, {fault}"


def measure(path: Path, limit: float) -> tuple[dict[str, Run], str]:
    one, alone = solve(path, 1, limit)
    if not one.solved:
        return {}, ""
    two, pair = solve(path, 2, min(limit, OVERTIME * MOST_COST * (one.seconds + PADDING)))
    fault = fault_in_pair(micqp.Problem.read(path), alone, pair) if two.solved else None
    return {ONE: one, TWO: two}, f"{WRONG}: {fault}" if fault else ""


def cost(runs: dict[str, Run]) -> float:
    return (runs[TWO].seconds + PADDING) / (runs[ONE].seconds + PADDING)
